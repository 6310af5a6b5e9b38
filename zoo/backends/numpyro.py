"""NumPyro's NUTS, in double precision."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.infer import NUTS

from zoo.backends.chains import each_chain, stacked
from zoo.backends.jax_program import JaxProgram, load
from zoo.backends.task import Draws, Evaluation, Gradient, Stopwatch, Task
from zoo.backends.warmup import Stage, schedule, warm_up
from zoo.render.program import Program
from zoo.spec.statements import Array

ENGINE = f"NumPyro {numpyro.__version__} on JAX {jax.__version__}"


def _chain(
    model: JaxProgram, shape: tuple[int, int, int], inputs: dict[str, Any]
) -> dict[str, Any]:
    """One stage of one chain. All but `shape` is an argument, so one compilation serves all."""
    adapt, room, max_depth = shape
    kernel = NUTS(
        potential_fn=lambda point: -model.log_density(point, inputs["data"]),
        inverse_mass_matrix=inputs["metric"],
        adapt_mass_matrix=False,
        dense_mass=inputs["metric"].ndim == 2,
        target_accept_prob=inputs["target"],
        max_tree_depth=max_depth,
    )

    def record(state: Any) -> dict[str, Any]:
        return {
            "point": state.z,
            "lp": -state.potential_energy,
            "acceptance_rate": state.accept_prob,
            "step_size": state.adapt_state.step_size,
            "n_steps": state.num_steps,
            "diverging": state.diverging,
            "energy": state.energy,
        }

    def advance(iteration: Any, carried: Any) -> Any:
        state = kernel.sample(carried[0], (), {})
        row = jnp.maximum(iteration - adapt, 0) // inputs["thin"]
        return state, jax.tree.map(
            lambda rows, new: rows.at[row].set(new), carried[1], record(state)
        )

    state = kernel.init(jax.random.PRNGKey(inputs["seed"]), adapt, init_params=inputs["start"])
    empty = jax.tree.map(lambda each: jnp.zeros((room, *each.shape), each.dtype), record(state))
    iterations = adapt + inputs["draws"] * inputs["thin"]
    return jax.lax.fori_loop(0, iterations, advance, (state, empty))[1]  # type: ignore[no-any-return]


def sample(task: Task) -> Draws:
    watch, settings, data = Stopwatch(), task.settings, task.program.numbers
    model, (adapt, lengths) = load(task.program), schedule(task)
    shape = (adapt, max([settings.draws, *lengths]), settings.max_depth)
    fixed = {"data": data}
    if shape not in model.compiled:
        metric = task.spread if task.dense else np.diag(task.spread)
        example = fixed | dict(
            seed=0, start=task.starts[0], metric=metric, draws=1, thin=1, target=0.9
        )
        model.compiled[shape] = jax.jit(partial(_chain, model, shape)).lower(example).compile()
    model.outputs(np.tile(task.starts[:, None], (settings.draws, 1)), data)  # compiles it
    build_seconds = watch.lap()

    def run(stage: Stage) -> dict[str, Array]:
        inputs = fixed | dict(
            metric=stage.metric, draws=stage.draws, thin=stage.thin, target=stage.target
        )

        def chain(seed: int, start: Array) -> dict[str, Array]:
            rows = jax.device_get(model.compiled[shape](inputs | dict(seed=seed, start=start)))
            return {name: values[: stage.draws] for name, values in rows.items()}

        def progress(share: float) -> None:
            task.progress(stage.done + share * stage.share)

        return stacked(each_chain(chain, stage.chain_seeds(), stage.starts, task.threads, progress))

    stats = run(warm_up(task, lambda stage: run(stage)["point"]))
    stats["tree_depth"] = np.floor(np.log2(stats["n_steps"])) + 1
    values, log_likelihood = model.outputs(stats.pop("point"), data)
    return Draws(ENGINE, values, log_likelihood, stats, build_seconds, watch.lap())


def evaluate(program: Program, points: Array) -> Evaluation:
    model, data = load(program), program.numbers
    densities, gradients = jax.jit(jax.vmap(jax.value_and_grad(model.log_density), (0, None)))(
        points, data
    )
    return Evaluation(
        ENGINE, np.asarray(densities), np.asarray(gradients), *model.outputs(points, data)
    )


def gradients(program: Program, count: int) -> Gradient:
    """The loop is compiled, as it is in the sampler."""
    once, data = jax.value_and_grad(load(program).log_density), jax.device_put(program.numbers)

    def repeated(point: Array, data: Any) -> Any:
        def again(_: Any, last: Any) -> Any:
            return once(point + 1e-300 * last[1], data)  # so that no pass can be left out

        return jax.lax.fori_loop(0, count, again, (0.0, jnp.zeros_like(point)))

    compiled = jax.jit(repeated)
    return lambda point: jax.block_until_ready(compiled(point, data))
