"""Bend the sampler's coordinates to the shape that earlier draws have shown.

Each scalar's centre and width become curves in the scalars before it, and one of its tails is
stretched. That straightens a banana, opens a funnel and backs away from a cliff. The map is
triangular, so its Jacobian is the product of each scalar's own slope.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from zoo.spec.distributions import Interval
from zoo.spec.expr import ZERO, Expr
from zoo.spec.functions import exp, log, logistic, sqrt
from zoo.spec.statements import Array, Data, Let, Parameter, Spec
from zoo.transform.draft import Draft

COMMENT = "Change of variables, fitted to an earlier attempt. It leaves the prior of {} as it is."


@dataclass(frozen=True)
class Warp:
    """A fitted change of variables for one scalar.

    An unconstrained value is centre + width * t, where t + skew * sqrt(1 + t^2) + shift is what the
    sampler moves. Each row of `centre` and `log_width` belongs to an earlier scalar.
    """

    level: float
    centre: Array  # of z, sqrt(1 + (z - 1)^2) and sqrt(1 + (z + 1)^2)
    log_level: float
    log_width: Array  # of z / sqrt(1 + z^2)
    skew: float
    shift: float


def warped(spec: Spec, warps: Mapping[str, Warp]) -> Spec:
    """The same posterior in warped coordinates, from a parameterised spec's warps, in order."""
    out = Draft(spec)
    earlier: list[tuple[Expr, ...]] = []
    for each in spec.statements:
        if isinstance(each, Parameter) and each.ref.name in warps:
            z = _write_warp(out, each, warps[each.ref.name], earlier)
            earlier.append(_curves(out, z, each.ref.name))
        else:
            out.statements.append(each)
    return replace(spec, statements=tuple(out.statements)).pruned()


def _curves(out: Draft, z: Expr, name: str) -> tuple[Expr, ...]:
    with out.aside(COMMENT.format(name)):
        high = out.let(f"{name}_high", sqrt(1 + (z - 1) ** 2))
        low = out.let(f"{name}_low", sqrt(1 + (z + 1) ** 2))
        return z, high, low, out.let(f"{name}_side", z / sqrt(1 + z**2))


def _write_warp(
    out: Draft, parameter: Parameter, warp: Warp, earlier: list[tuple[Expr, ...]]
) -> Expr:
    name = parameter.ref.name

    def number(value: float) -> Expr:
        """As data, so that one compiled program serves every fit of this shape."""
        ref = out.ref(f"{name}_warp", None)
        out.add(Data(ref, np.array([value]), about="for the change of variables only"))
        return ref

    centre, log_width = number(warp.level), number(warp.log_level)
    for (*curves, side), weights, taper in zip(earlier, warp.centre, warp.log_width, strict=True):
        centre += sum((number(w) * curve for w, curve in zip(weights, curves, strict=True)), ZERO)
        log_width += number(taper) * side
    skew, shift = number(warp.skew), number(warp.shift)
    z = out.ref(f"{name}_z", None)
    out.add(Parameter(z, None, about=f"sampled in place of {name}"))
    with out.aside(COMMENT.format(name)):
        root = out.let(f"{name}_root", sqrt((z - shift) ** 2 + 1 - skew**2))
        width = out.let(f"{name}_width", exp(log_width) / (1 - skew**2))
        free = out.let(f"{name}_free", centre + width * (z - shift - skew * root))
        value, log_slope = _bounded(free, parameter.bounds)
        out.add(Let(parameter.ref, value, about=parameter.about))
        log_slope += log(width * (1 - skew * (z - shift) / root))
        about = f"Jacobian of the change from {z.name} to {name}"
        out.density(f"{name}_jacobian", log_slope, None, "prior", about)
    if parameter.prior:
        out.density(f"{name}_prior", parameter.ref, parameter.prior, "prior", "")
    return z


def _bounded(free: Expr, bounds: Interval) -> tuple[Expr, Expr]:
    """The usual map onto the bounds, and the log of its slope."""
    lower, upper = bounds
    if math.isfinite(lower) and math.isfinite(upper):
        share = logistic(free)
        return lower + (upper - lower) * share, log((upper - lower) * share * logistic(-free))
    if math.isfinite(lower):
        return lower + exp(free), free
    return (upper - exp(free), free) if math.isfinite(upper) else (free, ZERO)
