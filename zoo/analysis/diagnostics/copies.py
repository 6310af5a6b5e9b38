"""Chains that repeat one another, as those do that were run from one seed.

R-hat is then 1 whatever they explored, and the ESS counts each draw several times.
"""

from itertools import combinations

import numpy as np

from zoo.spec.statements import Array

MOST_VARIABLES = 8
LEAST_MOVES = 50  # fewer could go the same way by chance
LEAST_LIKENESS = 0.9


def copied_chains(draws: Array) -> tuple[int, int] | None:
    """The first two chains of (variable, chain, draw) that are copies, counted from 1.

    A copy may be rounded, cut at another place, or put in another order.
    """
    picked = draws[:: -(-len(draws) // MOST_VARIABLES)]
    length = picked.shape[-1]
    ordered = np.sort(picked, axis=-1)
    is_rich = (np.diff(ordered) > 0).sum(axis=(0, 2)) >= LEAST_MOVES
    # Only the direction of each move is used, so that no outlier can make two chains alike.
    moves = np.sign(np.diff(picked))
    moves -= moves.mean(axis=-1, keepdims=True)
    energy = (moves**2).sum(axis=(0, 2))
    spectra = np.fft.rfft(moves, 2 * length)
    lags = np.arange(-(length // 2), length // 2 + 1)
    overlap = 1 - np.abs(lags) / (length - 1)
    for a, b in combinations(range(picked.shape[1]), 2):
        same = ordered if is_rich[a] else picked
        if np.array_equal(same[:, a], same[:, b]):
            return a + 1, b + 1
        if min(energy[a], energy[b]) >= LEAST_MOVES:
            products = np.fft.irfft((spectra[:, a] * spectra[:, b].conj()).sum(axis=0))[lags]
            if (products / overlap).max() > LEAST_LIKENESS * np.sqrt(energy[a] * energy[b]):
                return a + 1, b + 1
    return None
