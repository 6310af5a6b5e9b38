"""Automatic differentiation variational inference, from NumPyro: the closest normal."""

from typing import Any

import jax
import numpy as np
import numpyro
from numpyro.distributions import ImproperUniform, MultivariateNormal, constraints
from numpyro.infer import SVI, Trace_ELBO

from zoo import Posterior, Samples


def advi(posterior: Posterior, settings: Any, particles: int = 8) -> Samples:
    """Draws from a normal of full rank. Each step of its fit averages over `particles` points."""
    centre, size = posterior.starts(settings.chains, settings.seed).mean(axis=0), posterior.size
    root, log_density = np.linalg.cholesky(posterior.covariance), posterior.jax_log_density
    steps = 3 * max(settings.warmup, 1)

    def model() -> None:  # of whitened coordinates, in which one rate of learning suits all
        z = numpyro.sample("z", ImproperUniform(constraints.real, (), (size,)))
        numpyro.factor("posterior", log_density(centre + root @ z))

    def guide() -> None:
        mean = numpyro.param("mean", np.zeros(size))
        positive = constraints.scaled_unit_lower_cholesky
        scale = numpyro.param("scale", 0.1 * np.eye(size), constraint=positive)
        numpyro.sample("z", MultivariateNormal(mean, scale_tril=scale))

    def fit(key: Any) -> Any:
        search, draw = jax.random.split(key)
        # The rate falls a hundredfold, or the last step's noise would stay in the answer.
        adam = numpyro.optim.Adam(lambda step: 0.03 * 0.01 ** (step / steps), b2=0.99)
        svi = SVI(model, guide, adam, Trace_ELBO(particles))
        found = svi.run(search, steps, progress_bar=False, stable_update=True).params
        normal = MultivariateNormal(found["mean"], scale_tril=found["scale"])
        z = normal.sample(draw, (settings.chains * settings.draws,))
        return centre + z @ root.T, normal.log_prob(z) - np.log(np.diag(root)).sum()

    points, log_q = jax.jit(fit)(jax.random.key(settings.seed))
    count = 1 + steps * particles  # NumPyro calls the model once to learn its sites
    return Samples(points, independent=True, log_approximation=log_q, evaluations=count)
