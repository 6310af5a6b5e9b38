"""Bounds that only one of the two has, where zoo's posterior comes up against them."""

from dataclasses import dataclass

import numpy as np

from zoo.auditing.difference import Difference
from zoo.auditing.reference import Points, Reference
from zoo.report.wording import number
from zoo.spec.statements import Array

LINES, HALVINGS, MOST_TRIED = 3, 12, 6
SHARP = 0.01  # in sds: how closely the edges that are found must agree on a bound
NEAR = 0.5  # in sds: a bound further than this beyond every draw holds back nothing


@dataclass(frozen=True)
class Limit:
    """What a bound may be put on: an entry of a quantity or, with no `place`, all of a series."""

    name: str
    place: int | None
    sign: int  # 1 for an upper bound, and -1 for a lower

    def height(self, points: Points) -> Array:
        """How far each point goes towards the bound."""
        values = self.sign * points[self.name]
        return np.asarray(values.max(axis=1) if self.place is None else values[:, self.place])


@dataclass(frozen=True)
class Bound:
    """One that is confirmed. `kept` marks zoo's draws within it, if it is the program's."""

    name: str
    words: str
    kept: Array | None


def limits(reference: Reference, first: list[str]) -> list[Limit]:
    """All that a bound may be put on, beginning with the quantities named `first`."""
    found = []
    for name in dict.fromkeys([*first, *reference.model.reported]):
        if name in reference.names:
            size = reference.draws[name].shape[1]
            places = [None] if reference.is_series(name) else list(range(size))
            found += [Limit(name, place, sign) for place in places for sign in (1, -1)]
    return found


def tighter_bounds(
    difference: Difference, possible: list[Limit], rows: Array, reached: Array
) -> list[Bound]:
    """The program's bounds that explain why it has no point for some of these draws."""
    draws, has = difference.reference.draws, np.isfinite(reached[:, 0])
    lost, found = list(rows[~has]), list[Bound]()
    for _ in range(MOST_TRIED):
        if not lost or has.sum() < 2:
            break
        outside = lost.pop(0)
        edge = _edge(difference, draws.free[rows[has]][:LINES], reached[has][:LINES], outside)
        for limit in possible:
            heights, at_edge = limit.height(draws), limit.height(edge)
            level, slack = at_edge.max(), SHARP * heights.std()
            is_sharp = np.ptp(at_edge) < slack and heights[rows[has]].max() < level + slack
            if is_sharp and heights[outside] > level:
                kept = heights <= level
                words = (
                    f"other bounds: the program keeps {limit.name}"
                    f" {'below' if limit.sign > 0 else 'above'} {number(limit.sign * level)}, which"
                    f" leaves out {number(100 * (~kept).mean(), 2)}% of zoo's posterior"
                )
                found.append(Bound(limit.name, words, kept))
                lost = [row for row in lost if kept[row]]
                break
    return found


def _edge(difference: Difference, inside: Array, reached: Array, row: int) -> Points:
    """The last points that the program reaches, on the lines from those `inside` to a draw."""
    outside = np.broadcast_to(difference.reference.draws.free[row], inside.shape)
    for _ in range(HALVINGS):
        middle = (inside + outside) / 2
        found = difference.reach(middle, reached)
        has = np.isfinite(found[:, :1])
        inside, outside = np.where(has, middle, inside), np.where(has, outside, middle)
        reached = np.where(has, found, reached)
    return difference.reference.at(inside)


def wider_bounds(difference: Difference) -> list[Bound]:
    """The bounds of zoo's priors that hold back its posterior, and that the program goes past."""
    reference, matching = difference.reference, difference.matching
    free, found = reference.draws.free, []
    sds = matching.ours(free).std(axis=0)
    for slot in (each for each in reference.space.slots if not each.latent):
        lower, upper = slot.bounds
        ends = [(-1, lower), (1, upper)] if np.isfinite(lower) else [(-1, upper)]
        for sign, level in ((s, each) for s, each in ends if np.isfinite(each)):
            row, place = np.unravel_index(
                (sign * free[:, slot.place]).argmax(), free[:, slot.place].shape
            )
            points = np.tile(free[row], (3, 1))
            points[1:, slot.place.start + place] = 25 * sign, 30 * sign
            draw, nearly, edge = matching.ours(points)
            gaps = np.abs(edge - draw) / sds
            if not (np.abs(edge - nearly).max() < 1e-6 and 0 < gaps.max() < NEAR):
                continue
            past = edge + 5 * SHARP * (edge - draw) / gaps.max()
            if np.isfinite(difference.theirs.solve(past[None], difference.reach(points[:1]))).all():
                name = slot.name if slot.name in reference.model.reported else None
                words = f"other bounds: the program lets {slot.name} go past zoo's {number(level)}"
                found.append(Bound(name or matching.entries[gaps.argmax()][0].name, words, None))
    return found
