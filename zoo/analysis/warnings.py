"""What a reader must know before quoting a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

OTHER_MODE, START_DEPLETION, PRIOR_CONFLICT = "other-mode", "start-depletion", "prior-conflict"
RETRIED, DATA, ASSUMPTION, PROJECTION = "retried", "data", "assumption", "projection"
# These put the estimates in doubt.
QUALIFYING = (OTHER_MODE, START_DEPLETION, PRIOR_CONFLICT, ASSUMPTION, PROJECTION)


@dataclass(frozen=True)
class Caveat:
    """One warning. Its message ends by saying what to do next."""

    kind: str
    message: str


def rounded(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def of_data(notes: Sequence[str]) -> list[Caveat]:
    advice = "Check with `zoo data show` that the data were read as you meant."
    return [Caveat(DATA, f"{note.rstrip('.')}. {advice}") for note in notes]


def of_attempts(backend: str, attempts: Sequence[Mapping[str, Any]]) -> list[Caveat]:
    if len(attempts) < 2:
        return []
    first, last = ("; ".join(attempts[place]["faults"]) for place in (0, -1))
    ending = (
        "The last did not converge either, so do not quote it: read its message, and try firmer"
        " priors or a simpler model."
        if last
        else "The last converged, and only its draws are used. This posterior is hard to sample,"
        " so check that another seed or backend agrees."
    )
    history = f"the first: {first}"
    if change := attempts[-1].get("change"):
        history += f"; the last {change}"
    return [Caveat(RETRIED, f"{backend} took {len(attempts)} attempts ({history}). {ending}")]
