"""Partial centring: a parameter is sampled as its distance from a Gaussian approximation.

Its prior has a centre and a spread, which may be unknown, and the data weigh on it as the hint
says. Where they say nothing this is the non-centred form, and where they say much, the centred one
(Papaspiliopoulos, Roberts and Sköld 2003).
"""

import math

from zoo.spec.expr import ZERO, Expr, fill
from zoo.spec.functions import exp, log, logistic, maximum, sqrt, total
from zoo.spec.statements import Centring, Let, Parameter
from zoo.transform.draft import Draft

COMMENT = """\
Change of variables, which leaves the prior of {u} as it is. It makes {w} nearly
standard normal, whether the spread of {u} is large or small."""


def centre_and_spread(parameter: Parameter) -> tuple[Expr, Expr] | None:
    """Those of a parameter's prior, or of a lognormal's log. None if it has neither."""
    if not (prior := parameter.prior) or all(map(math.isfinite, _limits(parameter))):
        return None
    match prior.family, prior.args:
        case ("normal" | "cauchy", (centre, spread)) | ("student_t", (_, centre, spread)):
            return centre, spread
        case "lognormal", (median, spread):
            return log(median), spread
    return None


def is_logged(parameter: Parameter) -> bool:
    return parameter.prior is not None and parameter.prior.family == "lognormal"


def _limits(parameter: Parameter) -> tuple[float, float]:
    lower, upper = parameter.bounds
    if is_logged(parameter):
        return math.log(lower) if lower > 0 else -math.inf, math.log(upper)
    return lower, upper


def write_partly_centred(out: Draft, parameter: Parameter, hint: Centring) -> None:
    value, found = parameter.ref, centre_and_spread(parameter)
    assert found is not None
    centre, spread = found
    J, k = hint.precision, hint.pull
    width = spread / sqrt(1 + spread**2 * J) if J != ZERO else spread
    lower, upper = _limits(parameter)
    side, limit = (1, lower) if math.isfinite(lower) else (-1, upper)

    free = log(value) if is_logged(parameter) else value
    if math.isfinite(limit):
        free += side * width * log(1 - exp(-side * (free - limit) / width))
    w = out.ref(f"{value.name}_w", value.axis)
    about = f"sampled in place of {value.name}"
    origin = None if parameter.latent else (free - centre) / width - width * (k - J * centre)
    out.add(Parameter(w, None, parameter.latent, origin=origin, block=parameter.block, about=about))
    with out.aside(COMMENT.format(u=value.name, w=w.name)):
        width = out.let(f"{value.name}_width", width)
        moved = centre + width * (width * (k - J * centre) + w)
        log_slope = fill(log(width), value.axes)
        if math.isfinite(limit):  # within a width or two of it, a softplus bends away
            inside = out.let(f"{value.name}_inside", side * (moved - limit) / width)
            soft = maximum(inside, 0) + log(1 + exp(-maximum(inside, -inside)))
            moved, log_slope = limit + side * width * soft, log_slope + log(logistic(inside))
        if is_logged(parameter):
            moved = out.let(f"log_{value.name}", moved)
            moved, log_slope = exp(moved), log_slope + moved
        out.add(Let(value, moved, about=parameter.about))
        about = f"Jacobian of the change from {w.name} to {value.name}"
        role = "jacobian" if parameter.latent else "prior"
        out.density(f"{value.name}_jacobian", total(log_slope), None, role, about)
    role = "process" if parameter.latent else "prior"
    out.density(f"{value.name}_prior", value, parameter.prior, role, "")
