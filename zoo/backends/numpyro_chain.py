"""A stretch of one chain of NumPyro's NUTS, as a single function for JAX to compile."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer import NUTS
from numpyro.infer.hmc import HMCState
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo

from zoo.backends.executables import BATCH
from zoo.backends.jax_program import DENSITY, JaxProgram
from zoo.spec.statements import Array

ENGINE = f"{DENSITY}, in NumPyro's NUTS"
Rows = dict[str, jax.Array]


class Stretch(NamedTuple):
    """All of these are arguments, so one compilation serves any settings."""

    data: dict[str, Array]
    start: Array
    root: Array  # of the metric
    step_size: float
    adapt: int
    draws: int
    thin: int
    target: float
    seed: int


class _Carried(NamedTuple):
    state: HMCState
    averaging: tuple[jax.Array, ...]
    rows: Rows


def stretch(model: JaxProgram, max_depth: int, given: Stretch) -> Rows:
    """BATCH rows, of which the first `given.draws` are filled.

    The chain moves from 0 in coordinates where the metric is the identity, and its points and
    gradients are in those.
    """

    def potential(white: jax.Array) -> jax.Array:
        moved = given.root * white if given.root.ndim == 1 else given.root @ white
        return -model.log_density(given.start + moved, given.data)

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
        row = jnp.maximum(iteration - given.adapt, 0) // given.thin
        rows = {name: carried.rows[name].at[row].set(new) for name, new in _record(state).items()}
        return _Carried(state, averaging, rows)

    empty = {
        n: jnp.zeros((BATCH, *jnp.shape(v)), jnp.result_type(v)) for n, v in _record(first).items()
    }
    carried = _Carried(first, begin_averaging(jnp.log(10 * given.step_size)), empty)
    last: _Carried = jax.lax.fori_loop(-1, given.adapt + given.draws * given.thin, advance, carried)
    return last.rows


def tree_depth(n_steps: Array) -> Array:
    return np.asarray(np.floor(np.log2(n_steps)) + 1)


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
