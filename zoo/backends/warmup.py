"""Warm-up in stages, for engines whose NUTS can be given a metric.

An engine's own dense adaptation starts from 25 draws of one chain. With 70 unknowns that metric
is nearly singular, and most of the run goes on deep trees. Here the metric starts from the rough
posterior, and is twice refined from the draws of all chains; the engine adapts only the step size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.backends.task import Task
from zoo.spec.statements import Array

STEP_SIZE_ITERATIONS = 100  # with 150 or more, Stan would replace the metric
LEARNING_TARGET = 0.85  # draws that only teach the metric can take longer steps


@dataclass(frozen=True)
class Stage:
    starts: Array
    metric: Array  # a covariance matrix, or its diagonal
    adapt: int
    draws: int
    thin: int
    target: float
    seed: int
    done: float  # the share of the fit that is done when the stage begins
    share: float

    def chain_seeds(self) -> list[int]:
        return [self.seed + chain for chain in range(len(self.starts))]


def schedule(task: Task) -> tuple[int, list[int]]:
    """The step-size iterations of every stage, and the draws of each stage before the last."""
    warmup = task.settings.warmup * task.settings.thin
    if warmup < 150:
        return warmup, []
    adapt = min(STEP_SIZE_ITERATIONS, warmup // 6)
    learning = warmup - 3 * adapt
    return adapt, [learning // 4, learning - learning // 4]


def warm_up(task: Task, run: Callable[[Stage], Array]) -> Stage:
    """Run the stages of warm-up, and return the last stage, whose draws are the ones to keep.

    `run` returns a stage's unconstrained draws as (chain, draw, coordinate).
    """
    settings = task.settings
    adapt, lengths = schedule(task)
    total = (settings.warmup + settings.draws) * settings.thin
    seeds = np.random.default_rng(settings.seed).integers(2**30, size=len(lengths) + 1).tolist()
    starts, metric, done = task.starts, task.spread if task.dense else np.diag(task.spread), 0.0
    early_target = min(settings.target_accept, LEARNING_TARGET)
    for draws in lengths:
        share = (adapt + draws) / total
        points = run(Stage(starts, metric, adapt, draws, 1, early_target, seeds.pop(), done, share))
        starts, metric, done = points[:, -1], _refined(metric, points), done + share
    return Stage(
        starts,
        metric,
        adapt,
        settings.draws,
        settings.thin,
        settings.target_accept,
        seeds.pop(),
        done,
        1 - done,
    )


def _refined(metric: Array, points: Array) -> Array:
    """The covariance within chains, with the earlier metric counting as a few more draws."""
    centred = (points - points.mean(axis=1, keepdims=True)).reshape(-1, points.shape[-1])
    centred = centred[np.isfinite(centred).all(axis=1)]
    if metric.ndim == 1:
        return np.asarray(((centred**2).sum(axis=0) + 5 * metric) / (len(centred) + 5))
    refined = (centred.T @ centred + len(metric) * metric) / (len(centred) + len(metric))
    return np.asarray((refined + refined.T) / 2)
