"""The ways to fish a stock in a projection: a constant catch, a share of Fmsy, or a rule."""

import math
from dataclasses import dataclass

import numpy as np

from zoo.spec.statements import Array


@dataclass(frozen=True)
class Rule:
    """A harvest control rule.

    F/Fmsy is `target` from B/Bmsy = `trigger` up, and falls in a line to 0 at `limit`.
    """

    name: str
    target: float
    trigger: float = 0.0
    limit: float = 0.0
    max_change: float = math.nan  # of the catch from one year to the next, as a share

    def fishing(self, biomass: Array) -> Array:
        if self.trigger == self.limit:
            return self.target * (biomass >= self.trigger)
        return self.target * np.clip((biomass - self.limit) / (self.trigger - self.limit), 0, 1)

    def limited(self, catch: Array, before: Array) -> Array:
        """The catch, held within `max_change` of the one before.

        A closed fishery may reopen at any catch, since no share of 0 would ever open it.
        """
        if math.isnan(self.max_change):
            return catch
        held = np.clip(catch, (1 - self.max_change) * before, (1 + self.max_change) * before)
        return np.where(before > 0, held, catch)


@dataclass(frozen=True)
class CatchLevel:
    """One catch option of a projection.

    One of `catch`, `f_fraction` and `rule` is set. It applies after the `interim` catches.
    """

    catch: float = math.nan
    fraction: float = math.nan  # of the last observed catch
    f_fraction: float = math.nan
    rule: Rule | None = None
    interim: tuple[float, ...] = ()
    stock: str = ""  # whose option it is, where the model has several

    @property
    def feedback(self) -> Rule | None:
        """What sets the catch from the state of the stock, if anything does."""
        return self.rule if math.isnan(self.f_fraction) else Rule("", self.f_fraction)
