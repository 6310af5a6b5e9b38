"""The guided form: sample w, and map it to the states through a Gaussian approximation.

The approximation is the backward information filter of the linearised model. The map is
triangular with a known Jacobian, and the density is still the model's own, so a poor
approximation costs speed and never correctness.
"""

from zoo.spec.expr import ONE, ZERO, Element, Expr, SpecError, names_in, rewrite
from zoo.spec.functions import fill, first, last, log, named, sqrt, sum_by, total
from zoo.spec.noise import Noise
from zoo.spec.statements import Guide, Process
from zoo.transform.centred import at_random, leading_in, write_process_density
from zoo.transform.derivative import slope
from zoo.transform.draft import Draft

COMMENT = """\
Change of variables, which leaves the posterior as it is. The sampler moves {w}, and
{x} follows from it through a Gaussian approximation of {x} given the parameters and data.
That makes {w} nearly standard normal whether the process error is large or small."""


def write_guided(out: Draft, process: Process, noise: Noise, guide: Guide) -> None:
    (x,), (start,) = process.states, process.starts
    w = out.latent(f"{x.name}_w", process.random_axis, None, f"what {x.name} is made from")
    offset = int(process.initial_error)
    with out.aside(COMMENT.format(w=w.name, x=x.name)):
        a, b = _linearise(out, process, guide)
        variance = out.let("step_var", noise.sds[0] ** 2)
        J, k = _filter_backwards(out, process, guide, a, b, variance)

        variance = at_random(process, variance)
        W = out.let("W", 1 / (1 + variance * at_random(process, J)), "weight left on the step")
        spread = out.let("spread", sqrt(variance * W), f"sd of {x.name}, given the one before")
        pull = variance * at_random(process, k)
        gain = out.let("gain", W * leading_in(process, ZERO, a))
        shift = out.let("shift", W * (leading_in(process, start, b) + pull) + spread * w)
        step = out.element(gain, offset) * Element(x, 0) + out.element(shift, offset)
        out.scan([x], [first(shift) if offset else start], [step], process.about)
        about = f"Jacobian of the change from {w.name} to {x.name}"
        out.density(f"{x.name}_jacobian", total(log(spread)), None, "jacobian", about)
    write_process_density(out, process, noise, [at_random(process, x)])


def _linearise(out: Draft, process: Process, guide: Guide) -> tuple[Expr, Expr]:
    """Write a and b such that the next state is about a x + b."""
    (x,), (step,) = process.states, process.steps
    derivative = slope(step, x)
    if guide.path is None and x.name in names_in(derivative):
        raise SpecError(f"the step of {x.name} is not linear, so its guide needs a path")
    path = ZERO if guide.path is None else out.let("path", guide.path, f"a rough path for {x.name}")

    def on_path(expr: Expr) -> Expr:
        return rewrite(expr, lambda node: path if node == x else node)

    about = f"near the path, the step is slope * {x.name} + intercept"
    a = out.let("slope", on_path(derivative), about, suffix="_on_path")
    return a, out.let("intercept", on_path(step) - a * path, suffix="_on_path")


def _filter_backwards(
    out: Draft, process: Process, guide: Guide, a: Expr, b: Expr, variance: Expr
) -> tuple[Expr, Expr]:
    """Write J and k: present and later data weigh on the state as exp(k x - J x^2 / 2)."""
    axis = process.axis
    precision = out.let("precision", ONE / guide.variance)
    own_J = out.let("own_J", sum_by(precision, guide.at), "what each time's own data say")
    own_k = out.let("own_k", fill(sum_by(guide.readings * precision, guide.at), axis))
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
