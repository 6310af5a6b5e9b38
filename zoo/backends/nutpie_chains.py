"""nutpie's NUTS, on a density that is a Python function.

nutpie cannot be handed a metric, so it is handed coordinates in which ours is the identity, and
adapts its own diagonal one on top.
"""

import ctypes
from collections.abc import Callable

import numpy as np
import pyarrow

from zoo.backends.chains import each_chain, stacked
from zoo.backends.deferring import deferred
from zoo.backends.metric import coloured, coloured_gradients, root_of, whitened
from zoo.backends.task import Gradient, Resume, Task
from zoo.backends.warmup import (
    FIRST_STEP_SIZE,
    LEARNING_TARGET,
    SHORTEST_STAGED,
    Stage,
    Walk,
    resume,
)
from zoo.spec.statements import Array

# We take nutpie's raw draws, and ArviZ would take longer to import than a small model to sample.
with deferred("arviz", annotations=["InferenceData"]):
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

STATISTICS = {
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "diverging": "diverging",
    "energy": "energy",
}

Whitened = Callable[[Array, Array], Gradient]  # from a centre and the metric's root


def sample(task: Task, density: Whitened) -> tuple[Walk, Resume]:
    """Half of the warm-up teaches the metric, and nutpie tunes itself in the rest."""
    settings, starts, metric = task.settings, task.starts, task.metric
    warmup, rng = settings.warmup * settings.thin, np.random.default_rng(settings.seed)
    task.progress(0)
    first, second = rng.integers(2**30, size=2).tolist()
    if warmup >= SHORTEST_STAGED:
        adapt, draws = warmup // 4, warmup // 2 - warmup // 4
        target = min(settings.target_accept, LEARNING_TARGET)
        walk = _run(
            task, density, Stage(starts, metric, FIRST_STEP_SIZE, adapt, draws, 1, target, first)
        )
        starts, metric, warmup = walk.points[:, -1], walk.metric(metric), warmup - warmup // 2
    last = Stage(
        starts, metric, FIRST_STEP_SIZE, warmup, settings.draws, settings.thin,
        settings.target_accept, second, task.progress,
    )  # fmt: skip
    # Not every nutpie can cap its step size, but each can be held to one.
    held = {"step_size_adapt_method": str(task.longest_step)} if task.longest_step < np.inf else {}
    kept = _run(task, density, last, **held)
    return kept, resume(metric, kept)


def _on_this_thread(density: Gradient) -> Gradient:
    """Keep the Python state of nutpie's thread, which CPython would make anew for each gradient."""
    ctypes.pythonapi.PyGILState_Ensure()
    return density


def _from_unit_metric(density: Gradient, start: Array) -> Gradient:
    """nutpie's first variances are 1 / |gradient|, so the start's gradient is given as its signs.

    nutpie refuses an entry of 0, and one near 0 makes a chain with a held step diverge for good.
    Hamiltonian Monte Carlo is exact with any gradient, so long as the density is right.
    """
    first = start[0]

    def told(point: Array) -> tuple[float, Array]:
        if point[0] != first or not np.array_equal(point, start):
            return density(point)
        value, slope = density(point)
        return value, np.copysign(1.0, slope)

    return told


def _run(task: Task, whiten: Whitened, stage: Stage, **options: str) -> Walk:
    centre, root = stage.starts.mean(axis=0), root_of(stage.metric)
    densities, size = {seed: whiten(centre, root) for seed in stage.chain_seeds()}, len(centre)

    def chain(seed: int, start: Array) -> dict[str, Array]:
        model = from_pyfunc(
            size,
            lambda: _on_this_thread(_from_unit_metric(densities[seed], start)),
            lambda *_: lambda point: {"point": point.copy()},
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=lambda _: start.copy(),
        )
        (draws,), (stats,) = nutpie.sample(
            model,
            chains=1,
            cores=1,
            seed=seed,
            tune=stage.adapt,
            draws=stage.draws * stage.thin,
            target_accept=stage.target,
            initial_step=stage.step_size,
            maxdepth=task.settings.max_depth,
            store_gradient=True,
            progress_bar=False,
            return_raw_trace=True,
            **options,
        ).get_arrow_trace()
        stats, draws = pyarrow.record_batch(stats), pyarrow.record_batch(draws)
        rows = {name: stats[own].to_numpy(zero_copy_only=False) for own, name in STATISTICS.items()}
        for name, table in (("point", draws), ("gradient", stats)):
            rows[name] = table[name].flatten().to_numpy().reshape(-1, size)
        return {name: each[stage.adapt :: stage.thin] for name, each in rows.items()}

    # A small model's gradient is mostly Python, and threads would only fight over its lock.
    threads = 1 if task.dense else task.threads
    starts = whitened(root, stage.starts - centre)
    stats = stacked(each_chain(chain, stage.chain_seeds(), starts, threads, stage.progress))
    points, white = centre + coloured(root, stats.pop("point")), stats.pop("gradient")
    return Walk(points, stats, lambda draws: coloured_gradients(root, white[:, draws]))
