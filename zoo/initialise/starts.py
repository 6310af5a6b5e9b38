"""Starting values: spread out, plausible, and the same for every backend."""

import numpy as np

from zoo.initialise.approximation import StudentT, approximate
from zoo.spec.evaluate import Values, evaluate, floor_binds, join, value_of
from zoo.spec.simulate import simulate
from zoo.spec.space import Space, unconstrain
from zoo.spec.statements import Array, Parameter, Spec
from zoo.transform import parameterise

POPULATION = 400
DISPERSION = 2.0  # starts are this many times as spread out as the posterior seems to be


def from_natural(spec: Spec, values: Values, latents: bool = True) -> Array:
    """The unconstrained point at which the model's own quantities have these values.

    Latent coordinates can be found only in the centred form.
    """
    values = spec.data | values
    with np.errstate(all="ignore"):
        parts = [
            unconstrain(
                value_of(each.ref if each.origin is None else each.origin, values), each.bounds
            )
            for each in spec.of(Parameter)
            if latents or not each.latent
        ]
    return join(*parts)


def with_zero_latents(space: Space, points: Array) -> Array:
    whole = np.zeros((*points.shape[:-1], space.size))
    whole[..., ~space.latent] = points
    return whole


def prior_points(model: Spec, spec: Spec, rng: np.random.Generator) -> Array:
    """Unconstrained draws from the prior of the parameters that are not latent states."""
    points = from_natural(spec, simulate(model, rng, POPULATION), latents=False)
    # Very vague priors give draws that round onto their bounds.
    return np.nan_to_num(points, nan=-30, posinf=30, neginf=-30)


def rough_posterior(model: Spec, spec: Spec, rng: np.random.Generator) -> StudentT:
    """An approximate posterior of the parameters that are not latent states.

    With the guided w at 0, the density is close to that with the states integrated out.
    """
    space, points = Space(spec), prior_points(model, spec, rng)
    return approximate(lambda at: space.log_density(with_zero_latents(space, at)), points, rng)


def starting_points(
    model: Spec, spec: Spec, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Unconstrained points of `spec`, one for each chain, and a rough posterior covariance."""
    if spec.parameterisation == "centred":
        guided = Space(parameterise(model, "guided"))
        points, spread = starting_points(model, guided.spec, count, rng)
        cloud = (
            points[0]
            + rng.standard_normal((POPULATION, guided.size)) @ np.linalg.cholesky(spread).T
        )
        points, cloud = (from_natural(spec, guided.values(each)) for each in (points, cloud))
        cloud = cloud[np.isfinite(cloud).all(axis=1)]
        return points, np.diag(cloud.var(axis=0) + 1e-10)
    space = Space(spec)
    spread = np.eye(space.size)
    if space.latent.all():
        return rng.normal(0, 0.5, (count, space.size)), spread
    rough = rough_posterior(model, spec, rng)
    spread[np.ix_(~space.latent, ~space.latent)] = rough.root @ rough.root.T
    size = len(rough.mean)
    standard = rng.standard_normal((max(POPULATION, 10 * count), size))
    points = with_zero_latents(space, rough.mean + DISPERSION * standard @ rough.root.T)
    density = space.log_density(points)
    # Twice the drop that the dispersion explains: anything lower has fallen off a cliff.
    shortfall = np.maximum(density.max() - density - DISPERSION**2 * size, 0)
    binds = floor_binds(model, evaluate(model.pruned(), space.values(points)))
    floored = np.broadcast_to(False if binds is None else binds, density.shape)
    return points[np.lexsort((floored, shortfall))[:count]], spread
