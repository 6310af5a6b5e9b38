"""Warm-up in stages, in which the chains learn together.

An engine's own dense adaptation starts from 25 draws of one chain. With 70 unknowns that metric
is nearly singular, and most of the run goes on deep trees. Here the metric starts from the rough
posterior and is refined from all chains, which then share one step size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.samplers.mass_matrix import refined
from zoo.samplers.task import Start, Task
from zoo.spec.statements import Array

STEP_SIZE_ITERATIONS = 100  # with 150 or more, Stan would replace the metric
LEARNING_TARGET = 0.8  # draws that only teach the metric can take longer steps
SHORTEST_STAGED = 80  # a shorter warm-up has time only to find a step size
FIRST_STEP_SIZE = 0.1
TEACHING_DRAWS = 250  # of each chain's kept draws, that teach a later run's metric


@dataclass(frozen=True)
class Stage:
    """One run of all chains with a fixed mass matrix.

    `adapt` iterations tune each chain's step size from `step_size`, and `draws` follow.
    """

    starts: Array
    metric: Array  # a covariance matrix, or its diagonal
    step_size: float
    adapt: int
    draws: int
    target: float
    seed: int
    progress: Callable[[float], None] = lambda share: None

    def chain_seeds(self) -> list[int]:
        return [self.seed + chain for chain in range(len(self.starts))]


@dataclass(frozen=True)
class StageDraws:
    """A stage's draws. Points are unconstrained, as (chain, draw, coordinate)."""

    points: Array
    stats: dict[str, Array]
    gradients: Callable[[slice], Array]  # of the log density, at these draws of every chain

    def metric(self, earlier: Array, draws: slice = slice(None)) -> Array:
        """The inverse mass matrix that these draws teach."""
        return refined(earlier, self.points[:, draws], self.gradients(draws))

    def end(self, earlier: Array) -> Start:
        """Where the chains ended, with the covariance that their draws teach."""
        stride = max(self.points.shape[1] // TEACHING_DRAWS, 1)
        learnt = self.metric(earlier, slice(None, None, stride))
        return Start(self.points[:, -1], learnt)


def schedule(warmup: int) -> list[tuple[int, int]]:
    """The step-size iterations and the draws of each stage. The last one teaches no metric."""
    if warmup < SHORTEST_STAGED:
        return [(warmup - 1, 1)]
    settle, last = min(STEP_SIZE_ITERATIONS, warmup // 8), min(STEP_SIZE_ITERATIONS, warmup // 3)
    learning = warmup - 2 * settle - last
    return [(settle, learning // 3), (settle, learning - learning // 3), (last - 1, 1)]


def sample_in_stages(task: Task, run: Callable[[Stage], StageDraws]) -> tuple[StageDraws, Start]:
    """Warm up by calling `run` for each stage; return the draws to keep, and where they ended."""
    settings = task.settings
    total = settings.warmup + settings.draws
    stages = schedule(settings.warmup)
    rng = np.random.default_rng(settings.seed)
    starts, metric, step_size = task.starts, task.metric, FIRST_STEP_SIZE
    task.progress(0)
    for number, (adapt, draws) in enumerate(stages, 1):
        learning = number < len(stages)
        target = min(settings.target_accept, LEARNING_TARGET if learning else 1)
        seed = int(rng.integers(2**30))
        walk = run(Stage(starts, metric, step_size, adapt, draws, target, seed))
        starts, step_size = walk.points[:, -1], float(np.median(walk.stats["step_size"][:, -1]))
        metric = walk.metric(metric) if learning else metric
        task.progress(sum(map(sum, stages[:number])) / total)

    def progress(share: float) -> None:
        task.progress((settings.warmup + share * settings.draws) / total)

    seed, step_size = int(rng.integers(2**30)), min(step_size, task.longest_step)
    kept = run(Stage(starts, metric, step_size, 0, settings.draws, target, seed, progress))
    return kept, kept.end(metric)
