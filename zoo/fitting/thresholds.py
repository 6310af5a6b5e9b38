"""Sample until enough draws lie within a model's thresholds, and drop the others.

The visits of a Markov chain to a region are themselves a Markov chain, whose stationary
distribution is the first one's, confined to that region.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zoo.errors import InputError
from zoo.fitting.thinning import kept
from zoo.samplers.task import Draws, Task
from zoo.spec.statements import Array, Threshold

MOST_DRAWS = 30  # for each one wanted
SPARE = 1.15
WARMUP = 75  # of a run that carries on: enough for the step size, and it leaves the metric alone


class OutOfReach(InputError):
    """A chain made no draw within a model's thresholds."""


def sample_within(run: Callable[[Task], Draws], task: Task) -> Draws:
    """A sampler's draws, carried on until `settings.draws` of each chain lie within the thresholds.

    Fewer are returned if they are too rare. This is no retry: no run is thrown away or judged.
    """
    if not (thresholds := task.spec.of(Threshold)):
        return run(task)
    wanted, draws = task.settings.draws, run(task)
    while True:
        within = np.all([draws.values[t.subject][..., 0] <= t.limit for t in thresholds], axis=0)
        made, fewest = within.shape[1], int(within.sum(axis=1).min())
        if fewest >= wanted or made >= MOST_DRAWS * wanted or not within.any():
            break
        more = math.ceil(SPARE * (wanted - fewest) / within.mean()) + WARMUP
        draws = _joined(draws, run(_next(task, draws, min(more, MOST_DRAWS * wanted - made))))
    if not fewest:
        least = {t: draws.values[t.subject].min(axis=1).max() for t in thresholds}
        worst = max(thresholds, key=lambda t: least[t] - t.limit)
        raise OutOfReach(
            f"a chain made no draw within the threshold: its least {worst.subject} was"
            f" {least[worst]:.3g}, and the limit is {worst.limit:g}. Raise the limit, or let the"
            " model fit better"
        )
    return _kept(draws, within, min(fewest, wanted))


def _next(task: Task, draws: Draws, count: int) -> Task:
    settings = replace(task.settings, draws=count, seed=task.settings.seed + draws.shape[1])
    if not (draws.end and task.start):
        return replace(task, settings=settings)
    settings = replace(settings, warmup=max(min(settings.warmup, WARMUP // settings.thin), 1))
    return replace(task, settings=settings, start=draws.end)


def _joined(first: Draws, second: Draws) -> Draws:
    def both(a: dict[str, Array], b: dict[str, Array]) -> dict[str, Array]:
        return {name: np.concatenate([a[name], b[name]], axis=1) for name in a}

    return replace(
        second,
        values=both(first.values, second.values),
        log_likelihood=both(first.log_likelihood, second.log_likelihood),
        stats=both(first.stats, second.stats),
        unthinned=both(first.transitions, second.transitions),
    )


def _kept(draws: Draws, within: Array, count: int) -> Draws:
    places = np.array([np.flatnonzero(chain)[:count] for chain in within])
    share = float(within.mean())
    dropped = [f"{share:.0%} of draws lay within the threshold, and the others were dropped"]
    remarks = draws.remarks + (dropped if share < 1 else [])
    return replace(kept(draws, places), share_kept=share, remarks=remarks)
