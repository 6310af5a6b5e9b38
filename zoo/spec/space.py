"""The unconstrained space in which samplers move. Stan, PyMC and NumPyro all use these maps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from zoo.spec.axes import shape_of
from zoo.spec.distributions import Interval
from zoo.spec.evaluate import Values, evaluate, join, log_density
from zoo.spec.expr import Expr
from zoo.spec.functions import log
from zoo.spec.statements import Array, Parameter, Spec


def constrain(free: Array, bounds: Interval) -> tuple[Array, Array]:
    """The value within the bounds, and the log of the map's derivative."""
    lower, upper = bounds
    if math.isfinite(lower) and math.isfinite(upper):
        log_slope = (
            math.log(upper - lower) - np.logaddexp(0, free.real) - np.logaddexp(0, -free.real)
        )
        return lower + (upper - lower) / (1 + np.exp(-free)), log_slope
    if math.isfinite(lower):
        return lower + np.exp(free), free
    if math.isfinite(upper):
        return upper - np.exp(free), free
    return free, np.zeros_like(free)


def unconstrain(value: Array, bounds: Interval) -> Array:
    lower, upper = bounds
    if math.isfinite(lower) and math.isfinite(upper):
        return np.asarray(np.log(value - lower) - np.log(upper - value))
    if math.isfinite(lower):
        return np.log(value - lower)
    return np.log(upper - value) if math.isfinite(upper) else value


def unconstrained_expr(value: Expr, bounds: Interval) -> Expr:
    """`unconstrain`, as an expression of the language."""
    lower, upper = bounds
    if math.isfinite(lower):
        return log((value - lower) / (upper - value) if math.isfinite(upper) else value - lower)
    return log(upper - value) if math.isfinite(upper) else value


@dataclass(frozen=True)
class Slot:
    """Where a sampled quantity lies in the unconstrained vector."""

    name: str
    place: slice
    bounds: Interval
    shape: tuple[int, ...]
    latent: bool


class Space:
    """The sampled quantities of a spec, laid end to end in the order of their declaration."""

    evaluations = 0  # of any space's density in this process, so that a fit's can be counted

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.slots: list[Slot] = []
        self.size = 0
        for each in spec.of(Parameter):
            place = slice(self.size, self.size + each.size)
            shape = shape_of(each.ref.axes)
            self.slots.append(Slot(each.ref.name, place, each.bounds, shape, each.latent))
            self.size += each.size
        self.latent = np.concatenate([np.full(p.size, p.latent) for p in spec.of(Parameter)])

    def constrain(self, points: Array) -> Values:
        with np.errstate(all="ignore"):
            return {s.name: constrain(points[..., s.place], s.bounds)[0] for s in self.slots}

    def unconstrain(self, values: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            return join(*(unconstrain(values[slot.name], slot.bounds) for slot in self.slots))

    def values(self, points: Array) -> Values:
        return evaluate(self.spec, self.constrain(points))

    def log_density(self, points: Array) -> Array:
        """The density that a sampler sees: the model's, and the Jacobian of the bounds."""
        Space.evaluations += math.prod(points.shape[:-1])
        with np.errstate(all="ignore"):
            slopes = [constrain(points[..., s.place], s.bounds)[1].sum(-1) for s in self.slots]
        return np.asarray(log_density(self.spec, self.values(points)) + sum(slopes))
