"""Keep some of a run's draws, and lose no fault or cost of the transitions between them."""

from dataclasses import replace

import numpy as np

from zoo.backends.records import Sampler
from zoo.samplers.task import Draws, Task
from zoo.spec.statements import Array

SUMMED = ("diverging", "n_steps")  # a dropped draw's fault, and its cost, pass to the next one kept


def run_thinned(sampler: Sampler, task: Task) -> Draws:
    """A sampler's draws, thinned as the settings ask.

    A library that thins drops divergences with the draws, so it is asked for every iteration.
    """
    settings, thin = task.settings, task.settings.thin
    if not sampler.has_chains or sampler.thins_itself:
        return sampler.run(task)
    every = replace(settings, warmup=settings.warmup * thin, draws=settings.draws * thin, thin=1)
    draws = sampler.run(replace(task, settings=every))
    if sampler.method == "hmc":
        draws = replace(draws, stats=draws.stats | {"tree_depth": tree_depth(draws.stats)})
    if thin == 1 or not draws.has_chains:
        return draws
    chains, length = draws.shape
    return kept(draws, np.tile(np.arange(thin - 1, length, thin), (chains, 1)))


def tree_depth(stats: dict[str, Array]) -> Array:
    """How many doublings each tree completed.

    The libraries' own depths differ in whether they count a last doubling that was rejected.
    """
    return np.asarray(np.floor(np.log2(stats["n_steps"] + 1.0)))


def kept(draws: Draws, places: Array) -> Draws:
    """The draws at these places, as (chain, draw). `transitions` still has every iteration."""
    chains = np.arange(len(places))[:, None]

    def taken(arrays: dict[str, Array]) -> dict[str, Array]:
        return {name: each[chains, places] for name, each in arrays.items()}

    stats = taken(draws.stats)
    for name in (name for name in SUMMED if name in stats):
        so_far = draws.stats[name].cumsum(axis=1)
        ends = np.column_stack([so_far[chains, places[:, :-1]], so_far[:, -1]])
        stats[name] = np.diff(ends, axis=1, prepend=0).astype(stats[name].dtype)
    return replace(
        draws,
        values=taken(draws.values),
        log_likelihood=taken(draws.log_likelihood),
        stats=stats,
        unthinned=draws.transitions,
    )
