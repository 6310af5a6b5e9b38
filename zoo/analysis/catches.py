"""The catch that a scenario was fitted to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Catches:
    """The reported catch of all fleets together, in each year for which it is known."""

    years: list[int]
    totals: list[float]
    in_numbers: bool = False  # of fish, so that it cannot be set against a yield in weight
