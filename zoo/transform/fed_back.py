"""Errors that drive a loop with no noise, each made from the states that it meets there.

A copy of the loop runs first. An error rests only on its own w and on earlier errors, so the map is
triangular however rough that copy is.
"""

from dataclasses import dataclass, replace
from functools import partial

from zoo.spec.axes import without
from zoo.spec.expr import ZERO, Call, Expr, Ref, fill, names_in, rewrite
from zoo.spec.functions import exp, head, log, named, prepend, sqrt, total
from zoo.spec.rewriting import renamed, rewritten
from zoo.spec.statements import (
    Centring,
    DerivedGuide,
    Feedback,
    Let,
    Parameter,
    Process,
    Scan,
    Spec,
    Statement,
)
from zoo.transform.centred import write_process_density
from zoo.transform.draft import Draft
from zoo.transform.guided import substituted
from zoo.transform.hierarchical import centre_and_spread, is_logged

BEND_SDS = 1.5  # of the errors' prior: over so many, a skew sets in
COMMENT = """\
Change of variables, which leaves the posterior as it is. The sampler moves {w}, and each
{u} makes up for where the earlier ones have led, in a copy of the loop that it drives."""


@dataclass(frozen=True)
class Errors:
    """A latent parameter, or the one state of a process: a series that is about normal."""

    ref: Ref
    logged: bool
    centre: Expr  # of each entry or its log, given those before it
    spread: Expr
    typical: Expr  # what a copy of a loop reads where it cannot have the series itself


def errors_of(statement: Statement) -> Errors | None:
    match statement:
        case Parameter(latent=True, prior=prior) if prior and not prior.is_truncated:
            if found := centre_and_spread(statement):
                ref, logged = statement.ref, is_logged(statement)
                typical = fill(exp(found[0]) if logged else found[0], ref.axes)
                return Errors(ref, logged, *found, typical)
        case Process(states=(x,), starts=(start,), steps=(step,), noise=noise, body=()) if noise:
            if statement.guide and not isinstance(statement.guide, DerivedGuide):
                return None
            centre = stepped = prepend(
                start, head(fill(step, x.axes), statement.axis), statement.axis
            )
            if noise.autocorrelation is not None:
                earlier = prepend(ZERO, head(x - stepped, statement.axis), statement.axis)
                centre += noise.autocorrelation * earlier
            return Errors(x, False, centre, noise.sds[0], fill(start, x.axes))
    return None


def feedback_of(statement: Statement) -> Feedback | None:
    match statement:
        case Parameter(coordinate=Feedback() as hint):
            return hint
        case Process(guide=DerivedGuide(feedback=found)):
            return found
    return None


def with_hint(source: Statement, feedback: Feedback | None) -> Statement:
    """A latent parameter or a process with this feedback, or with none."""
    if isinstance(source, Parameter):
        return replace(source, coordinate=feedback or Centring())
    assert isinstance(source, Process)
    level = DerivedGuide(paths=(fill(source.starts[0], source.states[0].axes),))
    guide = source.guide if isinstance(source.guide, DerivedGuide) else level
    return replace(source, guide=replace(guide, feedback=feedback))


def driven_loop(model: Spec, source: Statement, error: Expr | None = None) -> Process | None:
    """The first loop whose step reads a latent series, in terms of what comes before that series.

    It reads `error` in the series' place. Other times, and later errors, have typical values.
    """
    if not (own := errors_of(source)):
        return None
    place, name = model.statements.index(source), own.ref.name
    known = {name for each in model.statements[:place] for name in each.defines}
    formulas: dict[str, Expr] = {}
    for each in model.statements[place + 1 :]:
        if isinstance(each, Let):
            formulas[each.ref.name] = named(each.ref.name, substituted(each.value, formulas))
        elif later := errors_of(each):
            formulas[later.ref.name] = substituted(later.typical, formulas)
        elif isinstance(each, Process) and not each.noise and each.axis in own.ref.axes:
            loop = _at_its_own_time(rewritten(each, partial(substituted, values=formulas)), own)
            inner = {name for part in loop.nested for name in part.defines}
            is_in_step = not isinstance(source, Process) or source.axis == loop.axis
            if is_in_step and names_in(*loop.exprs) - known - inner == {name}:
                read = {name: own.ref if error is None else error}
                return rewritten(loop, partial(substituted, values=read))
    return None


def _at_its_own_time(loop: Process, errors: Errors) -> Process:
    typical = {errors.ref.name: errors.typical}

    def rule(node: Expr) -> Expr:
        crosses = isinstance(node, Call) and loop.axis.name in node.crosses
        return substituted(node, typical) if crosses else node

    loop = rewritten(loop, lambda expr: rewrite(expr, rule))
    return replace(loop, starts=tuple(substituted(start, typical) for start in loop.starts))


def write_fed_back(out: Draft, model: Spec, source: Statement, hint: Feedback) -> None:
    errors = errors_of(source)
    assert errors is not None
    ref, J = errors.ref, hint.precision
    now, about = out.ref(f"{ref.name}_fed", ref.axis), f"what {ref.name} is made from"
    natural = exp(now) if errors.logged else now
    loop = driven_loop(model, source, natural)
    assert loop is not None
    assert ref.axis is not None
    random_axis = source.random_axis if isinstance(source, Process) else ref.axis
    w = out.latent(f"{ref.name}_w", random_axis, None, about)
    with out.aside(COMMENT.format(u=ref.name, w=w.name)):
        width = out.let(f"{ref.name}_width", errors.spread / sqrt(1 + errors.spread**2 * J))
        width, centre = fill(width, ref.axes), errors.centre
        standard: Expr = w
        scan, log_slope = out.unrecorded(out.as_loop(loop)), log(width)
        if isinstance(source, Process):
            scan, centre = _with_expectation(out, scan, source, now)
            if not source.initial_error:
                standard = prepend(ZERO, w, source.axis)
                width = prepend(ZERO, source.at_noisy_times(width), source.axis)
                width = out.let(f"{ref.name}_width", width)

        def beforehand(part: Expr) -> Expr:
            """With all that rests on no state worked out before the loop, on whole series."""
            if names_in(part).isdisjoint(scan.state_names):
                return out.let(f"{ref.name}_part", part)
            return part.on(*map(beforehand, part.args)) if isinstance(part, Call) else part

        made = (1 - width**2 * J) * centre + (width**2 * hint.pull + width * standard)
        lets = [Let(now, beforehand(made))] if not hint.skew else []
        if hint.skew:  # by the data's share of the precision, so the slope stays above 0
            off, usual = out.ref(f"{ref.name}_off", ref.axis), out.let("usual", hint.usual)
            bend = out.let("bend", hint.skew * width**2 * J)
            reach = out.let("reach", BEND_SDS * errors.spread + 1e-9)
            root = sqrt(reach**2 + off**2)
            lets += [Let(off, beforehand(made - usual))]
            lets += [Let(now, usual + off - bend * (root - reach))]
            log_slope += log(1 - bend * off / root)
        scan = replace(scan, body=(*lets, *scan.body), recorded=tuple(each.ref for each in lets))
        out.loop(renamed(scan, {n: out.ref(f"{n}_met", None).name for n in loop.state_names}))
        out.add(Let(ref, natural, about=source.about))
        about = f"Jacobian of the change from {w.name} to {ref.name}"
        log_slope += now if errors.logged else ZERO
        if isinstance(source, Process):
            log_slope = source.at_noisy_times(log_slope)
        out.density(f"{ref.name}_jacobian", total(log_slope), None, "jacobian", about)
    if isinstance(source, Parameter):
        out.density(f"{ref.name}_prior", ref, source.prior, "process", "")
    elif isinstance(source, Process) and source.noise:
        write_process_density(out, source, source.noise, [source.at_noisy_times(ref)])


def _with_expectation(out: Draft, scan: Scan, process: Process, now: Ref) -> tuple[Scan, Expr]:
    """The loop with states that carry a process's own step, and what they expect of its state."""
    assert process.noise is not None
    (x,), (start,), (step,) = process.states, process.starts, process.steps
    stepped = out.ref(f"{x.name}_stepped", x.axis)
    carried = [(stepped, start, fill(substituted(step, {x.name: now}), x.axes))]
    if (rho := process.noise.autocorrelation) is not None:
        lasting = out.ref(f"{x.name}_lasting", x.axis)
        carried.append(
            (lasting, fill(ZERO, without(x.axes, [process.axis.name])), rho * (now - stepped))
        )
    states, starts, steps = zip(*carried, strict=True)
    longer = replace(
        scan, states=scan.states + states, starts=scan.starts + starts, steps=scan.steps + steps
    )
    return longer, sum(states[1:], states[0])
