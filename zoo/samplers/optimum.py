"""What the optimisers ask of a model, before their libraries are loaded."""

from dataclasses import replace

from zoo.spec.simulate import has_centred_form
from zoo.spec.space import Space
from zoo.spec.statements import Spec
from zoo.transform import parameterise
from zoo.transform.bounded import BoundsJacobian

LARGEST_SE = 30.0  # on the log scale; beyond it, a Hessian is singular in all but rounding


def for_mode(model: Spec, form: str) -> Spec:
    """The model in its own coordinates, whatever the form: a mode moves with the coordinates."""
    spec = parameterise(model, "centred")
    kept = (each for each in spec.statements if not isinstance(each, BoundsJacobian))
    return replace(spec, statements=tuple(kept))


def for_laplace(model: Spec, form: str) -> Spec:
    """The model in linear guided coordinates, whatever the form.

    Laplace's approximation is the same under any linear map, and is solved most easily in this one.
    """
    return parameterise(model, "guided", coordinates=True, linear=True)


def for_sparse_laplace(model: Spec, form: str) -> Spec:
    """The model with `for_laplace`'s parameters, but with centred states if it can have them."""
    if not has_centred_form(model):
        return for_laplace(model, form)
    return parameterise(model, "centred", coordinates=True)


def nothing_to_maximise(spec: Spec) -> str:
    """The refusal of a model whose only unknowns are the states that would be integrated out."""
    if Space(spec).latent.all():
        return "every parameter is fixed, so there is nothing to maximise over"
    return ""
