"""A production model's priors from what CMSY's second file says of a stock."""

from collections.abc import Collection

from zoo.data.dataset import Hints
from zoo.models.stand_ins import RESILIENCE
from zoo.spec.distributions import Distribution, uniform
from zoo.spec.stated import lognormal_between

ON_GROWTH = ("r", "Fmsy", "resilience")


def stock_priors(hints: Hints, already_set: Collection[str]) -> dict[str, Distribution]:
    """`already_set` names the user's own priors and options, which stand."""
    priors = {}
    growth = hints.r_range or RESILIENCE.get(hints.resilience or "")
    if growth and not any(name in already_set for name in ON_GROWTH):
        # CMSY's r is Schaefer's, so half of it is Fmsy whatever the curve.
        priors["Fmsy"] = lognormal_between(growth[0] / 2, growth[1] / 2)
    if hints.depletion_range and "D" not in already_set:
        priors["D"] = uniform(*hints.depletion_range)
    return priors


def lacking(hints: Hints) -> list[str]:
    """A note on each prior that the file does not give."""
    given = {"r": hints.r_range or hints.resilience, "the first depletion": hints.depletion_range}
    return [
        f"the stock has no range for {name}, so it takes no prior on that from its file"
        for name, found in given.items()
        if not found
    ]
