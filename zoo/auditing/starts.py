"""First points of a user's program, of whose coordinates nothing is known."""

import numpy as np

from zoo.auditing.coordinates import Map
from zoo.auditing.matching import Matching, Unmatched
from zoo.auditing.reference import Reference
from zoo.backends.user_program import UserProgram
from zoo.errors import InputError
from zoo.report.wording import listed
from zoo.spec.statements import Array

TRIED, KEPT, SWEEPS, ASKED = 3000, 12, 2, 300


def program_starts(program: UserProgram, reference: Reference, where: str) -> Array:
    """A few points at which the program has a density, with the likeliest first.

    A library's own starts put K near 1, where a stock collapses. So each parameter is also tried
    at the sizes of zoo's quantities, and at their logs.
    """
    if not program.size:
        raise InputError(f"{where}: the program has no parameters")
    rng, sizes = np.random.default_rng(0), list(program.unknowns.values())
    typical = np.array([np.median(reference.draws[name]) for name in reference.names])
    logs = np.log(typical[typical > 0])
    large = logs.max(initial=0) + np.array([0, 0.5, 1, 2])
    levels = np.concatenate([np.zeros(len(typical) + 8), np.arange(-4, 5), large, large, logs])
    levels = np.concatenate([levels, typical])

    def heights(tried: Array) -> Array:
        found = program.log_density(np.repeat(tried, sizes, axis=1))
        return np.where(np.isfinite(found), found, -np.inf)

    tried = rng.choice(levels, (TRIED, len(sizes))) + rng.normal(0, 1e-7, (TRIED, len(sizes)))
    if not np.isfinite(found := heights(tried)).any():
        said = program.complaint(np.repeat(tried[:ASKED], sizes, axis=1))
        raise InputError(f"{where}: the program has no density at any of {TRIED:,} points. {said}")
    best = tried[np.argsort(-found)[: min(KEPT, np.isfinite(found).sum())]]
    climbed, choices = best[0], np.unique(levels) + 1e-7
    for place in np.tile(np.arange(len(sizes)), SWEEPS):
        moved = np.tile(climbed, (len(choices) + 1, 1))
        moved[1:, place] = choices
        climbed = moved[heights(moved).argmax()]
    points = np.repeat(np.vstack([climbed, best]), sizes, axis=1)
    # Off exact zeros, at which a product hides its other factor.
    shaken = points + rng.normal(0, 0.01, points.shape)
    return np.where(np.isfinite(program.log_density(shaken))[:, None], shaken, points)


def joining_point(matching: Matching, starts: Array) -> Array:
    """A point of the program that gives one of zoo's draws. Raises `Unmatched` if none is found."""
    reference, missed = matching.reference, list[str]()
    names = [quantity.name for quantity, _ in matching.entries]
    in_series = np.array([reference.is_series(name) for name in names])
    order, first = np.argsort(in_series, kind="stable"), max(int((~in_series).sum()), 1)

    def approach(start: Array, target: Array, columns: Array) -> tuple[Array, bool]:
        part = Map(lambda free: matching.theirs(free)[:, columns], len(start))
        points, is_solved = part.approach(target[None, columns], start)
        return points[0], bool(is_solved[0])

    for start, target in zip(starts, matching.ours(reference.draws.free), strict=False):
        point, is_solved = approach(start, target, order)
        if is_solved:
            return point
        # A path that lies on its floor misleads the solver. So set the parameters, then each year.
        point = start
        for count in range(first, len(order) + 1):
            point, is_solved = approach(point, target, order[:count])
            if not is_solved and count > first:
                break
        if is_solved:
            return point
        errors = np.abs(matching.theirs(point[None])[0] - target)[order[:count]]
        missed.append(names[order[errors.argmax()]])
    raise Unmatched(
        f"No point of the program gives the values of any of {len(missed)} of zoo's draws."
        f" It misses in {listed(list(dict.fromkeys(missed)))}. Check that each is free in both, has"
        " like bounds, and means the same in the same units."
    )
