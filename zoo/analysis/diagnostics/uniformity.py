"""Whether ranks are uniform, by their ECDF and simultaneous bands (Säilynoja et al. 2022).

The bands in arviz-stats 0.8 (`ecdf_utils.ecdf_pit`) are for continuous values, and ranks have ties.
Of 20,000 sets of 200 uniform ranks, 2.0% left its 99% band and 1.0% this one; with 500 ranks, 3.4%
and 1.1%. It also gives no p-value.
"""

from functools import cache

import numpy as np
from scipy.stats import binom

from zoo.spec.statements import Array

DRAWS = 99  # so a rank runs from 0 to 99
LEVEL = 0.01
CUTS = np.arange(2, DRAWS + 1, 2)
EXPECTED = CUTS / (DRAWS + 1)
SIMULATIONS = 50_000


def ecdf(ranks: Array) -> Array:
    """The share of the ranks that lie below each of `CUTS`."""
    return np.asarray((ranks[:, None] < CUTS).mean(axis=0))


def _extremeness(counts: Array, size: int) -> Array:
    """The smallest two-sided binomial tail probability along an ECDF's counts."""
    possible = np.arange(size + 1)[:, None]
    tails = 2 * np.minimum(
        binom.cdf(possible, size, EXPECTED), binom.sf(possible - 1, size, EXPECTED)
    )
    return np.asarray(tails[counts, np.arange(len(CUTS))].min(axis=-1))


@cache
def _under_uniformity(size: int) -> Array:
    shares = np.diff(EXPECTED, prepend=0, append=1)
    counts = np.random.default_rng(0).multinomial(size, shares, SIMULATIONS).cumsum(axis=1)[:, :-1]
    return np.sort(_extremeness(counts, size))


def p_value(ranks: Array) -> float:
    """The chance that uniform ranks give an ECDF as extreme as this one."""
    observed = _extremeness(np.rint(ecdf(ranks) * len(ranks)).astype(int), len(ranks))
    return float(
        (np.searchsorted(_under_uniformity(len(ranks)), observed, "right") + 1) / (SIMULATIONS + 1)
    )


def band(size: int, level: float) -> tuple[Array, Array]:
    """The band that the ECDF of `size` uniform ranks leaves, anywhere, with chance `level`."""
    pointwise = np.quantile(_under_uniformity(size), level) / 2
    return binom.ppf(pointwise, size, EXPECTED) / size, binom.isf(pointwise, size, EXPECTED) / size
