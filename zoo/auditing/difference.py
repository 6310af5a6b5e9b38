"""The program's log density less zoo's, with both taken to the shared coordinates."""

from collections.abc import Iterable

import numpy as np

from zoo.auditing.coordinates import Map
from zoo.auditing.integrating import integrated
from zoo.auditing.matching import Matching, Unmatched
from zoo.auditing.starts import joining_point
from zoo.report.wording import counted, listed
from zoo.spec.statements import Array, Parameter


class Difference:
    """A program and a model, joined at one point from which the solver reaches others.

    Attributes
    ----------
    extra
        The names of the program's unknowns that no shared coordinate rests on.
    is_exact
        Whether those have been integrated out exactly, at every point so far.
    """

    def __init__(self, matching: Matching, starts: Array) -> None:
        self.matching, self.reference = matching, matching.reference
        program, size = matching.program, self.reference.space.size
        if program.size < size:
            raise Unmatched(self._other_unknowns(program.size))
        self._start = joining_point(matching, starts)
        slopes = Map(matching.theirs, program.size).jacobian(self._start[None])[0]
        self._is_shared = (slopes != 0).any(axis=0)
        if self._is_shared.sum() != size:
            raise Unmatched(self._other_unknowns(int(self._is_shared.sum())))
        owners = np.repeat(list(program.unknowns), list(program.unknowns.values()))
        self.extra = [str(name) for name in dict.fromkeys(owners[~self._is_shared])]
        self.is_exact = True
        self.ours = Map(matching.ours, size)
        self.ours.scale = np.ones(size)
        self.theirs = Map(lambda free: matching.theirs(self.whole(free)), size)
        self._anchor = self._start[self._is_shared]
        self._slopes = self.theirs.settle(self._anchor)

    def _other_unknowns(self, count: int) -> str:
        def in_words(sizes: Iterable[tuple[str, int]]) -> str:
            return listed([name if n == 1 else f"{name} ({n})" for name, n in sizes], 20)

        space = self.reference.space
        ours = in_words((each.ref.name, each.size) for each in space.spec.of(Parameter))
        return (
            f"The shared quantities rest on {counted(count, 'unknown')} in the program, and on"
            f" {space.size} in zoo's model. Fix or free the same ones in both. The program has"
            f" {in_words(self.matching.program.unknowns.items())}. zoo has {ours}."
        )

    def whole(self, shared: Array) -> Array:
        """The program's points, from those of their coordinates that are not extra."""
        points = np.tile(self._start, (len(shared), 1))
        points[:, self._is_shared] = shared
        return points

    def reach(self, free: Array, near: Array | None = None) -> Array:
        """The program's points for zoo's, or NaN. The solver starts at any that are `near`."""
        targets = self.matching.ours(free)
        if near is not None:
            return self.theirs.solve(targets, near)
        found = self.theirs.solve(targets, self._anchor, self._slopes)
        is_lost = np.isnan(found[:, 0])
        if is_lost.any() and not is_lost.all():
            gaps = (targets[is_lost, None] - targets[~is_lost]) / (targets.std(axis=0) + 1e-12)
            nearest = found[~is_lost][(gaps**2).sum(axis=-1).argmin(axis=1)]
            found[is_lost] = self.theirs.solve(targets[is_lost], nearest)
        return found

    def at(self, free: Array, reached: Array) -> Array:
        """The difference at zoo's points, given the program's. It is NaN where those are."""
        found = np.full(len(free), np.nan)
        if (has := np.isfinite(reached[:, 0])).any():
            theirs = self._their_density(reached[has]) - self.theirs.log_volume(reached[has])
            ours = self.reference.space.log_density(free[has]) - self.ours.log_volume(free[has])
            found[has] = theirs - ours
        return np.where(np.isfinite(found), found, np.nan)

    def _their_density(self, shared: Array) -> Array:
        points = self.whole(shared)
        if not self.extra:
            return self.matching.program.log_density(points)
        return np.array([self._marginal(point) for point in points])

    def _marginal(self, point: Array) -> float:
        def log_density(extra: Array) -> Array:
            points = np.tile(point, (len(extra), 1))
            points[:, ~self._is_shared] = extra
            return self.matching.program.log_density(points)

        total, is_exact = integrated(log_density, point[~self._is_shared])
        self.is_exact &= is_exact
        return total
