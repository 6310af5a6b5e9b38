"""An ensemble of walkers, from emcee. A copy named emcee.py would hide that library."""

from typing import Any

import emcee
import numpy as np

from zoo import Posterior, Samples


def ensemble(posterior: Posterior, settings: Any) -> Samples:
    """Each walker as a chain. zoo counts the calls of `log_density` itself."""
    size = posterior.size
    walkers = max(2 * size + 2, 16, settings.chains)  # emcee needs twice the unknowns
    thin = 2 * size + 2  # a walker takes over three steps for each unknown to forget where it was
    # Beyond a few unknowns, differential evolution mixes much faster than the default stretch.
    sampler = emcee.EnsembleSampler(
        walkers, size, posterior.log_density, moves=emcee.moves.DEMove(), vectorize=True
    )
    # Balls about the starts, since walkers never leave the space that they span at first.
    rng = np.random.RandomState(settings.seed)
    points = np.resize(posterior.starts(settings.chains, settings.seed), (walkers, size))
    points += 0.3 * rng.standard_normal(points.shape) @ np.linalg.cholesky(posterior.covariance).T
    start = emcee.State(points, random_state=rng.get_state())
    sampler.run_mcmc(start, settings.warmup + settings.draws, thin_by=thin)
    return Samples(sampler.get_chain(discard=settings.warmup).swapaxes(0, 1))
