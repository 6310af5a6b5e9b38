"""Quarterly catch by gear, brought into a model."""

import numpy as np

from zoo.data.gears import GearCatches
from zoo.spec import REAL, Expr, Model, normal

# Orthonormal contrasts: standard normal weights on them give four effects that sum to 0.
CONTRASTS = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, -1, 1, -1]]) / np.sqrt([[2], [2], [4]])


class GearData:
    """The axes, lookups and arrays of catch by gear in a model.

    A cell is a gear in a quarter in which it fished. The gears' cells lie end to end.

    `when` and `which` take vectors by quarter and by gear to the cells, and `known` takes a vector
    by cell to the cells whose catch is known.
    """

    def __init__(self, m: Model, data: GearCatches) -> None:
        fill = m.option("lone_zeros", "fill", "omit") == "fill"
        data, zeros = data.without_lone_zeros(fill)
        if zeros:
            done = "replaced by their neighbours' mean" if fill else "left out"
            m.note(f"{len(zeros)} lone zero catches were {done}: {', '.join(zeros)}.")
        self._m, self._data, cells = m, data, data.cells
        seen = cells.where(cells.catch > 0)
        self.time = m.axis("quarter", "T", data.labels, letter="t", years=data.times)
        self.gear = m.axis("gear", "G", list(data.catches), letter="g")
        cell = m.axis("cell", "L", cells.labels, letter="c", years=cells.times, series=cells.names)
        point = m.axis("point", "O", seen.labels, letter="n", years=seen.times, series=seen.names)
        self.cell = cell
        self.when = m.lookup("quarter_of", cells.time_place, cell, self.time, "quarter of a cell")
        self.which = m.lookup("gear_of", cells.gear_place, cell, self.gear, "gear of a cell")
        self.known = m.lookup(
            "cell_of", np.flatnonzero(cells.catch > 0), point, cell, "known cells"
        )
        self.log_C = m.data("log_C", np.log(seen.catch), point, "log catch")
        landed, final = np.nansum(data.table, axis=0), self.time.size - 1
        self.landed = m.data("landed", landed, self.time, "all gears' catch")
        share = seen.catch / landed[seen.time_place] * (seen.time_place < final)
        self.share = m.data("share", share, point, "share of its quarter's catch; 0 in the last")
        following = np.minimum(np.arange(self.time.size) + 1, final)
        self.next = m.lookup("next_of", following, self.time, self.time, "the quarter after")
        self.gap = m.data("gap", cells.gap, cell, "quarters since the gear last fished")
        self.opens = m.data("opens", cells.gap == 0, cell, "1 in a gear's first cell")
        self.closes = m.data("closes", np.roll(cells.gap == 0, -1), cell, "1 in a gear's last cell")

        outside = data.outside_biomass
        self.largest_outside = float(outside.max())
        self.B2_max = m.data("B2_max", outside.max(), None, "largest biomass outside")
        if m.option("forcing", "series", "mean") == "mean":
            outside = np.full(len(outside), outside.mean())
        self.B2 = m.data("B2", outside, self.time, "biomass outside")

    def quarter_effects(self) -> Expr:
        """For each cell, its gear's effect in its quarter of the year."""
        m, data, gear = self._m, self._data, self.gear
        labels = [f"{name},Q{quarter}" for name in data.catches for quarter in range(1, 5)]
        effect = m.axis("effect", "E", labels, letter="j")
        owner = m.lookup("gear_of_effect", np.arange(effect.size) // 4, effect, gear)
        waves = []
        for k, contrast in enumerate(CONTRASTS, 1):
            weight = m.parameter(f"season_{k}", normal(0, 1), over=gear, domain=REAL, report=False)
            waves.append(
                weight[owner] * m.data(f"contrast_{k}", np.tile(contrast, gear.size), effect)
            )
        season = m.report("season", waves[0] + waves[1] + waves[2], "quarter effect on log F")
        places = 4 * data.cells.gear_place + data.quarters[data.cells.time_place] - 1
        return season[m.lookup("effect_of", places, self.cell, effect, "quarter effect of a cell")]
