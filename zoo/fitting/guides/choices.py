"""The record, kept in a model, of the coordinates that were chosen for it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from zoo.spec.expr import ZERO
from zoo.spec.statements import Centring, DerivedGuide, Parameter, Process, Spec, Statement
from zoo.transform.derived import is_read
from zoo.transform.fed_back import feedback_of
from zoo.transform.whitened import Whitening

CLOSE = 3.0  # a misfit under which the errors can be integrated out by their Gaussian approximation


@dataclass(frozen=True, eq=False)
class Choices(Statement):
    """What was derived, in sentences, and the misfit that is left. It defines nothing."""

    sentences: tuple[str, ...]
    misfit: float | None


def recorded(model: Spec, misfit: float | None) -> Spec:
    return replace(model, statements=(*model.statements, Choices(tuple(_words(model)), misfit)))


def choices_in(model: Spec) -> list[str]:
    return [sentence for each in model.of(Choices) for sentence in each.sentences]


def is_close(model: Spec) -> bool | None:
    """Whether derived coordinates make the errors nearly standard normal. None with none."""
    misfits = [each.misfit for each in model.of(Choices) if each.misfit is not None]
    return misfits[0] < CLOSE if misfits else None


def _words(model: Spec) -> Iterator[str]:
    for each in model.statements:
        if feedback_of(each):
            yield f"Each {each.defines[0]} is sampled given the states that it meets."
        elif isinstance(each, Parameter) and isinstance(hint := each.coordinate, Centring):
            if hint.precision == ZERO:
                yield f"{each.ref.name} is non-centred."
            else:
                yield f"{each.ref.name} is partly centred, by what the data say of each entry."
        elif isinstance(each, Process) and each.noise:
            names = " and ".join(each.state_names)
            if isinstance(each.guide, DerivedGuide) and is_read(model, each):
                yield f"The guide for {names} is derived from the observations."
            elif isinstance(each.guide, DerivedGuide | None):
                yield f"The process of {names} is non-centred."
        elif isinstance(each, Whitening):
            yield "The latent errors are sampled together, through a fitted Gaussian approximation."
