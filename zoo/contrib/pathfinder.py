"""Pathfinder, from BlackJAX: the best normal approximation along an optimiser's path."""

from typing import Any

import blackjax
import jax
import numpy as np
from scipy.special import softmax

from zoo import Posterior, Samples


def pathfinder(
    posterior: Posterior, settings: Any, iterations: int = 100, trials: int = 25
) -> Samples:
    """Draws from one path for each chain. `trials` draws score each of a path's `iterations`."""
    starts, size = posterior.starts(settings.chains, settings.seed), posterior.size
    root, log_density = np.linalg.cholesky(posterior.covariance), posterior.jax_log_density
    count, calls = settings.chains * settings.draws, []

    def path(key: Any, start: Any) -> Any:
        def whitened(z: Any) -> Any:
            jax.debug.callback(lambda: calls.append(1))  # BlackJAX does not count its line searches
            return log_density(start + root @ z)

        search, draw = jax.random.split(key)
        best, _ = blackjax.pathfinder.approximate(
            search, whitened, np.zeros(size), trials, maxiter=iterations
        )
        z, log_q = blackjax.pathfinder.sample(draw, best, count)
        return start + z @ root.T, log_q - np.log(np.diag(root)).sum(), best.elbo

    keys = jax.random.split(jax.random.key(settings.seed), settings.chains)
    points, log_q, elbo = map(np.asarray, jax.lax.map(lambda each: path(*each), (keys, starts)))
    jax.effects_barrier()
    if not np.isfinite(elbo).any():
        raise ValueError("no path found an approximation that stays where there is a density")
    # A path's share follows its evidence bound, so one that failed or found a lesser mode has few.
    chosen = np.random.default_rng(settings.seed).choice(len(elbo), count, p=softmax(elbo))
    rows = chosen, np.arange(count)
    # One call of each path was a batch: the trials of all its iterations, even of those not needed.
    spent = len(calls) + len(elbo) * ((iterations + 1) * trials - 1)
    return Samples(points[rows], independent=True, log_approximation=log_q[rows], evaluations=spent)
