"""Whether variables depend on each other in the same way in two samples.

A matrix product finds the pairs whose correlations differ most. Only those are tested with their
autocorrelation, but Bonferroni's bound counts every pair, so choosing them does no harm.
"""

from dataclasses import dataclass

import numpy as np

from zoo.analysis.diagnostics.autocorrelation import normal_scores
from zoo.analysis.diagnostics.differences import ASPECTS, Layout, differences, strongest
from zoo.spec.statements import Array

BLOCK = 2000  # variables whose pairs are all looked at
MOST_LEADING = 100  # variables that are paired with every other
TESTED = 16  # pairs of each search
EXACT = 0.01  # scores this close are equal: an exact function is so only to rounding
COARSEST_ROUNDING = 0.25  # sds. Draws that tie more than that are discrete, and not rounded.


@dataclass(frozen=True)
class Change:
    """The pair of rows whose dependence differs most surely, and its correlation in each sample.

    The p-value allows for all the pairs. `of_size` says of each row that its size was correlated.
    """

    p_value: float
    rows: tuple[int, int]
    of_size: tuple[bool, bool]
    correlations: tuple[float, float]


def changes(names: list[str], scores: Array, layouts: tuple[Layout, Layout]) -> dict[str, Change]:
    """The surest change of each kind, the simplest first, among these variables' pooled scores."""
    if (count := len(names)) < 2:
        return {}
    # Single quantities come before series, whose spread they often set.
    leaders = np.argsort(["[" in name for name in names], kind="stable")[:MOST_LEADING]
    plain, sized = count * (count - 1) // 2, 2 * len(leaders) * (count - 1)
    pairs = _by_correlation(scores, leaders, layouts)
    correlation, shape = _tested(scores, pairs, np.zeros(pairs.shape, bool), layouts, plain)
    (spread,) = _tested(scores, *_by_spread(scores, leaders, layouts), layouts, sized)
    return {"correlation": correlation, "joint spread": spread, "joint shape": shape}


def _by_correlation(scores: Array, leaders: Array, layouts: tuple[Layout, Layout]) -> Array:
    """The pairs of rows whose correlations differ most, from each block."""
    pairs = []
    for start in range(0, len(scores), BLOCK):
        rows = np.union1d(leaders, np.arange(len(scores))[start : start + BLOCK])
        pairs.append(rows[_largest(np.triu(_gaps(scores[rows], None, layouts) + 1, 1))])
    return np.concatenate(pairs)


def _by_spread(
    scores: Array, leaders: Array, layouts: tuple[Layout, Layout]
) -> tuple[Array, Array]:
    """The pairs that differ most in how one's size goes with the other, a leader, or with its size.

    That is what a funnel is. The second array says which of each pair stands for its size.
    """
    half, given = len(leaders), np.concatenate([scores[leaders], np.abs(scores[leaders])])
    blocks = (np.abs(scores[start : start + BLOCK]) for start in range(0, len(scores), BLOCK))
    gaps = np.concatenate([_gaps(given, block, layouts) + 1 for block in blocks], axis=1)
    gaps[np.arange(2 * half), np.tile(leaders, 2)] = 0
    first, second = _largest(gaps).T
    of_size = np.column_stack([first >= half, np.ones(len(first), bool)])
    return np.column_stack([leaders[first % half], second]), of_size


def _standard(rows: Array) -> Array:
    """Each row with a mean of 0 and an sd of 1. A constant is left at 0."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    sd = np.sqrt(np.einsum("...i,...i", centred, centred) / rows.shape[-1])[..., None]
    centred /= np.where(sd > 1e-5, sd, np.inf)
    return np.asarray(centred)


def _gaps(left: Array, right: Array | None, layouts: tuple[Layout, Layout]) -> Array:
    """How far apart the samples' correlations of left's and right's rows are, on Fisher's scale."""
    found = []
    for part in (slice(layouts[0].size), slice(layouts[0].size, None)):
        rows = _standard(left[:, part])
        products = rows @ (rows if right is None else _standard(right[:, part])).T
        # Shrunk a little, or the rounding of exact functions would outweigh every real change.
        found.append(np.arctanh(products * (0.9995 / rows.shape[1])))
    return np.asarray(np.abs(found[1] - found[0]))


def _largest(values: Array) -> Array:
    """The row and column of each of the `TESTED` largest values that are positive."""
    flat = values.ravel()
    places = np.flatnonzero(flat)
    places = places[np.argpartition(-flat[places], min(TESTED, len(places)) - 1)[:TESTED]]
    return np.column_stack(np.unravel_index(places, values.shape))


def _tested(
    scores: Array, pairs: Array, of_size: Array, layouts: tuple[Layout, Layout], tests: int
) -> list[Change]:
    """The surest change in the location of these pairs' support and, but for sizes, in its shape.

    A draw's support for a correlation is how far it lies along the diagonal, less how far across
    it, each against its mean. So 0.999 is told from 0.99, and a few draws off a ridge make a tail.
    """
    chosen = scores[pairs].astype(float)
    both = _standard(np.where(of_size[..., None], np.abs(chosen), chosen))
    parts = np.split(both, [layouts[0].size], axis=-1)
    rounding = np.maximum(*(np.apply_along_axis(_rounding, -1, part) for part in parts))
    least = EXACT + rounding.sum(axis=1, keepdims=True)
    along, across = (np.maximum(np.abs(both[:, 0] + sign * both[:, 1]), least) for sign in (1, -1))
    support = along / along.mean(axis=1)[:, None] - across / across.mean(axis=1)[:, None]
    found = differences(normal_scores(support), layouts, 1 if of_size.any() else len(ASPECTS))

    def surest(aspects: Array) -> Change:
        p, row, _ = strongest(aspects)
        first, second = (float(_standard(part[row]).prod(axis=0).mean()) for part in parts)
        rows, sizes = tuple(pairs[row].tolist()), tuple(of_size[row].tolist())
        return Change(p * tests * aspects.shape[-1], rows, sizes, (first, second))

    return [surest(aspects) for aspects in (found[..., :1], found[..., 1:]) if aspects.size]


def _rounding(scores: Array) -> float:
    """The step, in sds, to which normal draws would have to be rounded to tie as often as these."""
    shares = np.unique(scores, return_counts=True)[1] / len(scores)
    return min(float(2 * np.sqrt(np.pi) * shares @ shares), COARSEST_ROUNDING)
