"""Parameterisations: each turns a model with latent processes into one that a sampler can run.

Start at `parameterise`, below. `centred.py`, `noncentred.py`, `guided.py` and `sketched.py` each
write a process in one way, into the `Draft` of `draft.py`. `derived.py` reads a guide off the
model's observations, and `coupled.py` filters a few states together. `coordinates.py`,
`hierarchical.py` and `warp.py` change the variables of the parameters, `fed_back.py` those of
errors that drive a loop, and `whitened.py` those of all latent errors together.
"""

from dataclasses import replace

from zoo.spec.distributions import Bounded, Noise
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr
from zoo.spec.statements import Centring, DerivedGuide, Parameter, Process, Spec
from zoo.transform.bounded import write_bounded
from zoo.transform.centred import write_centred
from zoo.transform.coordinates import write_parameter
from zoo.transform.coupled import is_coupled, write_coupled
from zoo.transform.derived import as_derived
from zoo.transform.draft import Draft
from zoo.transform.fed_back import feedback_of, with_hint, write_fed_back
from zoo.transform.guided import Pulls, Style, as_written, write_guided
from zoo.transform.hierarchical import write_partly_centred
from zoo.transform.noncentred import write_errors, write_recursion
from zoo.transform.sketched import write_made_from_sketch, write_sketch
from zoo.transform.whitened import Whitening, whitened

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
    style, whitening = Style(linear, look_ahead), None
    if linear or not look_ahead:
        model = _without_feedback(model)
    for statement in model.statements:
        if isinstance(statement, Parameter) and isinstance(statement.prior, Bounded):
            write_bounded(out, statement, statement.prior)
        elif isinstance(statement, Whitening):
            whitening = statement if form == "guided" and look_ahead else None
        elif form == "guided" and (feedback := feedback_of(statement)):
            write_fed_back(out, model, statement, feedback)
        elif isinstance(statement, Parameter) and isinstance(statement.coordinate, Centring):
            # An optimum is over the parameters themselves.
            if form == "guided" and (statement.latent or not linear):
                write_partly_centred(out, statement, statement.coordinate)
            else:
                out.add(replace(statement, coordinate=None))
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
        elif form == "guided" and (pulls := _pulls(out, model, statement)):
            if style == Style() and is_coupled(statement, statement.noise, pulls):
                write_coupled(out, statement, statement.noise, pulls)
            else:
                write_guided(out, statement, statement.noise, pulls, style)
        elif statement.sketch:
            write_sketch(out, model, statement, statement.noise, errors)
        elif form == "guided" and statement.made_from:
            write_made_from_sketch(out, statement, statement.noise)
        else:
            shared = errors.pop(statement.noise, None)
            write_recursion(out, statement, shared or write_errors(out, statement, statement.noise))
    spec = replace(model, statements=tuple(out.statements), parameterisation=form)
    return (whitened(spec, whitening) if whitening else spec).pruned()


def _pulls(out: Draft, model: Spec, process: Process) -> Pulls | None:
    if isinstance(process.guide, DerivedGuide):
        return as_derived(out, model, process, process.guide)
    return as_written(out, process, process.guide) if process.guide else None


def _without_feedback(model: Spec) -> Spec:
    """The model with no errors fed back, and so with no whitening that was fitted on top."""
    plain = {each: with_hint(each, None) for each in model.statements if feedback_of(each)}
    kept = (each for each in model.statements if not (plain and isinstance(each, Whitening)))
    return replace(model, statements=tuple(plain.get(each, each) for each in kept))
