"""Sample a parameter in the coordinate that its model recommends, keeping its prior."""

import math

from zoo.spec.axes import Axis
from zoo.spec.expr import ONE, Expr, Ref
from zoo.spec.functions import exp, log, logistic, sqrt, total
from zoo.spec.space import unconstrained_expr
from zoo.spec.statements import Coordinate, Data, Let, Parameter, Ridge
from zoo.transform.draft import Draft

BELL_SLOPE_SQUARED = 2.5  # of the logit of the normal distribution function, at 0


def write_parameter(out: Draft, parameter: Parameter, guided: bool) -> None:
    """Write a parameter, with a change of variables if it has a hint or a uniform prior."""
    hint, prior = parameter.coordinate, parameter.prior
    while isinstance(hint, Coordinate) and hint.only_guided and not guided:
        hint = hint.replaced
    if isinstance(hint, Coordinate | Ridge):
        _write_in_coordinate(out, parameter, hint)
    elif guided and prior and prior.family == "uniform" and not parameter.latent:
        _write_bell_shaped(out, parameter)
    else:
        out.add(parameter)


def _write_bell_shaped(out: Draft, parameter: Parameter) -> None:
    """Sample a uniform in a coordinate with normal tails. NUTS lingers in those of its logit."""
    value, (lower, upper) = parameter.ref, parameter.bounds
    free, slope = out.ref(f"{value.name}_z", value.axis), BELL_SLOPE_SQUARED
    logit = unconstrained_expr(value, parameter.bounds)
    origin = logit * sqrt(2 / (sqrt(slope**2 + logit**2) + slope))
    out.add(Parameter(free, None, origin=origin, about=f"sampled in place of {value.name}"))
    reason = f"It makes that prior nearly standard normal in {free.name}."
    with out.aside(f"{_comment(value)}\n{reason}"):
        stretch = out.let(f"{value.name}_stretch", sqrt(slope + free**2 / 4))
        out.add(
            Let(value, lower + (upper - lower) * logistic(stretch * free), about=parameter.about)
        )
        through_logit = (value - lower) * (upper - value) / (upper - lower)
        _write_jacobian(out, free, value, log(through_logit * (slope + free**2 / 2) / stretch))
    out.density(f"{value.name}_prior", value, parameter.prior, "prior", "")


def _comment(value: Ref) -> str:
    return f"Change of variables, which leaves the prior of {value.name} as it is."


def _write_jacobian(out: Draft, free: Ref, value: Ref, log_slope: Expr) -> None:
    about = f"Jacobian of the change from {free.name} to {value.name}"
    out.density(f"{value.name}_jacobian", total(log_slope), None, "prior", about)


def _write_in_coordinate(out: Draft, parameter: Parameter, hint: Coordinate | Ridge) -> None:
    """Sample a parameter through a shift and a stretch, then the usual map onto its bounds."""
    value, (lower, upper) = parameter.ref, parameter.bounds
    if not math.isfinite(lower) or (isinstance(hint, Ridge) and hint.curves is None):
        out.add(parameter)
        return
    bounded = math.isfinite(upper)
    free = out.ref(hint.name, value.axis)
    stretch: Expr = ONE
    if isinstance(hint, Ridge):
        centre, log_stretch = _ridge(out, hint)
        stretch = exp(log_stretch)
    else:  # far from the bounds, this makes `free` the log of value * times
        centre = -log(hint.times * (upper - lower) if bounded else hint.times)
    usual = unconstrained_expr(value, parameter.bounds)
    about = f"sampled in place of {value.name}"
    out.add(Parameter(free, None, origin=(usual - centre) / stretch, about=about))
    with out.aside(f"{_comment(value)}\n{hint.reason}"):
        moved = stretch * free + centre
        natural = lower + ((upper - lower) * logistic(moved) if bounded else exp(moved))
        out.add(Let(value, natural, about=parameter.about))
        slope = (value - lower) * (upper - value) / (upper - lower) if bounded else value - lower
        _write_jacobian(out, free, value, log(slope) + log(stretch))
    out.density(f"{value.name}_prior", value, parameter.prior, "prior", "")


def _ridge(out: Draft, hint: Ridge) -> tuple[Expr, Expr]:
    """The ridge's centre line and log width, as `zoo.fitting.coordinates.ridge` fitted them."""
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
