"""Quarterly catch by gear, with the biomass outside the area: data with no index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.data.stock import Array, rows_between
from zoo.errors import InputError

LEAST_QUARTERS = 8


@dataclass(frozen=True)
class FishedQuarters:
    """The quarters in which each gear fished, as flat arrays, by gear and then by time."""

    labels: list[str]
    names: list[str]
    times: Array
    gear_place: Array
    time_place: Array
    catch: Array  # NaN where it is not known

    @property
    def gap(self) -> Array:
        """The number of quarters since the gear last fished; 0 for its first."""
        same_gear = np.diff(self.gear_place, prepend=-1) == 0
        return np.where(same_gear, np.diff(self.time_place, prepend=0), 0)

    def where(self, keep: Array) -> "FishedQuarters":
        """The entries at which the mask `keep` is true."""
        places = np.flatnonzero(keep)
        texts = ([column[place] for place in places] for column in (self.labels, self.names))
        numbers = (self.times, self.gear_place, self.time_place, self.catch)
        return FishedQuarters(*texts, *(column[keep] for column in numbers))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class GearCatches:
    """Quarterly catch by gear, and the biomass outside the fished area.

    The quarters are consecutive. A catch of 0 means no fishing, and NaN fishing with an unknown
    catch.
    """

    years: Array
    quarters: Array
    catches: Mapping[str, Array]
    outside_biomass: Array

    def select(
        self, start: int | None = None, end: int | None = None, indices: Sequence[str] | None = None
    ) -> "GearCatches":
        """The data cut down to those years. There is no index to choose."""
        if indices is not None:
            raise InputError("indices: these data have no index")
        rows = rows_between(self.years, start, end)
        catches = {gear: catch[rows] for gear, catch in self.catches.items()}
        chosen = GearCatches(
            self.years[rows], self.quarters[rows], catches, self.outside_biomass[rows]
        )
        chosen.check()
        return chosen

    def check(self) -> None:
        """Raise InputError unless there are enough quarters, and every gear fished."""
        if len(self.years) < LEAST_QUARTERS:
            raise InputError(
                f"{len(self.years)} quarter(s) are too few; a fit needs {LEAST_QUARTERS}"
            )
        for gear, catch in self.catches.items():
            if not (catch > 0).any():
                raise InputError(
                    f"the gear {gear!r} never fished from {self.years[0]} to {self.years[-1]}; "
                    "remove its column, or use years in which it did"
                )

    @property
    def labels(self) -> list[str]:
        """Each quarter's name, such as `1952Q3`."""
        return [f"{year}Q{q}" for year, q in zip(self.years, self.quarters, strict=True)]

    @property
    def times(self) -> Array:
        """The start of each quarter, in years."""
        return np.asarray(self.years + (self.quarters - 1) / 4)

    @property
    def table(self) -> Array:
        """The catches as (gear, quarter), in a new array."""
        return np.array(list(self.catches.values()))

    def without_lone_zeros(self, fill: bool) -> tuple["GearCatches", list[str]]:
        """The data with no 0 between two positive catches, and the labels of those changed.

        Such a 0 becomes the mean of its neighbours if `fill`, and otherwise an unknown catch.
        """
        table, labels, gears = self.table, self.labels, list(self.catches)
        before, middle, after = table[:, :-2], table[:, 1:-1], table[:, 2:]
        lone = (middle == 0) & (before > 0) & (after > 0)
        middle[lone] = ((before + after) / 2)[lone] if fill else np.nan
        changed = [f"{gears[gear]} {labels[time + 1]}" for gear, time in np.argwhere(lone)]
        return replace(self, catches=dict(zip(gears, table, strict=True))), changed

    @property
    def cells(self) -> FishedQuarters:
        """The quarters in which each gear fished, as flat arrays."""
        table, quarters = self.table, self.labels
        gear_place, time_place = np.nonzero(table != 0)
        names = [list(self.catches)[place] for place in gear_place]
        labels = [f"{name},{quarters[t]}" for name, t in zip(names, time_place, strict=True)]
        return FishedQuarters(
            labels, names, self.times[time_place], gear_place, time_place, table[table != 0]
        )

    @property
    def log_observations(self) -> Array:
        """The log of each positive catch, by gear and then by time."""
        return np.log(self.table[self.table > 0])

    def observing(self, log_values: Array) -> "GearCatches":
        """The data with these log values in place of its `log_observations`."""
        table = self.table
        table[table > 0] = np.exp(log_values)
        return replace(self, catches=dict(zip(self.catches, table, strict=True)))

    def to_frame(self) -> pd.DataFrame:
        """The data as a table of `year`, `quarter`, `catch_GEAR` and `outside_biomass`."""
        catches = {f"catch_{gear}": catch for gear, catch in self.catches.items()}
        time = {"year": self.years, "quarter": self.quarters}
        return pd.DataFrame({**time, **catches, "outside_biomass": self.outside_biomass})
