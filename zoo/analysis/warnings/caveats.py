"""What a reader must know before quoting a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

OTHER_MODE, START_DEPLETION, PRIOR_CONFLICT = "other-mode", "start-depletion", "prior-conflict"
RETRIED, DATA, ASSUMPTION, PROJECTION = "retried", "data", "assumption", "projection"
# These put the estimates in doubt.
SERIOUS = (OTHER_MODE, START_DEPLETION, PRIOR_CONFLICT, ASSUMPTION, PROJECTION)


@dataclass(frozen=True)
class Caveat:
    """One warning. Its message ends by saying what to do next."""

    kind: str
    message: str


def rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def of_data(notes: Sequence[str]) -> list[Caveat]:
    """A warning for each note that the data's reader left."""
    advice = "Check with `zoo data show` that the data were read as you meant."
    return [Caveat(DATA, f"{note.rstrip('.')}. {advice}") for note in notes]
