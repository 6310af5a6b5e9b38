"""Sample until enough draws lie within a model's thresholds, and drop the others.

The visits of a Markov chain to a region are themselves a Markov chain, whose stationary
distribution is the first one's, confined to that region.
"""

import math
from dataclasses import replace

import numpy as np

from zoo.backends.task import Draws, Runner, Task
from zoo.errors import InputError
from zoo.spec.conditions import Threshold
from zoo.spec.statements import Array

MOST_DRAWS = 30  # for each one wanted
SPARE = 1.15
WARMUP = 75  # of a run that carries on: enough for the step size, and it leaves the metric alone
SUMMED = ("diverging", "n_steps")  # a dropped draw's fault, and its cost, pass to the next one kept


def sample_within(runner: Runner, task: Task) -> Draws:
    """`settings.draws` are those to keep. Fewer are returned if they are too rare."""
    if not (thresholds := task.spec.of(Threshold)):
        return runner.sample(task)
    wanted, draws = task.settings.draws, runner.sample(task)
    while True:
        within = np.all([draws.values[t.subject][..., 0] <= t.limit for t in thresholds], axis=0)
        made, fewest = within.shape[1], int(within.sum(axis=1).min())
        if fewest >= wanted or made >= MOST_DRAWS * wanted or not within.any():
            break
        more = math.ceil(SPARE * (wanted - fewest) / within.mean()) + WARMUP
        draws = _joined(
            draws, runner.sample(_next(task, draws, min(more, MOST_DRAWS * wanted - made)))
        )
    if not fewest:
        least = {t: draws.values[t.subject].min(axis=1).max() for t in thresholds}
        worst = max(thresholds, key=lambda t: least[t] - t.limit)
        raise InputError(
            f"a chain made no draw within the threshold: its least {worst.subject} was"
            f" {least[worst]:.3g}, and the limit is {worst.limit:g}. Raise the limit, or let the"
            " model fit better"
        )
    return _kept(draws, within, min(fewest, wanted))


def _next(task: Task, draws: Draws, count: int) -> Task:
    made = next(iter(draws.values.values())).shape[1]
    settings = replace(task.settings, draws=count, seed=task.settings.seed + made)
    if not draws.resume:
        return replace(task, settings=settings)
    settings = replace(settings, warmup=max(min(settings.warmup, WARMUP // settings.thin), 1))
    return replace(task, settings=settings, starts=draws.resume.starts, spread=draws.resume.spread)


def _joined(first: Draws, second: Draws) -> Draws:
    def both(a: dict[str, Array], b: dict[str, Array]) -> dict[str, Array]:
        return {name: np.concatenate([a[name], b[name]], axis=1) for name in a}

    return replace(
        second,
        values=both(first.values, second.values),
        log_likelihood=both(first.log_likelihood, second.log_likelihood),
        stats=both(first.stats, second.stats),
        build_seconds=first.build_seconds + second.build_seconds,
        sample_seconds=first.sample_seconds + second.sample_seconds,
    )


def _kept(draws: Draws, within: Array, count: int) -> Draws:
    places = np.array([np.flatnonzero(chain)[:count] for chain in within])
    chains = np.arange(len(places))[:, None]

    def taken(arrays: dict[str, Array]) -> dict[str, Array]:
        return {name: each[chains, places] for name, each in arrays.items()}

    stats = taken(draws.stats)
    for name in (name for name in SUMMED if name in stats):
        so_far = draws.stats[name].cumsum(axis=1)
        ends = np.column_stack([so_far[chains, places[:, :-1]], so_far[:, -1]])
        stats[name] = np.diff(ends, axis=1, prepend=0).astype(stats[name].dtype)
    share = float(within.mean())
    dropped = [f"{share:.0%} of draws lay within the threshold, and the others were dropped"]
    return replace(
        draws,
        values=taken(draws.values),
        log_likelihood=taken(draws.log_likelihood),
        stats=stats,
        details=draws.details | {"share_kept": share},
        remarks=draws.remarks + (dropped if share < 1 else []),
    )
