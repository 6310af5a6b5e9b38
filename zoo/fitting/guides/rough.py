"""Rough draws of a guided model's parameters, and how well its coordinates suit them."""

import numpy as np

from zoo.fitting.starts.bfgs import LogDensity, climb
from zoo.fitting.starts.modes import in_batches, shape_at, widths
from zoo.fitting.starts.points import first_points, rough_posterior, with_zero_latents
from zoo.samplers.population import tempered
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr
from zoo.spec.functions import log
from zoo.spec.space import Space
from zoo.spec.statements import Array, Parameter, Process, Spec

MOST_WEIGHED = 16  # parameters; importance sampling fails with many more
MOST_SHAPED = 80  # for a full Hessian
CLIMBERS, ROUNDS = 2, 80
FLATTEN = 0.7  # a power on the density, so that the draws reach further out than a sampler's will
PROPOSALS_PER_DRAW = 6
SCORED, REPEATS = 24, 12


def marginal(space: Space) -> LogDensity:
    """The log density of the parameters with the latent coordinates at 0: nearly the marginal."""
    return in_batches(lambda at: space.log_density(with_zero_latents(space, at)))


def peak(model: Spec, space: Space, rng: np.random.Generator) -> tuple[Array, Array]:
    """A high point of the parameters' marginal density, and the widest that each can be."""
    points, density = first_points(model, space.spec, rng), marginal(space)
    low, median, high = np.quantile(points, [0.16, 0.5, 0.84], axis=0)
    sds = np.where(high > low, np.minimum((high - low) / 2, 3), 1)
    points = np.vstack([median, points])
    best = points[np.argsort(-density(points))[:CLIMBERS]]
    ends, heights = climb(density, best, widths(density, best[0], sds), ROUNDS)
    if not np.isfinite(heights.max()):
        raise SpecError("the model's density is zero wherever its priors put their weight")
    return ends[heights.argmax()], sds


def rough_draws(model: Spec, space: Space, count: int, rng: np.random.Generator) -> Array:
    """Points of the space, with parameters spread over their posterior and the rest at 0."""
    size, density = (~space.latent).sum(), marginal(space)
    if size == 0:
        return np.zeros((count, space.size))
    if size <= MOST_WEIGHED:
        proposal = rough_posterior(model, space.spec, rng)
        points = proposal.draw(PROPOSALS_PER_DRAW * count, rng)
        weights = tempered(FLATTEN * density(points) - proposal.log_density(points))[0]
        rows = rng.choice(len(points), count, (weights > 0).sum() < count, weights)
        return with_zero_latents(space, points[rows])
    top, sds = peak(model, space, rng)
    moves = rng.standard_normal((2 * count, size))
    if size <= MOST_SHAPED:
        points = top + moves @ shape_at(density, top, sds).root.T
    else:
        points = top + moves * widths(density, top, sds)
    return with_zero_latents(space, points[np.argsort(-density(points))[:count]])


def misfit(space: Space, points: Array, rng: np.random.Generator) -> float:
    """How far the latent coordinates are from standard normal, given these points' parameters.

    It is the typical variance of the log importance weights, which is 0 for a perfect guide.
    """
    tried = np.repeat(points[:SCORED, None], REPEATS, axis=1)
    tried[..., space.latent] = w = rng.standard_normal((*tried.shape[:2], space.latent.sum()))
    variances = (in_batches(space.log_density)(tried) + (w**2).sum(axis=-1) / 2).var(axis=1, ddof=1)
    return float(np.exp(np.log(np.nan_to_num(variances, nan=1e30) + 1e-6).mean()))


def term_of(parameter: Parameter) -> Expr:
    """What to regress on for a parameter. It exists under any other prior too."""
    return log(parameter.ref) if parameter.domain[0] >= 0 else parameter.ref


def regressors(model: Spec) -> list[Parameter]:
    """The parameters that come before everything latent."""
    found = []
    for each in model.statements:
        if isinstance(each, Process) and each.noise:
            break
        if isinstance(each, Parameter):
            if each.latent:
                break
            found.append(each)
    return found


def near_the_rest(space: Space, heights: Array) -> Array:
    """Which log densities are not far below the others. One off a cliff would bend a regression."""
    return np.asarray(heights > np.median(heights) - 10 - 2 * np.sqrt((~space.latent).sum()))
