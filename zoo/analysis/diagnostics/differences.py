"""How two samples of one quantity differ, in Monte Carlo standard errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr

from zoo.analysis.diagnostics.autocorrelation import normal_scores, variance_of_mean
from zoo.spec.statements import Array

TAIL, FAR_TAIL = 0.05, 0.01  # a small mode is a large part of a far tail only
ASPECTS = ("location", "spread", "lower tail", "upper tail", "lower tail", "upper tail")
BODY, TAILS, FAR_TAILS = slice(0, 4), slice(2, 4), slice(4, 6)  # of the aspects


@dataclass(frozen=True)
class Layout:
    """The shape of one sample's draws. `ess` is given for independent ones."""

    chains: int
    draws: int
    ess: float | None = None

    @property
    def size(self) -> int:
        return self.chains * self.draws


def pooled_scores(x: Array, y: Array) -> Array:
    """The normal scores of two samples ranked together, as (variable, x's draws and then y's)."""
    both = np.concatenate([each.reshape(len(x), -1) for each in (x, y)], axis=1)
    return normal_scores(both).astype(np.float32)


def differences(scores: Array, layouts: tuple[Layout, Layout], count: int = len(ASPECTS)) -> Array:
    """The difference, its standard error and their degrees of freedom, by row and aspect.

    Each aspect is a mean: of the pooled score, of its size, or of its lying in a tail. Only the
    first `count` are compared.
    """
    edges = [(scores < edge, scores > -edge) for edge in ndtri([TAIL, FAR_TAIL])]
    series = [scores, np.abs(scores), *edges[0], *edges[1]]
    aspects = np.stack(series[:count], axis=1, dtype=np.float32)
    parts = np.split(aspects, [layouts[0].size], axis=-1)
    means = [part.mean(axis=-1, dtype=float) for part in parts]
    # If the fits agree they share a variance. A fit's own would shrink along with a tail that it
    # had by chance visited little, and overstate that very difference.
    pooled_variance = aspects.var(axis=-1).astype(float)
    (first, first_degrees), (second, second_degrees) = map(_inverse_ess, parts, layouts)
    welch = (first + second) ** 2 / (first**2 / first_degrees + second**2 / second_degrees)
    error = np.sqrt((first + second) * pooled_variance + 1e-30)
    return np.array([means[1] - means[0], error, welch])


def _inverse_ess(aspects: Array, layout: Layout) -> tuple[Array, Array]:
    """One over the ESS of each of one sample's (row, aspect, draw), and its degrees of freedom."""
    own = aspects.var(axis=-1).astype(float)
    if layout.ess is None:
        chains = aspects.reshape(*own.shape, layout.chains, layout.draws)
        variance, degrees = variance_of_mean(chains)
    else:
        variance = np.maximum(own / layout.ess, _variance_of_resample(aspects, layout.ess))
        degrees = np.full(own.shape, layout.ess)
    varies = np.ptp(aspects, axis=-1) > 0  # rounding can give a constant a variance
    inverse = np.divide(variance, own, out=np.full(own.shape, 1 / layout.size), where=varies)
    # A few visits cannot show how long a chain tends to stay, but the wider tail does.
    inverse[:, FAR_TAILS] = np.maximum(inverse[:, FAR_TAILS], inverse[:, TAILS])
    return inverse, degrees


def _variance_of_resample(aspects: Array, ess: float) -> Array:
    """The variance of each mean, where the copies of one draw count as that one draw.

    The largest weights lie far out, so a tail may be worth much less than the ESS of the whole.
    """
    count, key = aspects.shape[-1], aspects[:, 0].sum(axis=0, dtype=float)
    _, which, counts = np.unique(key, return_inverse=True, return_counts=True)
    copies = counts[which] * min(1, count / ess / counts[which].mean())  # other ties are no copies
    squares = np.square(aspects - aspects.mean(axis=-1, keepdims=True))
    return np.asarray(squares @ copies.astype(np.float32) / count**2)


def strongest(found: Array) -> tuple[float, int, int]:
    """The least p-value among some `differences`, with its row and its aspect."""
    difference, error, degrees = found
    size = np.abs(difference) / error
    p = 2 * stdtr(degrees, -size)
    row, aspect = np.unravel_index(np.lexsort((-size.ravel(), p.ravel()))[0], p.shape)
    return float(p[row, aspect]), int(row), int(aspect)
