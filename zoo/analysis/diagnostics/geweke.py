"""Geweke's (1992) test that the start of a chain has the same mean as its end."""

import math

import numpy as np
from scipy.special import stdtr

from zoo.analysis.diagnostics.autocorrelation import autocovariance, normal_scores
from zoo.analysis.variables import in_chunks
from zoo.spec.statements import Array

# Nominal, over all variables and chains. Real chains have heavier tails than the test assumes,
# and this keeps the measured rate under 1 in 100.
LEVEL = 0.002


def spectrum_at_zero(series: Array) -> Array:
    """The spectral density at frequency 0, by a Yule-Walker autoregression of AIC's order."""
    length = series.shape[-1]
    highest = min(length - 1, int(10 * math.log10(length)))
    covariance = autocovariance(series, highest)
    variance = covariance[..., 0]
    weights = np.zeros((*variance.shape, 0))
    with np.errstate(all="ignore"):
        best_aic, spectrum = length * np.log(variance), variance * length / (length - 1)
        for order in range(1, highest + 1):  # Levinson and Durbin's recursion
            explained = (weights * covariance[..., order - 1 : 0 : -1]).sum(axis=-1)
            partial = ((covariance[..., order] - explained) / variance)[..., None]
            weights = np.concatenate([weights - partial * weights[..., ::-1], partial], axis=-1)
            variance = variance * (1 - partial[..., 0] ** 2)
            aic = length * np.log(variance) + 2 * order
            candidate = (
                variance * length / np.float64(length - order - 1) / (1 - weights.sum(axis=-1)) ** 2
            )
            spectrum = np.where(aic < best_aic, candidate, spectrum)
            best_aic = np.fmin(aic, best_aic)
    return np.asarray(spectrum)


def windows(draws: Array) -> tuple[Array, Array]:
    """The first tenth and the last half, cut where R's coda cuts them."""
    count = draws.shape[-1]
    early_end, late_start = math.ceil(1 + 0.1 * (count - 1)), math.floor(count - 0.5 * (count - 1))
    return draws[..., :early_end], draws[..., late_start - 1 :]


def z_scores(draws: Array) -> Array:
    """coda's z for each series along the last dimension."""
    early, late = windows(draws)
    variance = sum(spectrum_at_zero(part) / part.shape[-1] for part in (early, late))
    with np.errstate(all="ignore"):
        return np.asarray((early.mean(axis=-1) - late.mean(axis=-1)) / np.sqrt(variance))


def p_values(draws: Array) -> Array:
    """Each variable's p-value for drift, corrected for all variables, chains and tests.

    `draws` are (variable, chain, draw).

    coda's z has heavy tails, from skewed variables and from a spectrum fitted to 100 draws. So
    the test is made on normal scores, and takes the spectrum from the last halves of the chains:
    a stationary chain has the same one throughout. A slow, steady drift barely shows between two
    windows, so the slope of each whole chain is tested too.
    """
    p = np.concatenate([_least_p(draws[some]) for some in in_chunks(draws)])
    return np.asarray(np.minimum(2 * p * len(draws) * draws.shape[1], 1))


def _least_p(draws: Array) -> Array:
    variables, _, length = draws.shape
    scores = normal_scores(draws.reshape(variables, -1)).reshape(draws.shape)
    early, late = windows(scores)
    apart = (early.mean(axis=-1) - late.mean(axis=-1)) / math.hypot(
        early.shape[-1] ** -0.5, late.shape[-1] ** -0.5
    )
    line = np.linspace(-1, 1, length)
    line /= np.linalg.norm(line)
    slope = scores @ line
    steady = scores - slope[..., None] * line
    return np.asarray(np.minimum(_p_value(apart, late), _p_value(slope, steady)))


def _p_value(contrast: Array, steady: Array) -> Array:
    """The p-value of each variable's largest contrast, scaled by `steady`'s spectrum at zero."""
    own = spectrum_at_zero(steady)
    with np.errstate(all="ignore"):
        z = np.abs(contrast) / np.sqrt(np.maximum(own, own.mean(axis=1, keepdims=True)))
    degrees = max(steady[0].size / 20, 3)
    return np.asarray(2 * stdtr(degrees, -np.nan_to_num(z).max(axis=1)))
