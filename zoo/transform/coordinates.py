"""Sample a parameter in the coordinate that its model recommends, keeping its prior."""

import math

from zoo.spec.expr import ONE, Axis, Expr
from zoo.spec.functions import exp, log, logistic, sqrt, total
from zoo.spec.statements import Coordinate, Data, Let, Parameter, Ridge
from zoo.transform.draft import Draft


def write_in_coordinate(out: Draft, parameter: Parameter, hint: Coordinate | Ridge) -> None:
    """The usual map onto the parameter's bounds, after a shift and a stretch."""
    value, (lower, upper) = parameter.ref, parameter.bounds
    if not math.isfinite(lower) or (isinstance(hint, Ridge) and hint.curves is None):
        out.add(parameter)
        return
    bounded = math.isfinite(upper)
    comment = f"Change of variables, which leaves the prior of {value.name} as it is."
    free = out.ref(hint.name, value.axis)
    stretch: Expr = ONE
    if isinstance(hint, Ridge):
        centre, log_stretch = _ridge(out, hint)
        stretch = exp(log_stretch)
    else:  # far from the bounds, this makes `free` the log of value * times
        centre = -log(hint.times * (upper - lower) if bounded else hint.times)
    usual = log((value - lower) / (upper - value) if bounded else value - lower)
    about = f"sampled in place of {value.name}"
    out.add(Parameter(free, None, origin=(usual - centre) / stretch, about=about))
    with out.aside(f"{comment}\n{hint.reason}"):
        moved = stretch * free + centre
        natural = lower + ((upper - lower) * logistic(moved) if bounded else exp(moved))
        out.add(Let(value, natural, about=parameter.about))
        slope = (value - lower) * (upper - value) / (upper - lower) if bounded else value - lower
        about = f"Jacobian of the change from {free.name} to {value.name}"
        out.density(
            f"{value.name}_jacobian", total(log(slope) + log(stretch)), None, "prior", about
        )
    out.density(f"{value.name}_prior", value, parameter.prior, "prior", "")


def _ridge(out: Draft, hint: Ridge) -> tuple[Expr, Expr]:
    """The ridge's centre line and log width, as `zoo.initialise.ridge` fitted them."""
    assert hint.curves is not None
    knots = Axis("knot", out.ref("R", None).name, tuple(range(hint.curves["knot"].size)), "j")
    refs = {}
    for name, values in hint.curves.items():
        refs[name] = out.ref(f"ridge_{name}", knots if values.size > 1 else None)
        out.add(Data(refs[name], values, about="for the change of variables only"))
    past = (hint.along - refs["knot"]) / refs["gap"]
    centre = refs["level"] + refs["tilt"] * hint.along + total(refs["bend"] * sqrt(1 + past**2))
    if "shift" in refs:
        centre += refs["shift"] * hint.beside
    return centre, refs["width"] + total(refs["taper"] * logistic(past))
