"""Quick Student-t approximations of a density, by adaptive importance sampling.

They need no gradient, so the cliff at a model's floor does not trouble them. The method is
population Monte Carlo with tempered weights (Cappé et al. 2008; Koblents and Míguez 2015).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.spec.error import SpecError
from zoo.spec.statements import Array

DEGREES = 6
MOST_ROUNDS = 40
COMPONENTS, MIXTURE_ROUNDS = 10, 8
DEFENSIVE_SHARE = 0.1  # of a mixture, left on a wide first part, which bounds the weights
KEPT_SHARE = 0.15  # weights are tempered until their effective size is this share of the points


@dataclass(frozen=True)
class StudentT:
    """A multivariate t with a fixed number of degrees of freedom.

    SciPy's `multivariate_t` takes 4.4 times as long to draw and weigh 400 points in 6 dimensions.
    It also calls a scale matrix singular where two sds differ by a factor of 1e5, as they can here.
    """

    mean: Array
    root: Array  # Cholesky factor of the scale matrix

    @classmethod
    def fitted(cls, points: Array, weights: Array) -> "StudentT":
        mean = weights @ points
        scale = (points - mean).T * weights @ (points - mean)
        return cls(mean, np.linalg.cholesky(scale + 1e-12 * np.eye(len(mean))))

    @property
    def covariance(self) -> Array:
        """The scale matrix, which is the covariance of the normal that this t is made from."""
        return self.root @ self.root.T

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        standard = rng.standard_normal((count, len(self.mean)))
        stretch = np.sqrt(DEGREES / rng.chisquare(DEGREES, (count, 1)))
        return np.asarray(self.mean + stretch * standard @ self.root.T)

    def log_density(self, points: Array) -> Array:
        size = len(self.mean)
        distance = (((points - self.mean) @ np.linalg.inv(self.root).T) ** 2).sum(axis=-1)
        constant = (
            math.lgamma((DEGREES + size) / 2)
            - math.lgamma(DEGREES / 2)
            - size / 2 * math.log(DEGREES * math.pi)
            - np.log(np.diag(self.root)).sum()
        )
        return np.asarray(constant - (DEGREES + size) / 2 * np.log1p(distance / DEGREES))


def tempered(log_weights: Array) -> tuple[Array, float]:
    """Normalised weights raised to the largest power that spreads them enough, and that power."""
    finite = np.isfinite(log_weights)
    if finite.sum() < 2:
        raise SpecError("the model's density is zero wherever its priors put their weight")
    centred = np.where(finite, log_weights - log_weights[finite].max(), -np.inf)
    power = 1.0
    while True:
        weights = np.exp(power * centred)
        weights /= weights.sum()
        if 1 / (weights**2).sum() >= KEPT_SHARE * finite.sum() or power < 1e-200:
            return weights, power
        power *= 0.7


def approximate(
    log_density: Callable[[Array], Array], points: Array, rng: np.random.Generator
) -> StudentT:
    """Move a population of `points` onto the density, and return the t that fits it there."""
    weights, power = tempered(log_density(points))
    settled = 0
    for _ in range(MOST_ROUNDS):
        proposal = StudentT.fitted(points, weights)
        points = proposal.draw(len(points), rng)
        weights, power = tempered(log_density(points) - proposal.log_density(points))
        settled += power > 0.4
        if settled == 3:
            break
    return StudentT.fitted(points, weights)


@dataclass(frozen=True)
class Mixture:
    """A mixture of multivariate t's, to propose points from."""

    parts: list[StudentT]
    shares: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(count, self.shares)
        return np.concatenate(
            [part.draw(n, rng) for part, n in zip(self.parts, counts, strict=True)]
        )

    def log_terms(self, points: Array) -> Array:
        densities = np.array([part.log_density(points) for part in self.parts])
        return np.asarray(densities + np.log(self.shares)[:, None])

    def refitted(self, points: Array, weights: Array) -> "Mixture":
        """One step of weighted EM. The first part stays; a part with too few points goes."""
        owned = _shares(self.log_terms(points)[1:]) * weights
        owned = owned[owned.sum(axis=1) ** 2 > 5 * points.shape[1] * (owned**2).sum(axis=1)]
        if not len(owned):
            return self
        parts = [StudentT.fitted(points, each / each.sum()) for each in owned]
        shares = (1 - DEFENSIVE_SHARE) * owned.sum(axis=1) / owned.sum()
        return Mixture([self.parts[0], *parts], np.append(DEFENSIVE_SHARE, shares))

    def weighted(
        self, log_density: Callable[[Array], Array], count: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Points drawn from the mixture, and their log importance weights."""
        points = self.draw(count, rng)
        return points, log_density(points) - np.logaddexp.reduce(self.log_terms(points))


def _shares(log_terms: Array) -> Array:
    terms = np.exp(log_terms - log_terms.max(axis=0))
    return np.asarray(terms / terms.sum(axis=0))


def adapt_mixture(
    log_density: Callable[[Array], Array], first: StudentT, count: int, rng: np.random.Generator
) -> Mixture:
    """Break one t into several that follow a curved density, with `count` points in each round."""
    points, log_weights = Mixture([first], np.ones(1)).weighted(log_density, count, rng)
    centres = points[rng.choice(count, COMPONENTS, p=tempered(log_weights)[0])]
    parts = [
        StudentT(first.mean, 1.5 * first.root),
        *(StudentT(c, 0.7 * first.root) for c in centres),
    ]
    mixture = Mixture(parts, np.full(len(parts), 1 / len(parts)))
    for _ in range(MIXTURE_ROUNDS):
        points, log_weights = mixture.weighted(log_density, count, rng)
        for _ in range(3):
            mixture = mixture.refitted(points, tempered(log_weights)[0])
    return mixture
