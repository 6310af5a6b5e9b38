"""Partial centring: a parameter is sampled as its distance from a Gaussian approximation.

Its prior has a centre and a spread, which may be unknown, and the data weigh on it as the hint
says. Where they say nothing this is the non-centred form, and where they say much, the centred one
(Papaspiliopoulos, Roberts and Sköld 2003).
"""

import math
from dataclasses import replace

from zoo.spec.expr import ZERO, Call, Expr, Ref, fill, names_in, rewrite
from zoo.spec.functions import exp, log, logistic, maximum, named, sqrt, total
from zoo.spec.rewriting import renamed, rewritten
from zoo.spec.statements import Centring, Let, Parameter, Process, Spec
from zoo.transform.draft import Draft
from zoo.transform.guided import substituted

COMMENT = """\
Change of variables, which leaves the prior of {u} as it is. It makes {w} nearly
standard normal, whether the spread of {u} is large or small."""
FED_BACK = "each error makes up for where the earlier ones have led"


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


def write_partly_centred(out: Draft, model: Spec, parameter: Parameter, hint: Centring) -> None:
    value, found = parameter.ref, centre_and_spread(parameter)
    assert found is not None
    centre, spread = found
    J, k = hint.precision, ZERO if hint.fed_back else hint.pull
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
        moved, log_slope = (
            centre + width * (width * (k - J * centre) + w),
            fill(log(width), value.axes),
        )
        if hint.fed_back:
            moved = _write_fed_back(out, model, parameter, moved + width**2 * hint.pull)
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


def _write_fed_back(out: Draft, model: Spec, parameter: Parameter, free: Expr) -> Ref:
    """Run a copy of the loop that the errors drive, and make each from the states that it meets."""
    now = out.ref(f"{parameter.ref.name}_fed", parameter.ref.axis)
    loop = driven_loop(model, parameter, exp(now) if is_logged(parameter) else now)
    assert loop is not None
    states = set(loop.state_names)

    def beforehand(part: Expr) -> Expr:
        """With all that rests on no state worked out before the loop, on whole series."""
        if states.isdisjoint(names_in(part)):
            return out.let(f"{now.name}_part", part)
        return part.on(*map(beforehand, part.args)) if isinstance(part, Call) else part

    free, scan = beforehand(free), out.unrecorded(out.as_loop(loop))
    scan = replace(scan, body=(Let(now, free), *scan.body))
    names = {name: out.ref(f"{name}_met", None).name for name in loop.state_names}
    out.loop(renamed(replace(scan, recorded=(now,), about=FED_BACK), names))
    return now


def driven_loop(model: Spec, parameter: Parameter, error: Expr) -> Process | None:
    """The first loop whose step reads a latent series, in terms of what comes before that series.

    The step reads `error` in its place. Whatever reads it at other times has the prior's centre.
    """
    place, found = model.statements.index(parameter), centre_and_spread(parameter)
    known = {name for each in model.statements[:place] for name in each.defines}
    assert found is not None
    centre = fill(exp(found[0]) if is_logged(parameter) else found[0], parameter.ref.axes)
    name, formulas = parameter.ref.name, dict[str, Expr]()
    for each in model.statements[place + 1 :]:
        if isinstance(each, Let):
            formulas[each.ref.name] = named(each.ref.name, substituted(each.value, formulas))
        if isinstance(each, Process) and not each.noise and each.axis in parameter.ref.axes:
            break
    else:
        return None
    time = each.axis.name

    def at_other_times(node: Expr) -> Expr:
        crosses = isinstance(node, Call) and time in node.crosses
        return substituted(node, {name: centre}) if crosses else node

    loop = rewritten(each, lambda expr: rewrite(substituted(expr, formulas), at_other_times))
    loop = replace(loop, starts=tuple(substituted(start, {name: centre}) for start in loop.starts))
    inner = {name for part in loop.nested for name in part.defines}
    if names_in(*loop.exprs) - known - inner != {name}:
        return None
    return rewritten(loop, lambda expr: substituted(expr, {name: error}))
