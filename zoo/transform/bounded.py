"""Sample a parameter whose bounds are expressions, by its place between them."""

import math
from dataclasses import replace

from zoo.spec.distributions import Bounded
from zoo.spec.expr import Const, Expr, fill
from zoo.spec.formulas import log_mass_between
from zoo.spec.functions import exp, log, logaddexp, logistic, maximum, minimum, total
from zoo.spec.statements import Density, Let, Parameter
from zoo.transform.draft import Draft


class BoundsJacobian(Density):
    """The Jacobian of a map onto such bounds. Like a library's own, it is no part of a mode."""


def write_bounded(out: Draft, parameter: Parameter, prior: Bounded) -> None:
    """Write a free parameter, the usual map onto the bounds, and the terms of the density."""
    value, name = parameter.ref, parameter.ref.name
    lower, upper = _ends(prior)
    free = out.ref(f"{name}_free", value.axis)
    if lower is not None and upper is not None:
        origin = log((value - lower) / (upper - value))
        natural = lower + (upper - lower) * logistic(free)
        log_slope = log(upper - lower) + free - 2 * logaddexp(0, free)
    elif lower is not None:
        origin, natural, log_slope = log(value - lower), lower + exp(free), fill(free, ())
    else:
        assert upper is not None
        origin, natural, log_slope = log(upper - value), upper - exp(free), fill(free, ())
    about = f"sampled in place of {name}"
    out.add(Parameter(free, None, origin=origin, block=parameter.block, about=about))
    with out.aside(f"Change of variables, which keeps {name} within its bounds."):
        out.add(Let(value, natural, about=parameter.about))
        term, about = out.ref(f"{name}_jacobian", None).name, f"Jacobian of the change to {name}"
        out.add(BoundsJacobian(term, total(log_slope), None, "prior", about=about))
    if not (law := prior.inner):
        assert lower is not None and upper is not None
        log_mass = log(upper - lower)
    elif prior.renormalised:
        log_mass = log_mass_between(law, lower, upper)
        law = replace(law, lower=-math.inf, upper=math.inf)
    if law:
        out.density(f"{name}_prior", value, law, "prior", "")
    if prior.renormalised:
        about = f"renormalises the prior of {name} within its bounds"
        out.density(f"{name}_mass", -total(fill(log_mass, value.axes)), None, "prior", about)


def _ends(prior: Bounded) -> list[Expr | None]:
    """Each bound: the tighter of the expression and the plain number, or None with neither."""
    ends: list[Expr | None] = []
    for side, plain, tighter in zip(
        ("lower", "upper"), prior.bounds, (maximum, minimum), strict=True
    ):
        limit = prior.limits.get(side)
        if math.isfinite(plain):
            limit = Const(plain) if limit is None else tighter(limit, plain)
        ends.append(limit)
    return ends
