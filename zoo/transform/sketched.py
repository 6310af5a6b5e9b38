"""Sketches: rough copies of a later process, which a guide that comes between them can read.

The sampler moves the sketch's standardised errors. The later process either is driven by those
same errors or, if it is `made_from` the sketch, takes the sketch's states as its own. Its errors
are then whatever its true step leaves over, and it needs no loop.
"""

from dataclasses import replace

from zoo.spec.distributions import Noise
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr, fill
from zoo.spec.functions import first, log, total
from zoo.spec.statements import Let, Process, Spec
from zoo.transform.centred import write_process_density
from zoo.transform.draft import Draft
from zoo.transform.noncentred import write_errors, write_recursion

COMMENT = """\
Change of variables, which leaves the posterior as it is. The sampler moves the errors of a
rough step, and the states follow from them. Their density, further on, is the model's own."""


def write_sketch(
    out: Draft, model: Spec, sketch: Process, noise: Noise, waiting: dict[Noise, list[Expr]]
) -> None:
    """Write a sketch, and leave in `waiting` the errors that a later process is to share."""
    real = [p for p in model.of(Process) if p.noise is noise and not p.sketch and not p.guide]
    if heir := next((each for each in real if each.made_from == sketch.states), None):
        with out.aside(COMMENT):
            write_recursion(out, sketch, write_errors(out, heir, noise, flat=True))
            about = f"Jacobian of the change to {' and '.join(heir.state_names)}"
            name = f"{heir.state_names[0]}_jacobian"
            out.density(name, _log_jacobian(heir, noise), None, "jacobian", about)
        return
    if not (sharing := [each for each in real if not each.made_from]):
        raise SpecError("a sketch must share its noise with a later process that has no guide")
    waiting[noise] = write_errors(out, sharing[0], noise)
    with out.aside(f"For the change of variables only: {sketch.about}."):
        write_recursion(out, replace(sketch, about=""), waiting[noise])


def write_made_from_sketch(out: Draft, process: Process, noise: Noise) -> None:
    for state, sketched in zip(process.states, process.made_from, strict=True):
        out.add(Let(state, sketched, about=process.about))
    write_process_density(out, process, noise, [process.at_noisy_times(x) for x in process.states])


def _log_jacobian(process: Process, noise: Noise) -> Expr:
    """The log Jacobian of the map from a sketch's standardised errors to the states.

    The map is triangular, and its diagonal holds each error's sd, given those before it.
    """
    each = sum((log(sd) for sd in noise.sds[1:]), log(noise.sds[0]))
    if noise.correlation is not None:
        each += log(1 - noise.correlation**2) / 2
    each = fill(process.at_noisy_times(each), process.random_axis)
    if noise.autocorrelation is None:
        return total(each)
    widened = fill(-log(1 - noise.autocorrelation**2) / 2, process.random_axis)
    return total(each) + total(first(widened, process.axis))
