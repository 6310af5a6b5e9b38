"""Parameterisations: each turns a model with latent processes into one that a sampler can run."""

from dataclasses import replace

from zoo.spec.error import SpecError
from zoo.spec.expr import Expr
from zoo.spec.noise import Noise
from zoo.spec.statements import Parameter, Process, Spec
from zoo.transform.chains import write_chain
from zoo.transform.coordinates import write_parameter
from zoo.transform.draft import Draft
from zoo.transform.guided import write_guided
from zoo.transform.noncentred import write_errors, write_recursion
from zoo.transform.sketched import write_made_from_sketch, write_sketch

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
        if isinstance(statement, Parameter) and (coordinates or form == "guided"):
            write_parameter(out, statement, guided=form == "guided" and not linear)
        elif not isinstance(statement, Process):
            out.add(statement)
        elif statement.sketch and form != "guided":
            continue
        elif statement.noise is None:
            write_recursion(out, statement, None)
        elif form == "centred":
            write_chain(out, statement, statement.noise)
        elif form == "guided" and statement.guide:
            write_guided(out, statement, statement.noise, statement.guide, linear)
        elif statement.sketch:
            write_sketch(out, model, statement, statement.noise, errors)
        elif form == "guided" and statement.made_from:
            write_made_from_sketch(out, statement, statement.noise)
        else:
            shared = errors.pop(statement.noise, None)
            write_recursion(out, statement, shared or write_errors(out, statement, statement.noise))
    return replace(model, statements=tuple(out.statements), parameterisation=form).pruned()
