"""Statistics of autocorrelated draws, for many variables at once.

The libraries' own are slower, and a default run needs these for every fit and pair of fits. On 4
chains of 1,000 draws, arviz-stats 0.8's `mcse` takes 1.03 s for 800 series, where
`variance_of_mean` takes 0.09 s and gives the degrees of freedom too. Normal scores for 200 series
take 0.17 s through SciPy's `rankdata`, and 0.10 s here.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from zoo.spec.statements import Array


def autocovariance(series: Array, lags: int) -> Array:
    """The autocovariance about the mean, along the last dimension, at lags 0 to `lags`."""
    length = series.shape[-1]
    size = fft.next_fast_len(length + lags, real=True)
    spectrum = fft.rfft(series - series.mean(axis=-1, keepdims=True), size)
    return np.asarray(
        fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., : lags + 1] / length
    )


def normal_scores(draws: Array) -> Array:
    """Each row's values replaced by the normal quantiles of their ranks. Ties share a score."""
    count = draws.shape[-1]
    order = np.argsort(draws, axis=-1)
    ordered = np.take_along_axis(draws, order, axis=-1)
    opens = np.ones(draws.shape, bool)
    opens[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    starts = np.flatnonzero(opens)
    lengths = np.diff(starts, append=opens.size)
    table = ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    by_rank = np.repeat(table[2 * (starts % count) + lengths - 1], lengths)
    scores = np.empty(draws.shape)
    np.put_along_axis(scores, order, by_rank.reshape(draws.shape), axis=-1)
    return scores


def variance_of_mean(draws: Array) -> tuple[Array, Array]:
    """The Monte Carlo variance of the mean of (..., chain, draw), and its degrees of freedom.

    Geyer's initial positive sequence, on autocovariances about the mean of all chains. The
    estimate may not fall below half of that for independent draws.
    """
    chains, length = draws.shape[-2:]
    lags = 2 * (min(length // 2, 400) // 2) - 1 if length >= 4 else 1
    between = draws.mean(axis=-1).var(axis=-1)[..., None]
    covariance = autocovariance(draws, lags).mean(axis=-2) + between
    pairs = covariance[..., ::2] + covariance[..., 1::2]
    positive = np.logical_and.accumulate(pairs > 0, axis=-1)
    spectrum = np.maximum(
        2 * (pairs * positive).sum(axis=-1) - covariance[..., 0], covariance[..., 0] / 2
    )
    window = 4 * np.maximum(positive.sum(axis=-1), 1) - 1
    return spectrum / (chains * length), chains * length / window
