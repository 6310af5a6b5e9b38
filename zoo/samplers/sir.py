"""Sampling-importance-resampling, for models with no latent states.

The proposal starts as a Student t at the posterior's mode. One ellipse fits the curved ridge
of r and K badly, so it is adapted into a mixture of them (Cappé et al. 2008).
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from zoo.samplers.population import Mixture, adapt_mixture, approximate
from zoo.samplers.task import Draws, Task
from zoo.spec.evaluate import log_likelihood
from zoo.spec.space import Space
from zoo.spec.statements import Array, Spec

ENGINE = f"zoo's evaluator, on NumPy {np.__version__}, in importance resampling"
PROPOSED, KEPT, BATCH = 200_000, 10_000, 10_000
FLATTEN = 0.6  # a power on the density that the proposal is fitted to, so that it covers the tails


def _proposal(space: Space, starts: Array, rng: np.random.Generator) -> Mixture:
    cloud = starts[rng.integers(len(starts), size=2000)] + rng.normal(0, 0.3, (2000, space.size))
    rough = approximate(space.log_density, cloud, rng)

    def cost(standard: Array) -> float:
        return -float(space.log_density(rough.mean + rough.root @ standard))

    found = minimize(cost, np.zeros(space.size), method="Nelder-Mead", options={"maxfev": 200})
    at_mode = replace(rough, mean=rough.mean + rough.root @ found.x)

    def flattened(points: Array) -> Array:
        return FLATTEN * space.log_density(points)

    return adapt_mixture(flattened, at_mode, 2 * BATCH, rng)


def sample(task: Task) -> Draws:
    """Independent draws, resampled from the proposals by their importance weights."""
    space = Space(task.spec)
    rng = np.random.default_rng(task.settings.seed)
    task.progress(0)
    proposal = _proposal(space, task.starts, rng)
    batches = []
    for number in range(PROPOSED // BATCH):
        batches.append(proposal.weighted(space.log_density, BATCH, rng))
        task.progress((number + 1) * BATCH / PROPOSED)
    points, log_weights = (np.concatenate(column) for column in zip(*batches, strict=True))
    values = space.values(points[None, rng.choice(PROPOSED, KEPT, p=softmax(log_weights))])
    outputs = {name: values[name] for name in task.spec.outputs}
    terms = log_likelihood(task.spec, values)
    return Draws(ENGINE, outputs, terms, {}, log_weights=log_weights, weights_give_evidence=True)


def refusal(spec: Spec) -> str:
    """Why a model with latent states cannot be resampled. Empty for one with none."""
    if not (states := Space(spec).latent.sum()):
        return ""
    return (
        f"process error brings {states} latent states, and in so many dimensions a few points would"
        ' take all the weight. Set process_error = "none", or use another backend'
    )
