"""The stages that a fit reports, and what to say of one that the time limit cut short."""

from typing import Literal

Phase = Literal["loading", "starting", "building", "sampling", "checking"]

# What a fit is doing in each phase, and what besides a longer limit may help.
DOING: dict[str, tuple[str, str]] = {
    "loading": ("while its process was loading, before attempt 1", "leave it unset"),
    "starting": (
        "while finding starting values for attempt 1",
        "check the priors with --prior-only, or fit fewer years",
    ),
    "building": ("while building the program", "try another backend, which may build sooner"),
    "sampling": ("while sampling", "ask for less warm-up or fewer draws, or try another backend"),
    "checking": (
        "while checking the draws",
        "ask for fewer draws, or a shorter projection if there is one",
    ),
}
RETRIED = "The limit is for all attempts together, and the earlier ones were not good enough"


def stage(attempt: int, phase: Phase) -> str:
    """The words for a fit's progress bar. Attempts count from 1."""
    return f"attempt {attempt}, {phase}"


def out_of_time(limit: float, share: float, last: str) -> str:
    """Why a fit has no result, and what to try, given the `last` stage that it reported."""
    attempt, _, phase = last.rpartition(", ")
    doing, advice = DOING.get(phase, (f"while {phase}", "ask for less work"))
    where = " ".join(filter(None, [attempt and f"in {attempt},", doing]))
    done = f" ({share:.0%} done)" if 0 < share < 1 else ""
    retried = "" if attempt in ("", "attempt 1") else f". {RETRIED}"
    return (
        f"it was stopped at the time limit of {limit:g} s, {where}{done}."
        f" Raise time_limit, or {advice}{retried}"
    )
