"""Statements that condition a model, or that are worked out only after it has been fitted.

Each is a `Density` or a `Let`, so a renderer writes it, or prunes it, as it would any other.
"""

from dataclasses import dataclass, field

from zoo.spec.expr import Ref
from zoo.spec.statements import Density, Let, Spec


@dataclass(frozen=True, eq=False)
class Threshold(Density):
    """No draw may have its `subject` above the `limit`.

    The term is a skirt: 0 up to the limit, and falling smoothly beyond. So the draws that lie
    within the limit are exactly those of the model with a wall there.
    """

    subject: str = field(kw_only=True)
    limit: float = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Cut(Density):
    """The data may not update `subject`: the target is p(subject) p(the rest | subject, data).

    That is the usual posterior divided by Z(subject), the evidence given the subject. The term
    stands for -log Z, as a sum of curves whose `weights` are fitted by `zoo.initialise.cuts`.
    """

    subject: Ref = field(kw_only=True)
    weights: str = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Saved(Let):
    """Worked out from the draws, and stored in a group of its own. No summary includes it."""

    group: str = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class Assumption(Let):
    """A number that should stay within `limit`. `about` says what has gone wrong if it does not.

    It changes no density: it is checked on the priors before a fit, and on the draws after.
    """

    limit: float = field(kw_only=True)


def needs_chains(model: Spec) -> bool:
    """Thresholds and cuts are met by what a run does with its chains, and not by the density."""
    return any(isinstance(each, Threshold | Cut) for each in model.statements)
