"""The guided form: sample w, and map it to the states through a Gaussian approximation.

The backward information filter of the linearised model says how later data pull on each state.
The states then follow forwards through the model's own step, so that where the data say nothing
this is the non-centred form. The map is triangular with a known Jacobian, and the density is still
the model's own, so a poor approximation costs speed and never correctness."""

from dataclasses import replace

from zoo.spec.derivatives import derivative
from zoo.spec.distributions import Noise
from zoo.spec.error import SpecError
from zoo.spec.expr import (
    ONE,
    ZERO,
    Call,
    Const,
    Element,
    Expr,
    Named,
    Ref,
    fill,
    names_in,
    rewrite,
    unfilled,
    walk,
)
from zoo.spec.functions import (
    exp,
    first,
    head,
    last,
    log,
    maximum,
    named,
    prepend,
    sqrt,
    sum_by,
    tail,
    total,
)
from zoo.spec.statements import Guide, Process
from zoo.transform.centred import write_process_density
from zoo.transform.draft import Draft

COMMENT = """\
Change of variables, which leaves the posterior as it is. The sampler moves {w}, and
{x} follows from it through a Gaussian approximation of {x} given the parameters and data.
That makes {w} nearly standard normal whether the process error is large or small."""


def write_guided(
    out: Draft, process: Process, noise: Noise, guide: Guide, linear: bool, look_ahead: bool
) -> None:
    """Write a process in the guided form, through its own step or, if `linear`, its tangent.

    Unless it is to `look_ahead`, only its own time's data pull on a state.
    """
    (x,), (start,), (step,) = process.states, process.starts, process.steps
    w = out.latent(f"{x.name}_w", process.random_axis, None, f"what {x.name} is made from")
    offset = int(process.initial_error)
    with out.aside(COMMENT.format(w=w.name, x=x.name)):
        a, b = _linearise(out, process, guide)
        variance = out.let("step_var", noise.sds[0] ** 2)
        J, k = _own_data(out, process, guide)
        if look_ahead:
            J, k = _filter_backwards(out, process, J, k, a, b, variance)

        variance = process.at_noisy_times(variance)
        W = out.let("W", 1 / (1 + variance * process.at_noisy_times(J)), "weight left on the step")
        spread = out.let("spread", sqrt(variance * W), f"sd of {x.name}, given the one before")
        pull = variance * process.at_noisy_times(k)
        if linear or _is_linear(process):
            gain = out.let("gain", W * _led_by(process, ZERO, a))
            shift = out.let("shift", W * (_led_by(process, start, b) + pull) + spread * w)
            carried, first_state = out.element(gain, offset) * Element(x, 0), first(shift)
        else:
            shift = out.let("shift", W * pull + spread * w)
            reached = out.element(_renamed(step, "_mapped"))
            if guide.lowest is not None:
                about = "the map goes no lower, so that a collapse cannot feed on itself"
                reached = maximum(reached, out.element(out.let("lowest", guide.lowest, about), 1))
            carried = out.element(W, offset) * reached
            first_state = first(W) * start + first(shift)
        following = carried + out.element(shift, offset)
        out.scan([x], [first_state if offset else start], [following], process.about)
        about = f"Jacobian of the change from {w.name} to {x.name}"
        out.density(f"{x.name}_jacobian", total(log(spread)), None, "jacobian", about)
    write_process_density(out, process, noise, [process.at_noisy_times(x)])


def _is_linear(process: Process) -> bool:
    (x,), (step,) = process.states, process.steps
    return x.name not in names_in(slope(step, x))


def _led_by(process: Process, start: Expr, by_step: Expr) -> Expr:
    """A value for each step, as one for each state that has an error."""
    return prepend(start, by_step, process.axis) if process.initial_error else by_step


def _renamed(step: Expr, suffix: str) -> Expr:
    """The step with a suffix on its parts' names, leaving the plain ones to the model's own."""
    return rewrite(step, lambda n: replace(n, name=n.name + suffix) if isinstance(n, Named) else n)


def _linearise(out: Draft, process: Process, guide: Guide) -> tuple[Expr, Expr]:
    """Write a and b, with an entry for each step, such that the next state is about a x + b."""
    (x,), (step,) = process.states, process.steps
    if guide.path is None and not _is_linear(process):
        raise SpecError(f"the step of {x.name} is not linear, so its guide needs a path")
    path = ZERO if guide.path is None else out.let("path", guide.path, f"a rough path for {x.name}")

    def on_path(expr: Expr) -> Expr:
        return rewrite(expr, lambda node: path if node == x else node)

    def by_step(name: str, expr: Expr) -> Expr:
        return head(out.let(name, on_path(expr), suffix="_on_path"))

    if (level := _under_log(step)) is None:
        reached, rate = by_step("reached", step), by_step("rate", slope(step, x))
    else:
        # A log's tangent is steep wherever the step leads far below the path, and has a kink at a
        # floor. That of exp(next x) = level, with both sides taken at the path, has neither.
        ahead = tail(out.let("ahead", on_path(_exp_of(x, step)), suffix="_on_path"))
        reached = tail(path) + by_step("level", level) / ahead - 1
        rate = by_step("level_slope", slope(level, x)) / ahead
    a = out.let("slope", rate, f"near the path, the step is slope * {x.name} + intercept")
    return a, out.let("intercept", reached - a * head(path))


def _under_log(step: Expr) -> Expr | None:
    """What a step takes the log of, less any floor. None if the step is not a log."""
    match _unnamed(step):
        case Call("log", (level,)):
            match _unnamed(level):
                case Call("maximum", (free, Const())):
                    return free
            return level
    return None


def _unnamed(expr: Expr) -> Expr:
    return _unnamed(expr.value) if isinstance(expr, Named) else expr


def _exp_of(x: Ref, step: Expr) -> Expr:
    """exp(x), by the step's own name for it if it has one, so that it is computed once."""
    return next((n for n in walk(step) if isinstance(n, Named) and n.value == exp(x)), exp(x))


def _own_data(out: Draft, process: Process, guide: Guide) -> tuple[Expr, Expr]:
    """Write J and k: each time's own data weigh on its state as exp(k x - J x^2 / 2)."""
    precision = out.let("precision", ONE / guide.variance)
    J = out.let("own_J", sum_by(precision, guide.at), "what each time's own data say")
    return J, out.let("own_k", fill(sum_by(guide.readings * precision, guide.at), process.axis))


def _filter_backwards(
    out: Draft, process: Process, own_J: Expr, own_k: Expr, a: Expr, b: Expr, variance: Expr
) -> tuple[Expr, Expr]:
    """Write J and k for present and later data together."""
    axis = process.axis
    J, k = out.ref("J", axis), out.ref("k", axis)
    later_J, later_k, slope_t = Element(J, 1), Element(k, 1), out.element(a)
    carry = named("carry", slope_t / (1 + out.element(variance, 1) * later_J))
    steps = [
        out.element(own_J) + carry * slope_t * later_J,
        out.element(own_k) + carry * (later_k - later_J * out.element(b)),
    ]
    x = process.defines[0]
    about = f"with all later data: they weigh on {x} as exp(k {x} - J {x}^2 / 2)"
    out.scan([J, k], [last(own_J), last(own_k)], steps, about, backward=True)
    return J, k


def _seen_through(result: Expr, a: Expr, b: Expr, da: Expr, db: Expr) -> Expr:
    return da + db if ZERO in (unfilled(da), unfilled(db)) else (da + db) / 2


def slope(expr: Expr, state: Ref) -> Expr:
    """The derivative, entry by entry, except that a floor or a ceiling is seen through.

    The true slope jumps to 0 at a floor. A guide must not jump, or neither could a sampler's
    path be followed across it; and a guide need not be exact.
    """
    return derivative(expr, {state.name: ONE}, dict.fromkeys(["maximum", "minimum"], _seen_through))
