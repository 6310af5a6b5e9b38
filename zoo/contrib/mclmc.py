"""Microcanonical Langevin Monte Carlo, from BlackJAX. No step is tested, so it has a small bias."""

import math
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
import numpy as np

from zoo import Posterior, Samples

GRADIENTS = 2  # in each step of BlackJAX's default integrator, McLachlan's
MOST_STEPS = 100  # between two draws
DIVERGENT = 1000  # an error in energy, as for NUTS


def mclmc(posterior: Posterior, settings: Any, energy_variance: float = 5e-4) -> Samples:
    """Chains that tune themselves. A smaller `energy_variance` gives less bias, at more cost."""
    starts, size = posterior.starts(settings.chains, settings.seed), posterior.size
    root, log_density = np.linalg.cholesky(posterior.covariance), posterior.jax_log_density
    kernel = blackjax.mclmc.build_kernel()
    # A tenth of this goes to each stage of tuning. BlackJAX's count is exact for a multiple of 30.
    length = 30 * max(math.ceil(settings.warmup / 6), 4)

    def chain(key: Any, start: Any) -> Any:
        def whitened(z: Any) -> Any:  # the method needs two unknowns, so one alone gets a partner
            return log_density(start + root @ z[:size]) - jnp.sum(z[size:] ** 2) / 2

        first, tuning, run = jax.random.split(key, 3)
        state = blackjax.mclmc.init(jnp.zeros(max(size, 2)), whitened, first)
        state, tuned, tuning_steps = blackjax.mclmc_find_L_and_step_size(
            kernel, length, state, tuning, whitened, desired_energy_var=energy_variance
        )
        # One draw is kept for each distance L, over which the momentum is forgotten.
        thin = jnp.clip(jnp.ceil(tuned.L / tuned.step_size).astype(int), 1, MOST_STEPS)

        def draw(state: Any, key: Any) -> Any:
            def step(number: Any, before: Any) -> Any:
                own = jax.random.fold_in(key, number)
                state, info = kernel(own, before[0], whitened, **tuned._asdict())
                return state, before[1] | ~info.nonans | (abs(info.energy_change) > DIVERGENT)

            state, diverged = jax.lax.fori_loop(0, thin, step, (state, False))
            stats = {"diverging": diverged, "n_steps": thin, "step_size": tuned.step_size}
            return state, (start + root @ state.position[:size], stats)

        _, (points, stats) = jax.lax.scan(draw, state, jax.random.split(run, settings.draws))
        return points, stats, 1 + GRADIENTS * (tuning_steps + thin * settings.draws)

    keys = jax.random.split(jax.random.key(settings.seed), settings.chains)
    points, stats, counts = jax.lax.map(lambda each: chain(*each), (keys, starts))
    return Samples(points, stats, evaluations=int(counts.sum()))
