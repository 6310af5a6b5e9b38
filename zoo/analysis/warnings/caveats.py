"""What a reader must know before quoting a fit."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

OTHER_MODE, START_DEPLETION, PRIOR_CONFLICT = "other-mode", "start-depletion", "prior-conflict"
RETRIED, DATA, ASSUMPTION, PROJECTION = "retried", "data", "assumption", "projection"
COLLAPSE, IMPLAUSIBLE = "collapse", "implausible"
RETROSPECTIVE, MISFIT, NO_CONTRAST = "retrospective", "misfit", "no-contrast"
# These put the estimates in doubt.
SERIOUS = (
    COLLAPSE, IMPLAUSIBLE, OTHER_MODE, START_DEPLETION, PRIOR_CONFLICT, RETROSPECTIVE, MISFIT,
    NO_CONTRAST, ASSUMPTION, PROJECTION,
)  # fmt: skip


@dataclass(frozen=True)
class Remedy:
    """The settings that answer a warning, with their values as a comparison file has them."""

    priors: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # a scenario's other keys
    sampling: dict[str, Any] = field(default_factory=dict)
    stock_priors: bool = False
    text: str = ""  # a sentence with what to paste and where, which `config.remedies` writes

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments that make `zoo.compare` or `zoo.survey` follow it."""
        named = {"priors": self.priors, "options": self.options, "stock_priors": self.stock_priors}
        return {name: value for name, value in named.items() if value} | self.sampling


def as_json(remedy: Remedy | None) -> str:
    """A remedy's arguments, for a table. With no remedy, they are an empty object."""
    return json.dumps(remedy.arguments if remedy else {}, ensure_ascii=False)


@dataclass(frozen=True)
class Caveat:
    """One warning. Its message ends by saying what to do next.

    It has a remedy where settings can do that, and not where it takes the user's own knowledge.
    """

    kind: str
    message: str
    remedy: Remedy | None = field(default=None, compare=False)
    stock: str = ""  # the one of several that it bears on, or else all

    @property
    def arguments(self) -> str:
        return as_json(self.remedy)


def rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def of_data(notes: Sequence[str]) -> list[Caveat]:
    """A warning for each note that the data's reader left."""
    advice = "Check with `zoo data show` that the data were read as you meant."
    return [Caveat(DATA, f"{note.rstrip('.')}. {advice}") for note in notes]
