"""The guided form: sample w, and map it to the states through a Gaussian approximation.

The backward information filter of the linearised model says how later data pull on each state.
The states then follow forwards through the model's own step, so that where the data say nothing
this is the non-centred form. The map is triangular with a known Jacobian, and the density is still
the model's own, so a poor approximation costs speed and never correctness."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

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
from zoo.spec.statements import Guide, Process, Scan
from zoo.transform.centred import write_process_density
from zoo.transform.draft import Draft

COMMENT = """\
Change of variables, which leaves the posterior as it is. The sampler moves {w}, and
{x} follows from it through a Gaussian approximation of {x} given the parameters and data.
That makes {w} nearly standard normal whether the process error is large or small."""


@dataclass(frozen=True)
class Style:
    """Whether states are `linear` in what is sampled, and whether later data pull on them."""

    linear: bool = False
    look_ahead: bool = True


@dataclass(frozen=True)
class Pulls:
    """What a guide says of a process's states.

    `own` writes J and k for a state, given the paths: each time's own data weigh on it as
    exp(k x - J x^2 / 2). `across` writes the term of J across the first two states. A step that
    cannot be linearised is None.
    """

    own: Callable[[Ref, Sequence[Expr | None]], tuple[Expr, Expr]]
    paths: Sequence[Expr | None]
    steps: Sequence[Expr | None]
    lowest: Expr | None = None
    across: Callable[[Sequence[Expr | None]], Expr] | None = None


def write_guided(out: Draft, process: Process, noise: Noise, pulls: Pulls, style: Style) -> None:
    """Write a process in the guided form. Each state has a filter of its own, entry by entry."""
    time, offset = process.axis, int(process.initial_error)
    ws = [
        out.latent(f"{x.name}_w", process.random_axis, None, f"what {x.name} is made from")
        for x in process.states
    ]
    made, names = (" and ".join(each.name for each in refs) for refs in (ws, process.states))
    with out.aside(COMMENT.format(w=made, x=names)):
        paths = [
            path if path is None else out.let("path", path, f"a rough path for {x.name}")
            for x, path in zip(process.states, pulls.paths, strict=True)
        ]
        is_affine = style.linear or _is_linear(process)
        loop = process if is_affine or not process.body else out.unrecorded(out.as_loop(process))
        starts, steps, spreads = [], [], []
        for place, (x, start, w) in enumerate(zip(process.states, process.starts, ws, strict=True)):
            a, b = linearise(out, process, place, pulls.steps[place], paths)
            variance = out.let("step_var", noise.sds[place] ** 2)
            J, k = pulls.own(x, paths)
            if style.look_ahead and unfilled(J) != ZERO and unfilled(a) != ZERO:
                J, k = _filter_backwards(out, process, x, J, k, a, b, variance)

            variance = process.at_noisy_times(variance)
            about = "weight left on the step"
            W = out.let("W", 1 / (1 + variance * process.at_noisy_times(J)), about)
            about = f"sd of {x.name}, given the one before"
            spreads.append(spread := out.let("spread", sqrt(variance * W), about))
            pull = variance * process.at_noisy_times(k)
            if is_affine:
                gain = out.let("gain", W * _led_by(process, ZERO, a))
                shift = out.let("shift", W * (_led_by(process, start, b) + pull) + spread * w)
                carried = out.element(gain, offset, time) * Element(x, 0, time.name)
                first_state = first(shift, time)
            else:
                shift = out.let("shift", W * pull + spread * w)
                reached = with_suffix(loop.steps[place], "_mapped")
                reached = reached if loop.body else out.element(reached, 0, time)
                if pulls.lowest is not None:
                    about = "the map goes no lower, so that a collapse cannot feed on itself"
                    lowest = out.let("lowest", pulls.lowest, about)
                    reached = maximum(reached, out.element(lowest, 1, time))
                carried = out.element(W, offset, time) * reached
                first_state = first(W, time) * start + first(shift, time)
            starts.append(first_state if offset else start)
            steps.append(carried + out.element(shift, offset, time))
        body = () if is_affine else loop.body
        out.loop(
            Scan(process.states, tuple(starts), tuple(steps), time, body=body, about=process.about)
        )
        for x, w, spread in zip(process.states, ws, spreads, strict=True):
            about = f"Jacobian of the change from {w.name} to {x.name}"
            out.density(
                f"{x.name}_jacobian", total(fill(log(spread), w.axes)), None, "jacobian", about
            )
    write_process_density(out, process, noise, [process.at_noisy_times(x) for x in process.states])


def as_written(out: Draft, process: Process, guide: Guide) -> Pulls:
    """What a guide that the model's author wrote says of its one state."""
    (x,) = process.states
    if guide.path is None and not _is_linear(process):
        raise SpecError(f"the step of {x.name} is not linear, so its guide needs a path")

    def own(x: Ref, paths: Sequence[Expr | None]) -> tuple[Expr, Expr]:
        precision = out.let("precision", ONE / guide.variance)
        J = out.let("own_J", sum_by(precision, guide.at), "what each time's own data say")
        return J, out.let("own_k", fill(sum_by(guide.readings * precision, guide.at), process.axis))

    return Pulls(own, (guide.path,), process.steps, guide.lowest)


def _is_linear(process: Process) -> bool:
    """Whether it has one state, whose step is linear, and the same for each entry by itself."""
    (x, *others), step = process.states, process.steps[0]
    if others or process.body or x.name in names_in(slope(step, x)):
        return False
    calls = (each for each in walk(step) if isinstance(each, Call) and each.crosses)
    return not any(x.name in names_in(each) for each in calls)


def _led_by(process: Process, start: Expr, by_step: Expr) -> Expr:
    """A value for each step, as one for each state that has an error."""
    return prepend(start, by_step, process.axis) if process.initial_error else by_step


def with_suffix(step: Expr, suffix: str) -> Expr:
    """The step with a suffix on its parts' names, leaving the plain ones to the model's own."""
    return rewrite(step, lambda n: replace(n, name=n.name + suffix) if isinstance(n, Named) else n)


def linearise(
    out: Draft, process: Process, place: int, step: Expr | None, paths: Sequence[Expr | None]
) -> tuple[Expr, Expr]:
    """Write a and b, with an entry for each step, such that the next state is about a x + b."""
    x, time = process.states[place], process.axis
    rough = {
        s.name: ZERO if path is None else path
        for s, path in zip(process.states, paths, strict=True)
    }
    path = rough[x.name]
    if step is None:
        return ZERO, tail(path, time)

    def by_step(name: str, expr: Expr) -> Expr:
        return head(out.let(name, substituted(expr, rough), suffix="_on_path"), time)

    if (level := under_log(step)) is None:
        reached, rate = by_step("reached", step), by_step("rate", slope(step, x))
    else:
        # A log's tangent is steep wherever the step leads far below the path, and has a kink at a
        # floor. That of exp(next x) = level, with both sides taken at the path, has neither.
        ahead = out.let("ahead", substituted(_exp_of(x, step), rough), suffix="_on_path")
        reached = tail(path, time) + by_step("level", level) / tail(ahead, time) - 1
        rate = by_step("level_slope", slope(level, x)) / tail(ahead, time)
    a = out.let("slope", rate, f"near the path, the step is slope * {x.name} + intercept")
    return a, out.let("intercept", reached - a * head(path, time))


def substituted(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    return rewrite(expr, lambda n: values.get(n.name, n) if isinstance(n, Ref) else n)


def under_log(step: Expr) -> Expr | None:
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


def _filter_backwards(
    out: Draft, process: Process, x: Ref, own_J: Expr, own_k: Expr, a: Expr, b: Expr, variance: Expr
) -> tuple[Expr, Expr]:
    """Write J and k for present and later data together."""
    time, now = process.axis, partial(out.element, along=process.axis)
    J, k = out.ref("J", x.axis), out.ref("k", x.axis)
    later_J, later_k, slope_t = Element(J, 1, time.name), Element(k, 1, time.name), now(a)
    carry = named("carry", slope_t / (1 + now(variance, 1) * later_J))
    steps = (
        now(own_J) + carry * slope_t * later_J,
        now(own_k) + carry * (later_k - later_J * now(b)),
    )
    starts = tuple(last(fill(each, x.axes), time) for each in (own_J, own_k))
    about = f"with all later data: they weigh on {x.name} as exp(k {x.name} - J {x.name}^2 / 2)"
    out.loop(Scan((J, k), starts, steps, time, backward=True, about=about))
    return J, k


def _seen_through(result: Expr, a: Expr, b: Expr, da: Expr, db: Expr) -> Expr:
    return da + db if ZERO in (unfilled(da), unfilled(db)) else (da + db) / 2


SEEN_THROUGH = dict.fromkeys(["maximum", "minimum"], _seen_through)


def slope(expr: Expr, state: Ref) -> Expr:
    """The derivative, entry by entry, except that a floor or a ceiling is seen through.

    The true slope jumps to 0 at a floor. A guide must not jump, or neither could a sampler's
    path be followed across it; and a guide need not be exact.
    """
    return derivative(expr, {state.name: ONE}, SEEN_THROUGH)
