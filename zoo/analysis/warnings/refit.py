"""What a model would have given under another prior, for the warnings to weigh."""

from dataclasses import dataclass
from typing import Protocol

from zoo.spec.distributions import Distribution
from zoo.spec.evaluate import Values


@dataclass(frozen=True)
class Refit:
    """A rough fit under another prior: its draws, and how well it fits the data."""

    log_factor: float  # the log Bayes factor against the model as it is
    values: Values


class Refitter(Protocol):
    """What can fit a model again under another prior."""

    def with_prior(self, name: str, prior: Distribution) -> Refit | None:
        """A rough fit with this prior on the parameter, or None if none can be made."""
