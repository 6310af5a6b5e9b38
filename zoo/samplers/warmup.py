"""Warm-up in stages, in which the chains learn together.

An engine's own dense adaptation starts from 25 draws of one chain. With 70 unknowns that metric
is nearly singular, and most of the run goes on deep trees. Here the metric starts from the rough
posterior and is refined from all chains. The last stage is a trial, from which
they take one step size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.samplers import step_size
from zoo.samplers.mass_matrix import refined
from zoo.samplers.task import Start, Task
from zoo.spec.statements import Array

STEP_SIZE_ITERATIONS = 100  # with 150 or more, Stan would replace the metric
LEARNING_TARGET = 0.8  # draws that only teach the metric can take longer steps
SHORTEST_STAGED = 80  # a shorter warm-up has time only to find a step size
FIRST_STEP_SIZE = 0.1
LEARNING, LONGEST_TRIAL = 150, 400  # iterations
TEACHING_DRAWS = 250  # of each chain's kept draws, that teach a later run's metric


@dataclass(frozen=True)
class Stage:
    """One run of all chains with a fixed mass matrix.

    `adapt` iterations tune each chain's step size from `step_size` to the `target`, and `draws`
    follow. With no target the step size is held.
    """

    starts: Array
    metric: Array  # a covariance matrix, or its diagonal
    step_size: float
    adapt: int
    draws: int
    target: float | None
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

    @property
    def step_size(self) -> float:
        return float(np.median(self.stats["step_size"][:, -1]))

    def metric(self, earlier: Array, draws: slice = slice(None)) -> Array:
        """The inverse mass matrix that these draws teach."""
        return refined(earlier, self.points[:, draws], self.gradients(draws))

    def end(self, earlier: Array) -> Start:
        """Where the chains ended, with the covariance that their draws teach."""
        stride = max(self.points.shape[1] // TEACHING_DRAWS, 1)
        learnt = self.metric(earlier, slice(None, None, stride))
        return Start(self.points[:, -1], learnt)


def schedule(warmup: int, settling: int) -> tuple[list[tuple[int, int]], int]:
    """The first iterations and the draws of each stage, and the iterations before the kept draws.

    Of three stages, the last is the trial. An engine may want some first iterations, for
    `settling`, even where the step is held. It gets as many as the warm-up has room for.
    """
    if warmup < SHORTEST_STAGED:
        settling = min(settling, max(warmup // 12, 1))
        return [(max(warmup - settling - 1, min(settling, 1)), 1)], settling
    trial = min(max(warmup - LEARNING, warmup // 3), LONGEST_TRIAL)
    settling = min(settling, 7 * trial // 20)
    adapt = min(STEP_SIZE_ITERATIONS, (warmup - trial) // 6)
    learning = warmup - trial - 2 * adapt
    stages = [(adapt, learning // 3), (adapt, learning - learning // 3)]
    return [*stages, (settling, trial - 2 * settling)], settling


def sample_in_stages(
    task: Task, run: Callable[[Stage], StageDraws], settling: int = 0
) -> tuple[StageDraws, Start, Array]:
    """Warm up by calling `run` for each stage; return the draws to keep, and where they ended.

    Last come the points at which the trial diverged.
    """
    settings, rng = task.settings, np.random.default_rng(task.settings.seed)
    (stages, settling), target = schedule(settings.warmup, settling), settings.target_accept
    starts, metric, done = task.starts, task.metric, 0

    def advance(step: float, adapt: int, draws: int, target: float | None) -> StageDraws:
        nonlocal starts, done

        def progress(share: float) -> None:
            task.progress((done + share * (adapt + draws)) / (settings.warmup + settings.draws))

        seed = int(rng.integers(2**30))
        walk = run(Stage(starts, metric, step, adapt, draws, target, seed, progress))
        starts, done = walk.points[:, -1], done + adapt + draws
        return walk

    task.progress(0)
    step, diverged = FIRST_STEP_SIZE, starts[:0]
    if len(stages) == 1:
        step = advance(step, *stages[0], target).step_size
    else:
        for adapt, draws in stages[:-1]:
            walk = advance(step, adapt, draws, min(target, LEARNING_TARGET))
            step, metric = walk.step_size, walk.metric(metric)
        step = step_size.for_acceptance(target, walk.stats)
        if task.avoids_divergences:
            step = step_size.TRIAL * min(step, step_size.LONGEST)
        trial = advance(step, *stages[-1], None)
        step = step_size.for_acceptance(target, trial.stats)
        if task.avoids_divergences:
            step = min(step, step_size.safe(trial.stats, settings.chains * settings.draws))
            diverged = trial.points[trial.stats["diverging"]]
    kept = advance(min(step, task.longest_step), settling, settings.draws, None)
    return kept, kept.end(metric), diverged
