"""NumPyro's NUTS, tuned by zoo. A whole stretch of a chain is one compiled function."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer import NUTS
from numpyro.infer.hmc import HMCState
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo

from zoo.samplers.density import BATCH, Density
from zoo.samplers.mass_matrix import coloured, coloured_gradients, root_of
from zoo.samplers.task import Draws, Task, each_chain
from zoo.samplers.warmup import Stage, StageDraws, sample_in_stages
from zoo.spec.statements import Array

Rows = dict[str, jax.Array]


def sample(task: Task) -> Draws:
    """Draws from zoo's starts, with the mass matrix that zoo's warm-up learns."""
    with task.meter.building():
        density, depth = task.density, task.settings.max_depth
        example = Stretch(task.program.numbers, task.starts[0], task.metric, 0.1, 0, 0, 0.8, 0)
        function = partial(stretch, density, depth)
        advance = density.compile(("NUTS", depth, task.dense), function, example)
        density.outputs(task.starts)  # compiles it
    kept, end, diverged = sample_in_stages(task, partial(_run, advance, task))
    engine, results = f"{density.engine}, in NumPyro's NUTS", density.outputs(kept.points)
    return Draws(
        engine, *results, kept.stats, cores=task.threads, end=end, diverged_in_trial=diverged
    )


def _run(advance: Callable[["Stretch"], tuple[Rows, int]], task: Task, stage: Stage) -> StageDraws:
    root, data = root_of(stage.metric), task.program.numbers

    def chain(seed: int, start: Array) -> dict[str, Array]:
        rng, adapt, step_size, parts = np.random.default_rng(seed), stage.adapt, stage.step_size, []
        for done in range(0, stage.draws, BATCH):
            draws, own = min(stage.draws - done, BATCH), int(rng.integers(2**62))
            given = Stretch(data, start, root, step_size, adapt, draws, stage.target or 0.0, own)
            filled, evaluations = advance(given)
            task.meter.count(evaluations)
            rows = {name: np.asarray(each)[:draws] for name, each in filled.items()}
            rows["point"] = start + coloured(root, rows["point"])
            adapt, step_size, start = 0, float(rows["step_size"][-1]), rows["point"][-1]
            parts.append(rows)
        return {name: np.concatenate([rows[name] for rows in parts]) for name in parts[0]}

    stats = each_chain(chain, stage.chain_seeds(), stage.starts, task.threads, stage.progress)
    points, white = stats.pop("point"), stats.pop("gradient")
    return StageDraws(points, stats, lambda draws: coloured_gradients(root, white[:, draws]))


class Stretch(NamedTuple):
    """What a stretch of one chain is to be. These are arguments, so one compilation serves all."""

    data: dict[str, Array]
    start: Array
    root: Array  # of the metric
    step_size: float
    adapt: int
    draws: int
    target: float
    seed: int


class _Carried(NamedTuple):
    state: HMCState
    averaging: tuple[jax.Array, ...]
    rows: Rows
    evaluations: jax.Array


def stretch(density: Density, max_depth: int, given: Stretch) -> tuple[Rows, jax.Array]:
    """Run a stretch of one chain, into BATCH rows of which the first `given.draws` are filled.

    The chain moves from 0 in coordinates where the metric is the identity, and its points and
    gradients are in those. The count of all its gradients comes with the rows.
    """

    def potential(white: jax.Array) -> jax.Array:
        moved = given.root * white if given.root.ndim == 1 else given.root @ white
        return -density.log_density(given.start + moved, given.data)

    # Compiling the gradient is most of the build, and NumPyro's first state would take a second
    # copy. So iteration -1 finds it: one step of length 0, from an energy that any point beats.
    kernel = NUTS(
        potential_fn=potential,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=(1, max_depth),
    )
    origin = jnp.zeros_like(given.start)
    first = kernel.init(jax.random.PRNGKey(given.seed), 1, ParamInfo(origin, 1e300, origin))
    begin_averaging, average = dual_averaging()

    def advance(iteration: jax.Array, carried: _Carried) -> _Carried:
        latest, averaged = carried.averaging[:2]
        tuned = jnp.exp(jnp.where(iteration < given.adapt, latest, averaged))
        step_size = jnp.where(jnp.minimum(iteration, given.adapt) > 0, tuned, given.step_size)
        step_size = jnp.where(iteration < 0, 0, step_size)
        adapt_state = carried.state.adapt_state._replace(step_size=step_size)
        state = kernel.sample(carried.state._replace(adapt_state=adapt_state), (), {})
        averaging = jax.tree.map(
            lambda new, old: jnp.where((iteration >= 0) & (iteration < given.adapt), new, old),
            average(given.target - state.accept_prob, carried.averaging),
            carried.averaging,
        )
        row = jnp.maximum(iteration - given.adapt, 0)
        rows = {name: carried.rows[name].at[row].set(new) for name, new in _record(state).items()}
        return _Carried(state, averaging, rows, carried.evaluations + state.num_steps)

    empty = {
        n: jnp.zeros((BATCH, *jnp.shape(v)), jnp.result_type(v)) for n, v in _record(first).items()
    }
    carried = _Carried(first, begin_averaging(jnp.log(10 * given.step_size)), empty, jnp.array(0))
    last: _Carried = jax.lax.fori_loop(-1, given.adapt + given.draws, advance, carried)
    return last.rows, last.evaluations


def _record(state: HMCState) -> Rows:
    return {
        "point": state.z,
        "gradient": -state.z_grad,
        "lp": -state.potential_energy,
        "acceptance_rate": state.accept_prob,
        "step_size": state.adapt_state.step_size,
        "n_steps": state.num_steps,
        "diverging": state.diverging,
        "energy": state.energy,
    }
