"""NumPyro's NUTS, in double precision."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from zoo.backends.chains import each_chain, stacked
from zoo.backends.executables import BATCH, compiled
from zoo.backends.jax_program import load, outputs
from zoo.backends.jax_setup import compile_options
from zoo.backends.metric import coloured, coloured_gradients, root_of
from zoo.backends.numpyro_chain import ENGINE, Stretch, stretch, tree_depth
from zoo.backends.task import Draws, Evaluation, Gradient, Stopwatch, Task
from zoo.backends.warmup import Stage, Walk, sample_in_stages
from zoo.render.program import Program
from zoo.spec.statements import Array

Slope = tuple[jax.Array, jax.Array]  # a log density and its gradient


def sample(task: Task) -> Draws:
    watch, program, depth = Stopwatch(), task.program, task.settings.max_depth
    example = Stretch(program.numbers, task.starts[0], task.metric, 0.1, 0, 0, 1, 0.8, 0)
    advance = compiled(
        program,
        ("NumPyro's NUTS", depth, task.dense),
        lambda: jax.jit(partial(stretch, load(program), depth)).lower(example),
    )
    outputs(program, task.starts)  # compiles it
    build_seconds = watch.lap()
    kept, resume = sample_in_stages(task, partial(_run, advance, task))
    stats = kept.stats | {"tree_depth": tree_depth(kept.stats["n_steps"])}
    values, log_likelihood = outputs(program, kept.points)
    return Draws(ENGINE, values, log_likelihood, stats, build_seconds, watch.lap(), resume=resume)


def _run(advance: Callable[[Stretch], dict[str, jax.Array]], task: Task, stage: Stage) -> Walk:
    root, data = root_of(stage.metric), task.program.numbers

    def chain(seed: int, start: Array) -> dict[str, Array]:
        rng, adapt, step_size, parts = np.random.default_rng(seed), stage.adapt, stage.step_size, []
        for done in range(0, stage.draws, BATCH):
            draws, own = min(stage.draws - done, BATCH), int(rng.integers(2**62))
            given = Stretch(
                data, start, root, step_size, adapt, draws, stage.thin, stage.target, own
            )
            rows = {name: np.asarray(each)[:draws] for name, each in advance(given).items()}
            rows["point"] = start + coloured(root, rows["point"])
            adapt, step_size, start = 0, float(rows["step_size"][-1]), rows["point"][-1]
            parts.append(rows)
        return {name: np.concatenate([rows[name] for rows in parts]) for name in parts[0]}

    stats = stacked(
        each_chain(chain, stage.chain_seeds(), stage.starts, task.threads, stage.progress)
    )
    points, white = stats.pop("point"), stats.pop("gradient")
    return Walk(points, stats, lambda draws: coloured_gradients(root, white[:, draws]))


def evaluate(program: Program, points: Array) -> Evaluation:
    model, data = load(program), program.numbers
    lowered = jax.jit(jax.vmap(jax.value_and_grad(model.log_density), (0, None))).lower(
        points, data
    )
    densities, gradients = lowered.compile(compile_options(optimise=False))(points, data)
    return Evaluation(
        ENGINE, np.asarray(densities), np.asarray(gradients), *outputs(program, points)
    )


def gradients(program: Program, count: int) -> Gradient:
    """The loop is compiled, as in the sampler. Each pass needs the last, so none is left out."""
    once, data = jax.value_and_grad(load(program).log_density), jax.device_put(program.numbers)

    def repeated(point: Array, data: dict[str, Array]) -> Slope:
        def again(_: int, last: Slope) -> Slope:
            return once(point + 1e-300 * last[1], data)  # type: ignore[no-any-return]

        return jax.lax.fori_loop(0, count, again, (0.0, jnp.zeros_like(point)))  # type: ignore[no-any-return]

    example = np.zeros(program.slots[-1].place.stop)
    loop = compiled(program, ("timing", count), lambda: jax.jit(repeated).lower(example, data))
    return lambda point: jax.block_until_ready(loop(point, data))
