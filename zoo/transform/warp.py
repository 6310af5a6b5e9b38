"""Bend the sampler's coordinates to the shape of the posterior.

The parameters are put in an order. Each one's centre, width and skew become curves in those before
it. That straightens a banana, opens a funnel and backs away from a cliff. The map is triangular, so
its Jacobian is the product of each parameter's own slope.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.spec.axes import Axis, Lookup, as_one
from zoo.spec.distributions import Interval
from zoo.spec.expr import ZERO, Expr
from zoo.spec.functions import dot, exp, log, logistic, sqrt, total
from zoo.spec.statements import Array, Data, Let, Parameter, Positions, Spec
from zoo.transform.draft import Draft

KNOTS = np.array([-9.0, -1.0, 1.0])  # the first is so far out that its curve is a straight line
LARGEST_SKEW = 0.95  # one tail is then stretched 39 times as much as the other
ONLY = "for the change of variables only"
COMMENT = """\
Change of variables, which leaves the posterior as it is. The sampler moves {z}, and the
parameters follow from it along curves that were fitted to make {z} nearly standard normal."""


@dataclass(frozen=True)
class Warp:
    """A triangular map from z to the unconstrained parameters.

    Each parameter is centre + width * t, where its z is t + skew * sqrt(1 + t^2) + shift. A matrix
    has a row for each parameter. Its first column is a constant, and the others weigh the curves of
    each z, with weights of 0 for all but those that come earlier in the order.
    """

    centre: Array  # of the bends
    log_width: Array  # of the steps
    lean: Array  # of the steps; it gives the skew
    shift: Array


def warped(spec: Spec, names: Sequence[str], warp: Warp) -> Spec:
    """The same posterior in warped coordinates. `names` are the parameters that the warp gives."""
    out = Draft(spec)
    free, rows = _write_map(out, warp, len(spec.axes)), itertools.count()
    for each in spec.statements:
        if isinstance(each, Parameter) and each.ref.name in names:
            _write_parameter(out, each, free, [next(rows) for _ in range(each.size)])
        else:
            out.statements.append(each)
    return replace(spec, statements=tuple(out.statements)).pruned()


def _write_map(out: Draft, warp: Warp, rank: int) -> Expr:
    """Write z, and return the unconstrained parameters. Numbers are data, to share a program."""
    size = len(warp.shift)

    def axis(name: str, size_name: str, length: int, letter: str, rank: int) -> Axis:
        name, size_name = (out.ref(each, None).name for each in (name, size_name))
        return Axis(name, size_name, tuple(range(length)), letter, rank=rank)

    def data(name: str, values: Array, *over: Axis) -> Expr:
        ref = out.ref(f"warp_{name}", as_one(over))
        out.add(Data(ref, values.ravel(), about=ONLY))
        return ref

    row = axis("warp_row", "Z", size, "i", rank + 1)
    curve = axis("warp_curve", "V", size * len(KNOTS), "j", rank + 2)
    z, of = out.ref("warp_z", row), Lookup(out.ref("warp_row_of", None).name, curve, row)
    out.add(Parameter(z, None, about="sampled in place of the parameters"))
    out.add(Positions(of, np.repeat(np.arange(size), len(KNOTS)), about=ONLY))
    knot, shift = data("knot", np.tile(KNOTS, size), curve), data("shift", warp.shift, row)
    weights = [
        (data(f"{name}_0", matrix[:, 0], row), data(name, matrix[:, 1:], row, curve))
        for name, matrix in dict(centre=warp.centre, width=warp.log_width, lean=warp.lean).items()
    ]
    with out.aside(COMMENT.format(z=z.name)):
        past = out.let("past", z[of] - knot)
        bend = out.let("bend", sqrt(1 + past**2))
        step = out.let("step", past / bend)
        centre, log_width, lean = (
            constant + dot(matrix, curves, curve)
            for (constant, matrix), curves in zip(weights, (bend, step, step), strict=True)
        )
        lean = out.let("lean", lean)
        skew = out.let("skew", LARGEST_SKEW * lean / sqrt(1 + lean**2))
        room, moved = out.let("room", 1 - skew**2), out.let("moved", z - shift)
        root = out.let("root", sqrt(moved**2 + room))
        width = out.let("width", exp(log_width) / room)
        about = f"Jacobian of the change from {z.name} to the parameters"
        slope = width * (1 - skew * moved / root)
        out.density("warp_jacobian", total(log(slope)), None, "prior", about)
        return out.let("unbounded", centre + width * (moved - skew * root))


def _write_parameter(out: Draft, parameter: Parameter, free: Expr, rows: list[int]) -> None:
    ref, row = parameter.ref, free.axes[0]
    if ref.axis is None:
        own = free.sel(**{row.name: rows[0]})
    else:
        lookup = Lookup(out.ref(f"warp_row_of_{ref.name}", None).name, ref.axis, row)
        out.add(Positions(lookup, np.array(rows), about=ONLY))
        own = free[lookup]
    value, log_slope = _bounded(own, parameter.bounds)
    out.add(Let(ref, value, about=parameter.about))
    if log_slope is not ZERO:
        about = f"Jacobian of the bounds of {ref.name}"
        out.density(f"{ref.name}_jacobian", total(log_slope), None, "prior", about)
    if parameter.prior:
        out.density(f"{ref.name}_prior", ref, parameter.prior, "prior", "")


def _bounded(free: Expr, bounds: Interval) -> tuple[Expr, Expr]:
    """The usual map onto the bounds, and the log of its slope."""
    lower, upper = bounds
    if math.isfinite(lower) and math.isfinite(upper):
        share = logistic(free)
        return lower + (upper - lower) * share, log((upper - lower) * share * logistic(-free))
    if math.isfinite(lower):
        return lower + exp(free), free
    return (upper - exp(free), free) if math.isfinite(upper) else (free, ZERO)
