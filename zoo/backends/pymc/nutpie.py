"""PyMC's density in nutpie's NUTS, which is PyMC 6's default sampler.

nutpie cannot be handed a mass matrix, so it is handed coordinates in which ours is the identity,
and adapts its own diagonal one on top.
"""

import ctypes
import itertools
from functools import partial

import numpy as np
import nutpie
import pyarrow
from nutpie.compiled_pyfunc import from_pyfunc

from zoo.backends.pymc.density import whitened_gradient
from zoo.samplers.mass_matrix import coloured, coloured_gradients, root_of, whitened
from zoo.samplers.task import Draws, Gradient, Task, each_chain
from zoo.samplers.warmup import Stage, StageDraws, sample_in_stages
from zoo.spec.statements import Array

STATISTICS = {
    "logp": "lp",
    "mean_tree_accept": "acceptance_rate",
    "step_size": "step_size",
    "n_steps": "n_steps",
    "diverging": "diverging",
    "energy": "energy",
}
LEAST_SLOPE, MOST_MOVES = 0.6, 20
# Iterations in which nutpie finds its own scales. Of many, the worst needs longer to come right.
SETTLING, LARGE_SETTLING = 20, 70


def sample(task: Task) -> Draws:
    """Draws from zoo's starts, with the mass matrix that zoo's warm-up learns."""
    with task.meter.building():
        density = task.density
        whitened_gradient(density, task.starts[0], task.metric)  # these two calls compile
        density.outputs(task.starts)
    settling = SETTLING if task.dense else LARGE_SETTLING
    kept, end, diverged = sample_in_stages(task, partial(_run, task), settling)
    engine = f"{density.engine}, in nutpie {nutpie.__version__}'s NUTS"
    return Draws(
        engine, *density.outputs(kept.points), kept.stats,
        cores=_threads(task), end=end, diverged_in_trial=diverged,
    )  # fmt: skip


def _threads(task: Task) -> int:
    """A small model's gradient is mostly Python, and threads would only fight over its lock."""
    return 1 if task.dense else task.threads


def _on_a_slope(gradient: Gradient, start: Array) -> Array:
    """A point near the start at which no entry of the gradient is much below 1 in size.

    nutpie's first variances are 1 / |gradient|. It refuses an entry of 0, and one near 0 spoils a
    short warm-up. Here the posterior is roughly standard normal, so a move downhill steepens the
    slope by about its own length. A move that falls off a cliff is halved.
    """
    (height, slope), share = gradient(start), 1.0
    for _ in range(MOST_MOVES):
        if not (flat := np.abs(slope) < LEAST_SLOPE).any():
            break
        moved = start - share * flat * np.copysign(1 - np.abs(slope), slope)
        found = gradient(moved)
        if found[0] > height - 2 * (flat.sum() + 2) and np.isfinite(found[1]).all():
            start, (height, slope) = moved, found
        else:
            share /= 2
    return start


def _keeping_thread_state(gradient: Gradient) -> Gradient:
    """The same function, once the calling thread has been given a lasting Python state.

    nutpie calls from a thread of its own, for which CPython would make and destroy a state at every
    gradient. One unmatched `PyGILState_Ensure` keeps that state, though the lock is still released
    between calls. It gives 1.35 times the effective draws a second on the albacore model. It rests
    on how nutpie makes its threads, which the bound in pyproject.toml holds still.
    """
    ctypes.pythonapi.PyGILState_Ensure()
    return gradient


def _run(task: Task, stage: Stage) -> StageDraws:
    centre, root = stage.starts.mean(axis=0), root_of(stage.metric)
    compiled, size = whitened_gradient(task.density, centre, root), len(centre)
    calls = itertools.count()
    held = {"step_size_adapt_method": str(stage.step_size), "step_size_jitter": None}
    tuning = {"target_accept": stage.target} if stage.target else held

    def gradient(white: Array) -> tuple[float, Array]:
        next(calls)
        return compiled(white)

    def chain(seed: int, start: Array) -> dict[str, Array]:
        model = from_pyfunc(
            size,
            lambda: _keeping_thread_state(gradient),
            lambda *_: lambda point: {"point": point.copy()},
            [np.dtype(float)],
            [(size,)],
            ["point"],
            make_initial_point_fn=lambda _: _on_a_slope(gradient, start).copy(),
        )
        (draws,), (stats,) = nutpie.sample(
            model,
            chains=1,
            cores=1,
            seed=seed,
            tune=stage.adapt,
            draws=stage.draws,
            initial_step=stage.step_size,
            maxdepth=task.settings.max_depth,
            store_gradient=True,
            progress_bar=False,
            return_raw_trace=True,
            **tuning,
        ).get_arrow_trace()
        stats, draws = pyarrow.record_batch(stats), pyarrow.record_batch(draws)
        rows = {name: stats[own].to_numpy(zero_copy_only=False) for own, name in STATISTICS.items()}
        for name, table in (("point", draws), ("gradient", stats)):
            rows[name] = table[name].flatten().to_numpy().reshape(-1, size)
        return {name: each[stage.adapt :] for name, each in rows.items()}

    starts = whitened(root, stage.starts - centre)
    stats = each_chain(chain, stage.chain_seeds(), starts, _threads(task), stage.progress)
    task.meter.count(next(calls))
    points, white = centre + coloured(root, stats.pop("point")), stats.pop("gradient")
    return StageDraws(points, stats, lambda draws: coloured_gradients(root, white[:, draws]))
