"""Parameterisations: each turns a model with latent processes into one that a sampler can run."""

from dataclasses import replace

from zoo.spec.expr import Expr, SpecError
from zoo.spec.noise import Noise
from zoo.spec.statements import Parameter, Process, Spec
from zoo.transform.centred import write_centred
from zoo.transform.coordinates import write_in_coordinate
from zoo.transform.draft import Draft
from zoo.transform.guided import write_guided
from zoo.transform.noncentred import write_errors, write_recursion

PARAMETERISATIONS = ("auto", "centred", "noncentred", "guided")


def parameterise(
    model: Spec, form: str = "auto", coordinates: bool = False, linear: bool = False
) -> Spec:
    """The same posterior in other coordinates. In the guided form, a process with no guide is
    non-centred. That form samples parameters as the model recommends; the others do so only if
    asked for `coordinates`. With `linear`, guided states are linear in what is sampled."""
    if form not in PARAMETERISATIONS:
        raise SpecError(f"parameterisation: {form!r} is not one of {', '.join(PARAMETERISATIONS)}")
    form = "guided" if form == "auto" else form
    out = Draft(model)
    errors: dict[Noise, list[Expr]] = {}
    for statement in model.statements:
        if (
            isinstance(statement, Parameter)
            and statement.coordinate
            and (coordinates or form == "guided")
        ):
            write_in_coordinate(out, statement, statement.coordinate)
        elif not isinstance(statement, Process):
            out.add(statement)
        elif statement.sketch and form != "guided":
            continue
        elif statement.noise is None:
            write_recursion(out, statement, None)
        elif form == "centred":
            write_centred(out, statement, statement.noise)
        elif form == "guided" and statement.guide:
            write_guided(out, statement, statement.noise, statement.guide, linear)
        else:
            _write_noncentred(out, model, statement, statement.noise, errors)
    return replace(model, statements=tuple(out.statements), parameterisation=form).pruned()


def _write_noncentred(
    out: Draft, model: Spec, process: Process, noise: Noise, waiting: dict[Noise, list[Expr]]
) -> None:
    """A sketch declares the errors of the process that it copies, and leaves them waiting."""
    if not process.sketch:
        write_recursion(out, process, waiting.pop(noise, None) or write_errors(out, process, noise))
        return
    real = [p for p in model.of(Process) if p.noise is noise and not p.sketch and not p.guide]
    if not real:
        raise SpecError("a sketch must share its noise with a later process that has no guide")
    waiting[noise] = write_errors(out, real[0], noise)
    with out.aside(f"For the change of variables only: {process.about}."):
        write_recursion(out, replace(process, about=""), waiting[noise])
