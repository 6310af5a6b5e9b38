"""The search for a maximum of the marginal likelihood, whichever engine integrates the states out.

It decides what is a boundary, a spike or a singular Hessian, so that every engine says the same.
"""

from typing import NamedTuple, Protocol

import numpy as np

from zoo.samplers.optimum import LARGEST_SE
from zoo.samplers.task import Draws, Optimum, Task
from zoo.spec.evaluate import Values
from zoo.spec.space import Space
from zoo.spec.statements import Array

REACH = 9.0  # how far an unconstrained parameter may go from the starts: a factor of 8,000
FLAT = 1e-3  # a parameter is at its boundary if going all the way costs less than this
SHORT = 0.1  # but if going there gains more than this, the optimiser has not reached it
PACE, MOST_PACES = 0.5, 200  # of a walk in from a boundary
HOPELESS = 10.0  # the loss that ends that walk
IMPOSSIBLE = 1e10


class Estimates(NamedTuple):
    """A program's outputs and pointwise terms, as one draw, and the outputs' standard errors."""

    values: Values
    log_likelihood: Values
    errors: Values | None


class Marginal(Protocol):
    """Minus the log-likelihood of the unconstrained parameters, with the states integrated out."""

    def __call__(self, parameters: Array) -> float:
        """Its value, or IMPOSSIBLE where the states have no mode."""

    def descend(self, start: Array, limits: Array) -> Array:
        """The minimum that is found from a start, with each parameter between its two limits."""

    def curvature(self, best: Array, free: Array) -> tuple[Array, Array]:
        """Its gradient and Hessian in the `free` parameters."""

    def estimates(self, best: Array, free: Array, hessian: Array | None) -> Estimates:
        """The results, with the other parameters held. With no Hessian they have no errors."""


def maximise(task: Task, cost: Marginal, engine: str) -> Draws:
    """The best regular maximum that is found from the task's starts."""
    task.meter.count(None)  # each of its steps takes a whole Hessian
    space = Space(task.spec)
    starts = task.starts[:, ~space.latent]
    limits = starts.mean(axis=0)[:, None] + [-REACH, REACH]
    ends = []
    for start in starts:
        ends.append(cost.descend(start, limits))
        task.progress(len(ends) / len(starts))
    spikes = [_is_spike(cost, end, limits) for end in ends]
    on_spike, value, best = min(
        zip(spikes, map(cost, ends), ends, strict=True), key=lambda each: each[:2]
    )
    if value >= IMPOSSIBLE:
        raise RuntimeError("the states have no mode at any of the starting values")
    for _ in range(0 if on_spike else len(best)):
        if (better := _past_a_plateau(cost, best, value, limits)) is None:
            break
        limits = np.where((better != best)[:, None], better[:, None] + [-REACH, REACH], limits)
        best = cost.descend(better, limits)
        on_spike, value = _is_spike(cost, best, limits), cost(best)

    names = [
        s.name for s in space.slots if not s.latent for _ in range(s.place.stop - s.place.start)
    ]
    free, boundaries, is_short = np.ones(len(best), bool), [], False
    for place, side in np.ndindex(limits.shape):
        moved = best.copy()
        moved[place] = limits[place, side]
        gain = value - cost(moved) if free[place] else -np.inf
        if gain > SHORT and not on_spike:
            is_short = True
        elif gain > -FLAT:
            free[place] = False
            boundaries.append(f"{names[place]} is at its {('lower', 'upper')[side]} boundary")

    slope, hessian = cost.curvature(best, free)
    hessian = (hessian + hessian.T) / 2
    singular = not np.isfinite(hessian).all() or any(np.linalg.eigvalsh(hessian) < LARGEST_SE**-2)
    faults = ["the Hessian is singular, so there are no standard errors"] if singular else []
    if on_spike:
        faults.append("the likelihood grows without limit towards a boundary")
    elif any(spikes):
        boundaries.append(
            "the likelihood is unbounded elsewhere, and this is its best regular maximum"
        )
    if is_short or (not singular and slope @ np.linalg.solve(hessian, slope) / 2 > FLAT):
        faults.append("the optimiser stopped short of a maximum")

    values, terms, errors = cost.estimates(best, free, None if singular else hessian)
    errors = errors or {name: np.full(each.shape[-1], np.nan) for name, each in values.items()}
    optimum = Optimum(errors, faults, boundaries, log_likelihood=-value, parameters=len(best))
    return Draws(engine, values, terms, {}, optimum)


def _past_a_plateau(cost: Marginal, end: Array, value: float, limits: Array) -> Array | None:
    """A better point, inwards from a boundary at which a parameter seems to be. None if none is.

    The likelihood is flat in the log of an sd that is next to 0, so an optimiser that starts there
    stays there, however good a larger one would be.
    """
    for place, side in np.ndindex(limits.shape):
        moved = end.copy()
        moved[place] = limits[place, side]
        if abs(cost(moved) - value) > FLAT:
            continue
        moved[place] = end[place]
        for _ in range(MOST_PACES):
            moved[place] += -PACE if side else PACE
            if (gain := value - cost(moved)) > SHORT:
                return moved
            if gain < -HOPELESS:
                break
    return None


def _is_spike(cost: Marginal, end: Array, limits: Array) -> bool:
    """Whether the likelihood is still rising steeply at the edge of the search.

    With no initial error and no fixed cv, the first observation can be met exactly, and its
    density then grows without limit as sigma falls. That is no estimate.
    """
    inward = np.where(end < limits[:, 0] + 3, 1, np.where(end > limits[:, 1] - 3, -1, 0))
    return any(cost(end + move) > cost(end) + 0.5 for move in np.diag(inward) if move.any())
