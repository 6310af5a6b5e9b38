"""Search for a posterior's separate modes from many prior draws, and weigh them.

The search is over the parameters alone. With the guided w at 0, their density is close to that
with the states integrated out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from zoo.initialise.approximation import Mixture, StudentT
from zoo.initialise.climbing import LogDensity, climb
from zoo.spec.space import Space
from zoo.spec.statements import Array

MOST_SEARCHED = 30  # parameters; beyond that, differences cost too much
POINTS_PER_ROUND, LEAST_CLIMBERS, MOST_CLIMBERS = 240, 12, 80
DEEPEST = 15.0  # a peak this far below the best in log density is not weighed
SHALLOWEST_VALLEY = 2.0  # chains cross a shallower one freely
VALLEY_POINTS = 15
MOST_MODES = 8
WEIGHING_POINTS, LEAST_ESS = 600, 10
REAL_SHARE = 0.02  # of the mass; a mode with less barely moves a 95% interval


@dataclass(frozen=True)
class Mode:
    shape: StudentT  # centred on the peak
    share: float  # of the posterior's mass, roughly
    well_weighed: bool = True


def find_modes(
    space: Space, log_density: LogDensity, starts: Array, rng: np.random.Generator
) -> list[Mode]:
    """The largest first.

    `starts` are spread like the prior. The peak above the first of them is always weighed.
    """
    size = starts.shape[1]
    low, high = np.quantile(starts, [0.16, 0.84], axis=0)
    scale = np.where(high > low, (high - low) / 2, 1)
    climbers = np.clip(POINTS_PER_ROUND // (size + 1), LEAST_CLIMBERS, MOST_CLIMBERS)
    ends, heights = climb(log_density, starts[:climbers], scale, rounds=15 + 2 * size)
    peaks = _separate_peaks(log_density, ends, heights)
    shapes = [_shape_at(log_density, peak, scale) for peak in peaks]
    if len(shapes) < 2:
        return [Mode(shape, 1.0) for shape in shapes]
    return sorted(_weighed(space, shapes, rng), key=lambda mode: -mode.share)


def nearest(shapes: list[StudentT], points: Array) -> Array:
    return np.asarray(np.argmax([shape.log_density(points) for shape in shapes], axis=0))


def _separate_peaks(log_density: LogDensity, ends: Array, heights: Array) -> list[Array]:
    """The highest end; then the highest that a valley parts from it; and so on."""
    left = np.argsort(-heights)
    left = left[
        np.isfinite(heights[left]) & ((heights[left] > heights.max() - DEEPEST) | (left == 0))
    ]
    along = np.linspace(0, 1, VALLEY_POINTS + 2)[1:-1, None]
    peaks: list[Array] = []
    while left.size and len(peaks) < MOST_MODES:
        peaks.append(ends[left[0]])
        if (left := left[1:]).size:
            between = log_density(peaks[-1] + along * (ends[left] - peaks[-1])[:, None])
            left = left[between.min(axis=1) < heights[left] - SHALLOWEST_VALLEY]
    return peaks


def _shape_at(log_density: LogDensity, peak: Array, scale: Array) -> StudentT:
    """From second differences, and nowhere wider than `scale`."""
    step = 1e-4
    moves = step * scale * np.vstack([np.zeros(len(peak)), np.eye(len(peak))])
    table = log_density(peak + moves[:, None] - moves)
    with np.errstate(invalid="ignore"):
        hessian = (table[1:, 1:] - table[1:, :1] - table[:1, 1:] + table[0, 0]) / step**2
    curvatures, directions = np.linalg.eigh(
        np.nan_to_num(hessian + hessian.T, posinf=0, neginf=0) / 2
    )
    covariance = directions / np.clip(abs(curvatures), 1, 1e12) @ directions.T
    return StudentT(peak, scale[:, None] * np.linalg.cholesky(covariance))


def _weighed(space: Space, shapes: list[StudentT], rng: np.random.Generator) -> list[Mode]:
    """By importance sampling, with the latent coordinates drawn from the standard normal."""
    mixture = Mixture(shapes, np.full(len(shapes), 1 / len(shapes)))

    def log_marginal(points: Array) -> Array:
        whole = rng.standard_normal((len(points), space.size))
        whole[:, ~space.latent] = points
        return np.asarray(space.log_density(whole) + (whole[:, space.latent] ** 2).sum(axis=1) / 2)

    points, log_weights = mixture.weighted(log_marginal, WEIGHING_POINTS * len(shapes), rng)
    if not np.isfinite(whole_mass := logsumexp(log_weights)):
        return []
    owners = nearest(shapes, points)
    modes = []
    for place, shape in enumerate(shapes):
        own = log_weights[(owners == place) & np.isfinite(log_weights)]
        if own.size:
            share = float(np.exp(logsumexp(own) - whole_mass))
            modes.append(Mode(shape, share, bool((softmax(own) ** 2).sum() < 1 / LEAST_ESS)))
    return modes
