"""The two laws that are no family of priors: fat-tailed errors, and counts in categories."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zoo.spec.axes import Axes, Axis, names_of, without
from zoo.spec.distributions import REAL, Distribution, Interval
from zoo.spec.expr import Expr, Value, lift
from zoo.spec.functions import exp, log, named, total
from zoo.spec.operations import Array, flat, shaped

FAT_TAIL_DEGREES = 3
_THIN, _FAT = 1 / math.sqrt(2 * math.pi), 2 / (math.pi * math.sqrt(3))


@dataclass(frozen=True)
class FatTailed(Distribution):
    """Normal(mean, sd), but for a share from Student's t of that centre and scale."""

    def __post_init__(self) -> None:
        pass

    @property
    def support(self) -> Interval:
        return REAL

    def written_out(self, value: Expr) -> Expr:
        """Its log density, for a target that has no mixtures."""
        mean, sd, share = self.args
        squared = named("jump_squared", ((value - mean) / sd) ** 2)
        thin, fat = _THIN * exp(-squared / 2), _FAT / (1 + squared / 3) ** 2
        return log((1 - share) * thin + share * fat) - log(sd)

    def log_density(self, value: Any, args: list[Any]) -> Any:
        mean, sd, share = args
        squared = ((value - mean) / sd) ** 2
        thin, fat = _THIN * np.exp(-squared / 2), _FAT / (1 + squared / 3) ** 2
        return np.log(((1 - share) * thin + share * fat) / sd)

    def draw(self, args: list[Any], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        mean, sd, share = args
        thin, is_fat = rng.standard_normal(shape), rng.random(shape) < share
        return np.asarray(
            mean + sd * np.where(is_fat, rng.standard_t(FAT_TAIL_DEGREES, shape), thin)
        )


def fat_tailed_normal(mean: Value, sd: Value, share: Value) -> FatTailed:
    return FatTailed("fat_tailed", (lift(mean), lift(sd), lift(share)))


@dataclass(frozen=True)
class Multinomial(Distribution):
    """Counts along `categories`. They need not be whole, as with an effective sample size."""

    categories: Axis = field(kw_only=True)

    def __post_init__(self) -> None:
        pass

    @property
    def support(self) -> Interval:
        return (0.0, math.inf)

    def log_mass(self, counts: Array, shares: Array, axes: Axes) -> Array:
        """One term for each sample."""
        from scipy.special import gammaln, xlogy

        counts, shares = self._by_sample(counts, axes), self._by_sample(shares, axes)
        terms = gammaln(counts.sum(-1) + 1) + (xlogy(counts, shares) - gammaln(counts + 1)).sum(-1)
        return flat(terms, without(axes, [self.categories.name]))

    def expected(self, counts: Array, shares: Array, axes: Axes) -> Array:
        sizes = self._by_sample(counts, axes).sum(-1, keepdims=True)
        return self._as_before(sizes * self._by_sample(shares, axes), axes)

    def redrawn(self, counts: Array, shares: Array, axes: Axes, rng: np.random.Generator) -> Array:
        """New samples of the same sizes, rounded. Those whose shares are no numbers get none."""
        sizes, shares = self._by_sample(counts, axes).sum(-1), self._by_sample(shares, axes)
        sound = (shares >= 0).all(-1, keepdims=True)
        drawn = rng.multinomial(np.rint(sizes).astype(int), np.where(sound, shares, 0))
        return self._as_before(np.where(sound, drawn, np.nan), axes)

    def _dimension(self, axes: Axes) -> int:
        return names_of(axes).index(self.categories.name) - len(axes)

    def _by_sample(self, array: Array, axes: Axes) -> Array:
        return np.moveaxis(shaped(array, axes), self._dimension(axes), -1)

    def _as_before(self, array: Array, axes: Axes) -> Array:
        return flat(np.moveaxis(array, -1, self._dimension(axes)), axes)


def multinomial(weights: Expr, categories: Axis) -> Multinomial:
    """Counts fall into the categories in proportion to `weights`. The data give each total."""
    return Multinomial(
        "multinomial", (weights / total(weights, categories),), categories=categories
    )
