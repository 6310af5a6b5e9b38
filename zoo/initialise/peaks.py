"""Starts from the posterior's mode, and a metric from its Hessian.

Importance sampling fails in some tens of dimensions. A model with no noisy process has a mode
that means something, so there the optimiser takes over.
"""

from dataclasses import dataclass

import numpy as np

from zoo.initialise.climbing import LogDensity, climb
from zoo.spec.conditions import needs_chains
from zoo.spec.error import SpecError
from zoo.spec.statements import Array, Parameter, Process, Spec

FEW_UNKNOWNS, MOST_UNKNOWNS = 25, 150
CLIMBERS, ROUNDS = 4, 150
BATCH = 500  # points in one call, which bounds the evaluator's memory
NUDGE, STEP = 1e-3, 0.1  # of differences: to find a coordinate's sd, and then in such sds
FLATTEST = 1e-4  # curvature along any direction, in those sds
REAL_GAP = 3.0  # a peak whose log mass is within this of the greatest gets chains
SAME_PEAK = 4.0  # squared distance, in sds
DISPERSION = 1.5


@dataclass(frozen=True)
class Peak:
    point: Array
    height: float
    covariance: Array

    @property
    def log_mass(self) -> float:
        """By Laplace's approximation, less a constant."""
        return self.height + float(np.linalg.slogdet(self.covariance)[1]) / 2

    def holds(self, point: Array) -> bool:
        gap = point - self.point
        return bool(gap @ np.linalg.solve(self.covariance, gap) < SAME_PEAK)


def suits_climbing(model: Spec) -> bool:
    parameters = model.of(Parameter)
    size = sum(each.size for each in parameters)
    if any(each.noise for each in model.of(Process)) or size > MOST_UNKNOWNS:
        return False
    return size > FEW_UNKNOWNS or needs_chains(model) or any(each.latent for each in parameters)


def in_batches(log_density: LogDensity) -> LogDensity:
    def batched(points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        parts = [log_density(flat[n : n + BATCH]) for n in range(0, len(flat), BATCH)]
        return np.concatenate(parts).reshape(points.shape[:-1])

    return batched


def find_peaks(log_density: LogDensity, candidates: Array) -> list[Peak]:
    """Those with real mass, greatest first, climbed from the best few of the candidates."""
    heights = log_density(candidates)
    best = np.argsort(-heights)[: min(CLIMBERS, np.isfinite(heights).sum())]
    if not best.size:
        raise SpecError("the model's density is zero wherever its priors put their weight")
    starts = candidates[best]
    points, heights = climb(log_density, starts, widths(log_density, starts[0]), ROUNDS)
    peaks: list[Peak] = []
    for place in np.argsort(-heights):
        is_high = not peaks or heights[place] > peaks[0].height - 3 * REAL_GAP
        if is_high and not any(peak.holds(points[place]) for peak in peaks):
            point = points[place]
            peaks.append(Peak(point, float(heights[place]), covariance_at(log_density, point)))
    peaks.sort(key=lambda peak: -peak.log_mass)
    return [peak for peak in peaks if not peak.log_mass < peaks[0].log_mass - REAL_GAP]


def widths(log_density: LogDensity, point: Array) -> Array:
    """Each coordinate's sd with the others held, or 1 if that is less."""
    curvature = np.abs(_bends(log_density, point, NUDGE * np.eye(len(point)))) / NUDGE**2
    return np.asarray(1 / np.sqrt(np.maximum(curvature, 1)))


def covariance_at(log_density: LogDensity, point: Array) -> Array:
    """The inverse of minus the Hessian, by central differences, made positive definite."""
    sds = widths(log_density, point)
    moves, (rows, columns) = STEP * np.diag(sds), np.triu_indices(len(point), 1)
    bends = _bends(log_density, point, np.vstack([moves, moves[rows] + moves[columns]])) / STEP**2
    own, joint = bends[: len(point)], bends[len(point) :]
    hessian = np.diag(own)
    hessian[rows, columns] = hessian[columns, rows] = (joint - own[rows] - own[columns]) / 2
    values, vectors = np.linalg.eigh(hessian)
    factor = sds[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), FLATTEST))
    return np.asarray(factor @ factor.T)


def _bends(log_density: LogDensity, point: Array, moves: Array) -> Array:
    """Minus the second difference along each move; 0 where it meets a cliff."""
    heights = log_density(point + np.vstack([np.zeros_like(point), moves, -moves]))
    with np.errstate(invalid="ignore"):
        bends = 2 * heights[0] - heights[1:].reshape(2, -1).sum(axis=0)
    return np.where(np.isfinite(bends), bends, 0)


def around(
    log_density: LogDensity, peaks: list[Peak], count: int, rng: np.random.Generator
) -> Array:
    """Dispersed points, which take the peaks in turn. One that falls off a cliff is drawn in."""
    points = []
    for chain in range(count):
        peak = peaks[chain % len(peaks)]
        size = len(peak.point)
        move = DISPERSION * np.linalg.cholesky(peak.covariance) @ rng.standard_normal(size)
        tried = peak.point + 0.7 ** np.arange(20)[:, None] * move
        sound = log_density(tried) > peak.height - DISPERSION**2 * (size + 4)
        points.append(tried[sound.argmax()] if sound.any() else peak.point)
    return np.array(points)
