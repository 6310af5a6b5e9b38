"""The search for a density's separate modes: climb from many points, and weigh each peak."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from zoo.fitting.starts.bfgs import LogDensity, climb
from zoo.samplers.population import Mixture, StudentT
from zoo.spec.space import Space
from zoo.spec.statements import Array

DEEPEST = 15.0  # a peak this far below the best in log density is not weighed
SHALLOWEST_VALLEY = 2.0  # chains cross a shallower one freely
VALLEY_POINTS = 15
MOST_MODES = 8
NUDGE, STEP = 1e-3, 0.1  # of differences: to find a coordinate's sd, and then in such sds
WIDEST = 100  # such sds, along any direction, where no prior gives a limit
BATCH = 500  # points in one call, which bounds the evaluator's memory
WEIGHING_POINTS, LEAST_ESS = 600, 10
REAL_SHARE = 0.02  # of the mass; a mode with less barely moves a 95% interval


@dataclass(frozen=True)
class Mode:
    """A peak of a density, with its Hessian's shape and its rough share of the mass."""

    shape: StudentT  # centred on the peak
    share: float
    well_weighed: bool = False  # by importance sampling with enough effective points


def find_modes(
    log_density: LogDensity, starts: Array, rounds: int, prior_sds: Array | None = None
) -> list[Mode]:
    """The separate peaks above these starts, largest first by Laplace's approximation.

    The peak above the first start is always among them. No mode is made wider than `prior_sds`.
    """
    scale = widths(log_density, starts[0]) if prior_sds is None else prior_sds
    ends, heights = climb(log_density, starts, scale, rounds)
    if not (peaks := _separate_peaks(log_density, ends, heights)):
        return []
    shapes = [shape_at(log_density, ends[place], prior_sds) for place in peaks]
    shares = softmax(list(map(log_mass, shapes, heights[peaks])))
    return sorted(map(Mode, shapes, shares.tolist()), key=lambda mode: -mode.share)


def nearest(shapes: list[StudentT], points: Array) -> Array:
    """For each point, the place of the shape that gives it the highest density."""
    return np.asarray(np.argmax([shape.log_density(points) for shape in shapes], axis=0))


def log_mass(shape: StudentT, height: float) -> float:
    """The log mass about a peak by Laplace's approximation, less a constant."""
    return height + float(np.log(np.diag(shape.root)).sum())


def in_batches(log_density: LogDensity) -> LogDensity:
    """The same function, in bounded memory however many points it is given."""

    def batched(points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        parts = [log_density(flat[n : n + BATCH]) for n in range(0, len(flat), BATCH)]
        return np.concatenate(parts).reshape(points.shape[:-1])

    return batched


def _separate_peaks(log_density: LogDensity, ends: Array, heights: Array) -> list[int]:
    """The place of the highest end; then of the highest that a valley parts from it; and so on."""
    left = np.argsort(-heights)
    left = left[
        np.isfinite(heights[left]) & ((heights[left] > heights.max() - DEEPEST) | (left == 0))
    ]
    along = np.linspace(0, 1, VALLEY_POINTS + 2)[1:-1, None]
    peaks: list[int] = []
    while left.size and len(peaks) < MOST_MODES:
        peaks.append(left[0])
        peak, left = ends[left[0]], left[1:]
        if left.size:
            between = log_density(peak + along * (ends[left] - peak)[:, None])
            left = left[between.min(axis=1) < heights[left] - SHALLOWEST_VALLEY]
    return peaks


def widths(log_density: LogDensity, point: Array, widest: Array | None = None) -> Array:
    """Each coordinate's sd with the others held, but no more than `widest`, or than 1."""
    scale = np.ones(len(point)) if widest is None else widest
    curvature = np.abs(_bends(log_density, point, NUDGE * np.diag(scale))) / NUDGE**2
    return np.asarray(scale / np.sqrt(np.maximum(curvature, 1)))


def shape_at(log_density: LogDensity, point: Array, widest: Array | None = None) -> StudentT:
    """A t at the point, whose scale is the inverse of minus the Hessian made positive definite."""
    sds = widths(log_density, point, widest)
    moves, (rows, columns) = STEP * np.diag(sds), np.triu_indices(len(point), 1)
    bends = _bends(log_density, point, np.vstack([moves, moves[rows] + moves[columns]])) / STEP**2
    own, joint = bends[: len(point)], bends[len(point) :]
    hessian = np.diag(own)
    hessian[rows, columns] = hessian[columns, rows] = (joint - own[rows] - own[columns]) / 2
    widest = WIDEST * sds if widest is None else widest
    curvatures, directions = np.linalg.eigh(hessian * np.outer(widest / sds, widest / sds))
    covariance = directions / np.clip(abs(curvatures), 1, 1e12) @ directions.T
    return StudentT(point, widest[:, None] * np.linalg.cholesky(covariance))


def _bends(log_density: LogDensity, point: Array, moves: Array) -> Array:
    """Minus the second difference along each move; 0 where it meets a cliff."""
    heights = log_density(point + np.vstack([np.zeros_like(point), moves, -moves]))
    with np.errstate(invalid="ignore"):
        bends = 2 * heights[0] - heights[1:].reshape(2, -1).sum(axis=0)
    return np.where(np.isfinite(bends), bends, 0)


def with_random_latents(space: Space, points: Array, rng: np.random.Generator) -> Array:
    """Whole points, from the parameters' and a standard normal draw of each latent coordinate."""
    whole = rng.standard_normal((len(points), space.size))
    whole[:, ~space.latent] = points
    return whole


def log_marginal(space: Space, whole: Array) -> Array:
    """An estimate of the parameters' own density, from points `with_random_latents`."""
    return np.asarray(space.log_density(whole) + (whole[:, space.latent] ** 2).sum(axis=1) / 2)


def weighed_with_states(space: Space, modes: list[Mode], rng: np.random.Generator) -> list[Mode]:
    """Modes of the parameters alone, weighed again with the latent states integrated out."""
    if len(modes) < 2:
        return modes
    shapes = [mode.shape for mode in modes]
    mixture = Mixture(shapes, np.full(len(shapes), 1 / len(shapes)))

    def density(points: Array) -> Array:
        return log_marginal(space, with_random_latents(space, points, rng))

    points, log_weights = mixture.weighted(density, WEIGHING_POINTS * len(shapes), rng)
    if not np.isfinite(whole_mass := logsumexp(log_weights)):
        return []
    owners, weighed = nearest(shapes, points), []
    for place, shape in enumerate(shapes):
        own = log_weights[(owners == place) & np.isfinite(log_weights)]
        if own.size:
            share = float(np.exp(logsumexp(own) - whole_mass))
            weighed.append(Mode(shape, share, bool((softmax(own) ** 2).sum() < 1 / LEAST_ESS)))
    return sorted(weighed, key=lambda mode: -mode.share)
