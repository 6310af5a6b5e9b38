"""The step size of NUTS, from the acceptance rates and divergences of a trial at another.

A posterior with a cliff may diverge once in thousands of transitions, which fails a fit, and which
warm-up is too short to see. A trial at a longer step meets the cliff far more often.
"""

import math

import numpy as np
from scipy.special import ndtri

from zoo.spec.statements import Array

TRIAL = 1.5  # times the step that is meant to be kept
# A tree has 7, 15, 31... steps, and ends once they reach a standard normal's U-turn, just past pi.
U_TURN = 3.3
LONGEST = U_TURN / 7  # a longer step saves no gradient
LEEWAY = 1.1  # by which a step may be too long, if that halves the gradients
POWER = 2.7  # of the step size, with which the rate of divergences at a cliff goes, roughly


def for_acceptance(target: float, stats: dict[str, Array]) -> float:
    """The step size that would give this mean acceptance rate, from a run's (chain, draw) stats.

    That rate is 2 Phi(-c step^2), for a constant c (Beskos et al. 2013).
    """
    rates = np.clip(np.nan_to_num(stats["acceptance_rate"]).mean(axis=1), 0.05, 0.9999)
    steps = stats["step_size"].mean(axis=1) * np.sqrt(ndtri(target / 2) / ndtri(rates / 2))
    return float(np.median(steps))


def safe(stats: dict[str, Array], transitions: int) -> float:
    """A step size at which under one of so many transitions is expected to diverge."""
    expected = transitions * stats["diverging"].mean() / TRIAL**POWER  # at the step meant
    step = float(stats["step_size"].mean() / TRIAL / (1 + expected) ** (1 / POWER))
    return _for_whole_tree(step) if expected else step


def _for_whole_tree(step: float) -> float:
    """The shortest step whose trees are no larger, which is the safest at that cost."""
    depth = math.ceil(math.log2(U_TURN / (LEEWAY * step) + 1))
    return float(U_TURN / (2**depth - 1))
