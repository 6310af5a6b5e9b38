"""Sampling-importance-resampling, for models with no latent states.

The proposal starts as a Student t at the posterior's mode. One ellipse fits the curved ridge
of r and K badly, so it is adapted into a mixture of them (Cappé et al. 2008).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from zoo.backends.task import Draws, Stopwatch, Task
from zoo.spec.approximation import StudentT, approximate, tempered
from zoo.spec.evaluate import log_likelihood
from zoo.spec.space import Space
from zoo.spec.statements import Array

ENGINE = f"SIR on NumPy {np.__version__}"
PROPOSED, KEPT, BATCH = 200_000, 10_000, 10_000
COMPONENTS, ROUNDS = 10, 8
DEFENSIVE_SHARE = 0.1  # left on a wide first proposal, which bounds the weights


@dataclass(frozen=True)
class Mixture:
    parts: list[StudentT]
    shares: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        counts = rng.multinomial(count, self.shares)
        return np.concatenate(
            [part.draw(n, rng) for part, n in zip(self.parts, counts, strict=True)]
        )

    def log_terms(self, points: Array) -> Array:
        return (
            np.array([part.log_density(points) for part in self.parts])
            + np.log(self.shares)[:, None]
        )

    def refitted(self, points: Array, weights: Array) -> "Mixture":
        """One step of weighted EM. The first part stays; a part with too few points goes."""
        owned = softmax(self.log_terms(points)[1:], axis=0) * weights
        owned = owned[owned.sum(axis=1) ** 2 > 5 * points.shape[1] * (owned**2).sum(axis=1)]
        if not len(owned):
            return self
        parts = [StudentT.fitted(points, each / each.sum()) for each in owned]
        shares = (1 - DEFENSIVE_SHARE) * owned.sum(axis=1) / owned.sum()
        return Mixture([self.parts[0], *parts], np.append(DEFENSIVE_SHARE, shares))


def _weighted(space: Space, proposal: Mixture, rng: np.random.Generator) -> tuple[Array, Array]:
    points = proposal.draw(BATCH, rng)
    return points, space.log_density(points) - logsumexp(proposal.log_terms(points), axis=0)


def _proposal(space: Space, starts: Array, rng: np.random.Generator) -> Mixture:
    cloud = starts[rng.integers(len(starts), size=2000)] + rng.normal(0, 0.3, (2000, space.size))
    rough = approximate(space.log_density, cloud, rng)

    def cost(standard: Array) -> float:
        return -float(space.log_density(rough.mean + rough.root @ standard))

    found = minimize(cost, np.zeros(space.size), method="Nelder-Mead", options={"maxfev": 200})
    at_mode = replace(rough, mean=rough.mean + rough.root @ found.x)
    points, log_weights = _weighted(space, Mixture([at_mode], np.ones(1)), rng)
    centres = points[rng.choice(BATCH, COMPONENTS, p=tempered(log_weights)[0])]
    parts = [
        replace(at_mode, root=1.5 * rough.root),
        *(StudentT(c, 0.7 * rough.root) for c in centres),
    ]
    proposal = Mixture(parts, np.full(len(parts), 1 / len(parts)))
    for _ in range(ROUNDS):
        points, log_weights = _weighted(space, proposal, rng)
        for _ in range(3):
            proposal = proposal.refitted(points, tempered(log_weights)[0])
    return proposal


def sample(task: Task) -> Draws:
    watch, space = Stopwatch(), Space(task.spec)
    rng = np.random.default_rng(task.settings.seed)
    task.progress(0)
    proposal = _proposal(space, task.starts, rng)
    batches = []
    for number in range(PROPOSED // BATCH):
        batches.append(_weighted(space, proposal, rng))
        task.progress((number + 1) * BATCH / PROPOSED)
    points, log_weights = (np.concatenate(column) for column in zip(*batches, strict=True))
    values = space.values(points[None, rng.choice(PROPOSED, KEPT, p=softmax(log_weights))])
    outputs = {name: values[name] for name in task.spec.outputs}
    draws = Draws(ENGINE, outputs, log_likelihood(task.spec, values), {}, 0.0, watch.lap())
    draws.log_weights = log_weights
    return draws
