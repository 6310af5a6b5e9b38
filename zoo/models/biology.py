"""The life history that age-structured models share: growth, weight, maturity and recruitment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zoo.data.stock import Array
from zoo.spec import Expr, SpecError
from zoo.spec.expr import Value

KG_IN_A_TONNE = 1000


@dataclass(frozen=True)
class Growth:
    """Von Bertalanffy's curve in Schnute's form: `L1` and `L2` are the lengths at two ages."""

    L1: float
    L2: float
    k: float
    age1: float = 1.0
    age2: float = 10.0

    def length(self, age: ArrayLike) -> Array:
        grown = np.expm1(-self.k * (np.asarray(age, dtype=float) - self.age1))
        share = grown / np.expm1(-self.k * (self.age2 - self.age1))
        return np.asarray(self.L1 + (self.L2 - self.L1) * share)


def weight_at(length: Array, a: float, b: float) -> Array:
    """a length^b, in the units of `a`."""
    return a * length**b


def maturity_at(ages: ArrayLike, shares: ArrayLike) -> Array:
    """The share mature at whole ages. `shares` starts at age 0, and its last holds ever after."""
    known = np.asarray(shares, dtype=float)
    if known.ndim != 1 or not ((known >= 0) & (known <= 1)).all() or not known.any():
        raise SpecError("maturity: expected a list of shares from 0 to 1, not all of them 0")
    return np.asarray(known[np.minimum(np.asarray(ages, dtype=int), len(known) - 1)])


def beverton_holt(depletion: Value, steepness: Value) -> Expr:
    """Recruits over R0, where spawning biomass is this share of its unfished level."""
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)  # type: ignore[return-value]


def equilibrium_recruits(spawning_ratio: Value, steepness: Value) -> Expr:
    """Recruits over R0 in the long run, where each recruit spawns this share of an unfished one's.

    It is negative where the stock cannot replace itself.
    """
    return (4 * steepness - (1 - steepness) / spawning_ratio) / (5 * steepness - 1)  # type: ignore[return-value]
