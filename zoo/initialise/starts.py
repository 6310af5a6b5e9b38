"""Starting values: spread out, plausible, and the same for every backend."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zoo.initialise.approximation import StudentT, approximate
from zoo.initialise.modes import MOST_SEARCHED, REAL_SHARE, Mode, find_modes, nearest
from zoo.initialise.peaks import Peak, around, find_peaks, in_batches, suits_climbing
from zoo.spec.evaluate import Values, evaluate, floor_binds, join, value_of
from zoo.spec.simulate import simulate
from zoo.spec.space import Space, unconstrain
from zoo.spec.statements import Array, Parameter, Spec
from zoo.transform import parameterise

POPULATION = 400
DISPERSION = 2.0  # starts are this many times as spread out as the posterior seems to be


@dataclass(frozen=True)
class Start:
    points: Array  # unconstrained, one row for each chain
    spread: Array  # a rough covariance of the posterior, in the same coordinates
    modes: Sequence[Mode] = ()  # in the guided form's coordinates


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


def peaks_of(model: Spec, spec: Spec, rng: np.random.Generator) -> list[Peak]:
    space = Space(spec)
    free = np.zeros((1, 0)) if space.latent.all() else prior_points(model, spec, rng)
    return find_peaks(in_batches(space.log_density), with_zero_latents(space, free))


def starting_points(
    model: Spec, spec: Spec, count: int, rng: np.random.Generator, shapes: Sequence[StudentT] = ()
) -> tuple[Array, Array]:
    """Unconstrained points of `spec`, one for each chain, and a rough posterior covariance.

    Chains take the `shapes` in turn, if any are given. Those are in the guided form's coordinates.
    """
    if suits_climbing(model):
        peaks = peaks_of(model, spec, rng)
        return around(Space(spec).log_density, peaks, count, rng), peaks[0].covariance
    if spec.parameterisation == "centred" or (shapes and spec.parameterisation != "guided"):
        return _by_way_of_guided(model, spec, count, rng, shapes)
    space = Space(spec)
    spread = np.eye(space.size)
    if space.latent.all():
        return rng.normal(0, 0.5, (count, space.size)), spread
    shapes = shapes or [rough_posterior(model, spec, rng)]
    spread[np.ix_(~space.latent, ~space.latent)] = shapes[0].root @ shapes[0].root.T
    each = [_dispersed(model, space, shape, count, rng) for shape in shapes]
    return np.array([each[chain % len(each)][chain] for chain in range(count)]), spread


def _dispersed(
    model: Spec, space: Space, shape: StudentT, count: int, rng: np.random.Generator
) -> Array:
    size = len(shape.mean)
    standard = rng.standard_normal((max(POPULATION, 10 * count), size))
    points = with_zero_latents(space, shape.mean + DISPERSION * standard @ shape.root.T)
    density = space.log_density(points)
    # Twice the drop that the dispersion explains: anything lower has fallen off a cliff.
    shortfall = np.maximum(density.max() - density - DISPERSION**2 * size, 0)
    binds = floor_binds(model, evaluate(model.pruned(), space.values(points)))
    floored = np.broadcast_to(False if binds is None else binds, density.shape)
    return np.asarray(points[np.lexsort((floored, shortfall))[:count]])


def _by_way_of_guided(
    model: Spec, spec: Spec, count: int, rng: np.random.Generator, shapes: Sequence[StudentT]
) -> tuple[Array, Array]:
    guided, space = Space(parameterise(model, "guided")), Space(spec)
    points, spread = starting_points(model, guided.spec, count, rng, shapes)
    cloud = (
        points[0] + rng.standard_normal((POPULATION, guided.size)) @ np.linalg.cholesky(spread).T
    )
    centred = spec.parameterisation == "centred"
    points, cloud = (from_natural(spec, guided.values(each), centred) for each in (points, cloud))
    variance = cloud[np.isfinite(cloud).all(axis=1)].var(axis=0) + 1e-10
    if not centred:
        points, variance = (
            with_zero_latents(space, points),
            with_zero_latents(space, variance) + space.latent,
        )
    return points, np.diag(variance)


def choose_start(model: Spec, spec: Spec, count: int, rng: np.random.Generator) -> Start:
    """Starts from one rough posterior would all lie in one mode, and R-hat could see no other.
    So look for others, and give chains to every one that holds real mass."""
    points, spread = starting_points(model, spec, count, rng)
    guided = Space(spec if spec.parameterisation == "guided" else parameterise(model, "guided"))
    if suits_climbing(model) or not 0 < (~guided.latent).sum() <= MOST_SEARCHED:
        return Start(points, spread)
    here = from_natural(guided.spec, Space(spec).values(points[:1]), latents=False)
    modes = find_modes(
        guided,
        lambda at: guided.log_density(with_zero_latents(guided, at)),
        np.vstack([here, prior_points(model, guided.spec, rng)]),
        rng,
    )
    real = [mode.shape for mode in modes if mode.share >= REAL_SHARE]
    if len(real) > 1 or (real and nearest([mode.shape for mode in modes], here)[0] > 0):
        points, spread = starting_points(model, spec, count, rng, real)
    return Start(points, spread, modes)
