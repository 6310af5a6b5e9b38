"""Distributions as people state them: by a range, or by a centre and a cv."""

import math
from statistics import NormalDist

from zoo.spec.distributions import Distribution, beta, gamma, lognormal
from zoo.spec.error import SpecError

RANGE_SDS = 2 * NormalDist().inv_cdf(0.975)  # from the 2.5% point to the 97.5% point


def sigma_of(cv: float) -> float:
    """The sd of the log of a lognormal with this cv."""
    return math.sqrt(math.log1p(cv * cv))


def lognormal_between(lower: float, upper: float) -> Distribution:
    if not 0 < lower < upper < math.inf:
        raise SpecError(f"a range runs upwards from above 0, unlike [{lower:g}, {upper:g}]")
    return lognormal(math.sqrt(lower) * math.sqrt(upper), math.log(upper / lower) / RANGE_SDS)


def lognormal_by_cv(median: float, cv: float) -> Distribution:
    _check_cv(cv)
    return lognormal(median, sigma_of(cv))


def gamma_by_cv(mean: float, cv: float) -> Distribution:
    _check_cv(cv)
    if mean <= 0:
        raise SpecError(f"gamma: mean must be above 0, not {mean:g}")
    return gamma(cv**-2, cv**-2 / mean)


def beta_by_cv(mean: float, cv: float) -> Distribution:
    _check_cv(cv)
    if not 0 < mean < 1:
        raise SpecError(f"beta: mean must be between 0 and 1, not {mean:g}")
    widest = math.sqrt((1 - mean) / mean)
    if cv >= widest:
        raise SpecError(f"beta: with a mean of {mean:g}, cv must be below {widest:.3g}")
    size = (widest / cv) ** 2 - 1
    return beta(mean * size, (1 - mean) * size)


def _check_cv(cv: float) -> None:
    if not 1e-9 <= cv <= 1e9:
        raise SpecError(f"cv must be above 0, and not extreme, unlike {cv:g}")
