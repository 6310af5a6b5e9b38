"""Parameterisations: each turns a model with latent processes into one that a sampler can run.

Start at `parameterise`, below. `centred.py`, `noncentred.py`, `guided.py` and `sketched.py` each
write a process in one way, into the `Draft` of `draft.py`. `coordinates.py` and `warp.py` change
the variables of the parameters.
"""

from dataclasses import replace

from zoo.spec.distributions import Bounded, Noise
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr
from zoo.spec.statements import Parameter, Process, Spec
from zoo.transform.bounded import write_bounded
from zoo.transform.centred import write_centred
from zoo.transform.coordinates import write_parameter
from zoo.transform.draft import Draft
from zoo.transform.guided import write_guided
from zoo.transform.noncentred import write_errors, write_recursion
from zoo.transform.sketched import write_made_from_sketch, write_sketch

PARAMETERISATIONS = ("auto", "centred", "noncentred", "guided")


def parameterise(
    model: Spec,
    form: str = "auto",
    coordinates: bool = False,
    linear: bool = False,
    look_ahead: bool = True,
) -> Spec:
    """The model with the same posterior, in the coordinates of this parameterisation.

    In the guided form, a process with no guide is non-centred. That form samples parameters as the
    model recommends; the others do so only if asked for `coordinates`. With `linear`, guided states
    are linear in what is sampled. Without `look_ahead`, later data do not guide them, which suits a
    stock on its floor.
    """
    if form not in PARAMETERISATIONS:
        raise SpecError(f"parameterisation: {form!r} is not one of {', '.join(PARAMETERISATIONS)}")
    form = "guided" if form == "auto" else form
    out = Draft(model)
    errors: dict[Noise, list[Expr]] = {}
    for statement in model.statements:
        if isinstance(statement, Parameter) and isinstance(statement.prior, Bounded):
            write_bounded(out, statement, statement.prior)
        elif isinstance(statement, Parameter) and (coordinates or form == "guided"):
            write_parameter(out, statement, guided=form == "guided" and not linear)
        elif not isinstance(statement, Process):
            out.add(statement)
        elif statement.sketch and form != "guided":
            continue
        elif statement.noise is None:
            write_recursion(out, statement, None)
        elif form == "centred":
            write_centred(out, statement, statement.noise)
        elif form == "guided" and statement.guide:
            write_guided(out, statement, statement.noise, statement.guide, linear, look_ahead)
        elif statement.sketch:
            write_sketch(out, model, statement, statement.noise, errors)
        elif form == "guided" and statement.made_from:
            write_made_from_sketch(out, statement, statement.noise)
        else:
            shared = errors.pop(statement.noise, None)
            write_recursion(out, statement, shared or write_errors(out, statement, statement.noise))
    return replace(model, statements=tuple(out.statements), parameterisation=form).pruned()
