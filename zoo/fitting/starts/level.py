"""Parameters that bring a model to the level of its data, where its priors put it far off."""

import numpy as np

from zoo.analysis.checks.predictive import fitted_values
from zoo.spec.evaluate import Values, floor_binds, value_of
from zoo.spec.expr import names_in
from zoo.spec.likelihood import can_simulate
from zoo.spec.space import Space, unconstrain
from zoo.spec.statements import Array, Observation, Parameter, Process, Spec
from zoo.transform import parameterise

SELDOM, MISSED = 0.02, 0.1  # of draws, on one side of a point; of points, for which that is so
CHECKED, LEVELLED = 100, 5  # draws
STEPS, LONGEST_STEP, DIFFERENCE = 4, 10.0, 1e-5


def observing(model: Spec) -> Array:
    """Which entries of the parameters no process rests on, such as catchability's."""
    read: set[str] = set()
    for each in reversed(model.statements):
        if isinstance(each, Process) or read.intersection(each.defines):
            read |= names_in(*each.exprs)
    free = [each for each in model.of(Parameter) if not each.latent]
    return np.repeat([each.ref.name not in read for each in free], [p.size for p in free])


def misses_the_data(model: Spec, drawn: Values) -> bool:
    """Whether many of a process's observations lie to one side of nearly all these prior draws."""
    can_predict = all(can_simulate(each.law) for each in model.of(Observation))
    if not (model.of(Process) and observing(model).any() and can_predict):
        return False
    some = {name: each[:CHECKED] if each.ndim > 1 else each for name, each in drawn.items()}
    above = (_residuals(model, some, CHECKED) > 0).mean(axis=0)
    return bool((np.minimum(above, 1 - above) < SELDOM).mean() > MISSED)


def standing_draws(model: Spec, drawn: Values) -> Values:
    """A few of these draws, with those that keep their stock off the floor first."""
    binds = floor_binds(model.pruned(), drawn)
    rows = np.arange(LEVELLED) if binds is None else np.argsort(binds, kind="stable")[:LEVELLED]
    return {name: each[rows] if each.ndim > 1 else each for name, each in drawn.items()}


def at_level_of_data(model: Spec, drawn: Values) -> Values:
    """These draws with no errors, and with `observing` parameters that fit the data.

    The fit is by least squares, in Gauss-Newton steps. One is exact for a log catchability.
    """
    space = Space(parameterise(model, "noncentred"))
    free = [each for each in space.spec.of(Parameter) if not each.latent]
    with np.errstate(all="ignore"):
        own = [value_of(each.ref if each.origin is None else each.origin, drawn) for each in free]
        parts = [unconstrain(value, each.bounds) for value, each in zip(own, free, strict=True)]
    points = np.zeros((len(parts[0]), space.size))
    points[:, ~space.latent] = np.nan_to_num(np.hstack(parts), nan=-30, posinf=30, neginf=-30)
    moving = np.flatnonzero(~space.latent)[observing(model)]
    moves = np.zeros((len(moving) + 1, space.size))
    moves[np.arange(len(moving)) + 1, moving] = DIFFERENCE
    for _ in range(STEPS if moving.size else 0):
        near = (points[:, None] + moves).reshape(-1, space.size)
        residuals = _residuals(model, space.values(near), len(near))
        residuals = np.where(np.isfinite(residuals), residuals, 0).reshape(
            len(points), len(moves), -1
        )
        slopes = (residuals[:, :1] - residuals[:, 1:]) / DIFFERENCE
        steps = (residuals[:, :1] @ np.linalg.pinv(slopes, rcond=1e-6))[:, 0]
        points[:, moving] += steps.clip(-LONGEST_STEP, LONGEST_STEP)
    return space.values(points)


def _residuals(model: Spec, values: Values, draws: int) -> Array:
    observed = model.of(Observation)
    with np.errstate(all="ignore"):
        return np.hstack(
            [values[each.name] - fitted_values(each, values, draws) for each in observed]
        )
