"""Starting values: spread out, plausible, and the same for every backend."""

from collections.abc import Sequence

import numpy as np

from zoo.fitting.starts.bfgs import LogDensity
from zoo.fitting.starts.level import at_level_of_data, misses_the_data, observing, standing_draws
from zoo.fitting.starts.modes import (
    REAL_SHARE,
    Mode,
    find_modes,
    in_batches,
    nearest,
    weighed_with_states,
)
from zoo.samplers.mass_matrix import coloured, root_of
from zoo.samplers.population import StudentT, approximate
from zoo.samplers.task import SQUARE_LIMIT, Start
from zoo.spec.error import SpecError
from zoo.spec.evaluate import Values, arguments, define, evaluate, floor_binds, join, value_of
from zoo.spec.expr import names_in
from zoo.spec.simulate import simulate
from zoo.spec.space import Space, unconstrain
from zoo.spec.statements import Array, Parameter, Process, Spec, Statement, needs_chains
from zoo.transform import parameterise

POPULATION = 400
DISPERSION = 2.0  # starts are this many times as spread out as the posterior seems to be
# The search among the parameters alone. With more of them, differences cost too much.
MOST_SEARCHED, POINTS_PER_ROUND, LEAST_CLIMBERS, MOST_CLIMBERS = 30, 240, 12, 80
# The search among all unknowns, and the spread of starts about its modes
FEW_UNKNOWNS, MOST_UNKNOWNS, JOINT_CLIMBERS, ROUNDS, JOINT_DISPERSION = 25, 150, 4, 150, 1.5
MEDIAN_STARTS = 3
FARTHEST = 0.35  # in probability: an optimiser's later starts lie up to this far from each median


def choose_start(
    model: Spec, spec: Spec, count: int, rng: np.random.Generator
) -> tuple[Start, list[Mode]]:
    """Starts for `count` chains in the coordinates of `spec`, and the modes that they must cover.

    Starts from one rough posterior would all lie in one mode, and R-hat could see no other. So
    others are sought, and each that holds real mass gets chains. The search is over the guided
    form's parameters: with its w at 0, their density is nearly the marginal one.
    """
    start = starting_points(model, spec, count, rng)
    guided = Space(spec if spec.parameterisation == "guided" else parameterise(model, "guided"))
    if _starts_from_modes(model) or not 0 < (size := (~guided.latent).sum()) <= MOST_SEARCHED:
        return start, []
    here = from_natural(guided.spec, Space(spec).values(start.points[:1]), latents=False)
    points = np.vstack([here, first_points(model, guided.spec, rng)])
    low, high = np.quantile(points, [0.16, 0.84], axis=0)
    climbers = np.clip(POINTS_PER_ROUND // (size + 1), LEAST_CLIMBERS, MOST_CLIMBERS)
    modes = find_modes(
        lambda at: guided.log_density(with_zero_latents(guided, at)),
        points[:climbers],
        rounds=15 + 2 * size,
        prior_sds=np.where(high > low, (high - low) / 2, 1),
    )
    modes = weighed_with_states(guided, modes, rng)
    real = [mode.shape for mode in modes if mode.share >= REAL_SHARE]
    if len(real) > 1 or (real and nearest([mode.shape for mode in modes], here)[0] > 0):
        start = starting_points(model, spec, count, rng, real)
    return start, modes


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
    """Whole points, from those of the parameters that are not latent states."""
    whole = np.zeros((*points.shape[:-1], space.size))
    whole[..., ~space.latent] = points
    return whole


def prior_points(model: Spec, spec: Spec, rng: np.random.Generator) -> Array:
    """Unconstrained draws from the prior of the parameters that are not latent states."""
    return as_points(spec, simulate(model, rng, POPULATION))


def as_points(spec: Spec, values: Values) -> Array:
    """The unconstrained points of the parameters that are not latent states, all finite."""
    # Very vague priors give draws that round onto their bounds.
    return np.nan_to_num(from_natural(spec, values, latents=False), nan=-30, posinf=30, neginf=-30)


def first_points(model: Spec, spec: Spec, rng: np.random.Generator) -> Array:
    """Prior draws, moved to the level of the data if the priors predict another altogether.

    A uniform on q does that. From its draws, a guide puts the states so far out that it overflows.
    """
    values = simulate(model, rng, POPULATION)
    points = as_points(spec, values)
    if not misses_the_data(model, values):
        return points
    level = np.median(as_points(spec, at_level_of_data(model, standing_draws(model, values))), 0)
    outside = observing(model) & ((level < points.min(axis=0)) | (level > points.max(axis=0)))
    return np.asarray(points + outside * (level - np.median(points, axis=0)))


def rough_posterior(model: Spec, spec: Spec, rng: np.random.Generator) -> StudentT:
    """An approximate posterior of the parameters that are not latent states.

    With the guided w at 0, the density is nearly the marginal one.
    """
    space, points = Space(spec), first_points(model, spec, rng)
    return approximate(lambda at: space.log_density(with_zero_latents(space, at)), points, rng)


def _starts_from_modes(model: Spec) -> bool:
    """Whether chains start about the joint mode, and not from a rough posterior.

    Importance sampling fails in some tens of dimensions. A model with no noisy process has a mode
    that means something, so there the optimiser takes over.
    """
    parameters = model.of(Parameter)
    size = sum(each.size for each in parameters)
    if any(each.noise for each in model.of(Process)) or size > MOST_UNKNOWNS:
        return False
    return size > FEW_UNKNOWNS or needs_chains(model) or any(each.latent for each in parameters)


def joint_modes(model: Spec, spec: Spec, rng: np.random.Generator) -> list[Mode]:
    """The modes of all unknowns that hold real mass, climbed from the best few prior draws."""
    space = Space(spec)
    free = np.zeros((1, 0)) if space.latent.all() else prior_points(model, spec, rng)
    log_density, points = in_batches(space.log_density), with_zero_latents(space, free)
    heights = log_density(points)
    best = np.argsort(-heights)[: min(JOINT_CLIMBERS, np.isfinite(heights).sum())]
    if not (modes := find_modes(log_density, points[best], ROUNDS) if best.size else []):
        raise SpecError("the model's density is zero wherever its priors put their weight")
    return [mode for mode in modes if mode.share >= REAL_SHARE]


def _around(log_density: LogDensity, shape: StudentT, rng: np.random.Generator) -> Array:
    """A random point about a peak, drawn in towards it if it has fallen off a cliff."""
    size = len(shape.mean)
    move = JOINT_DISPERSION * shape.root @ rng.standard_normal(size)
    tried = shape.mean + np.append(0.7 ** np.arange(20), 0)[:, None] * move
    heights = log_density(tried)
    return np.asarray(tried[(heights > heights[-1] - JOINT_DISPERSION**2 * (size + 4)).argmax()])


def starting_points(
    model: Spec, spec: Spec, count: int, rng: np.random.Generator, shapes: Sequence[StudentT] = ()
) -> Start:
    """Unconstrained points of `spec`, one for each chain, and a rough posterior covariance.

    Chains take the `shapes` in turn, if any are given. Those are in the guided form's coordinates.
    """
    if _starts_from_modes(model):
        peaks, density = [m.shape for m in joint_modes(model, spec, rng)], Space(spec).log_density
        about = [_around(density, peaks[chain % len(peaks)], rng) for chain in range(count)]
        return Start(np.array(about), peaks[0].covariance)
    if spec.parameterisation == "centred" or (shapes and spec.parameterisation != "guided"):
        return _by_way_of_guided(model, spec, count, rng, shapes)
    space = Space(spec)
    if space.latent.all():
        return Start(rng.normal(0, 0.5, (count, space.size)), np.ones(space.size))
    if (~space.latent).sum() >= POPULATION:
        return _from_the_prior(model, space, count, rng)
    shapes = shapes or [rough_posterior(model, spec, rng)]
    each = [_dispersed(model, space, shape, count, rng) for shape in shapes]
    points = np.array([each[chain % len(each)][chain] for chain in range(count)])
    if space.size > SQUARE_LIMIT:
        return Start(points, with_zero_latents(space, np.diag(shapes[0].covariance)) + space.latent)
    covariance = np.eye(space.size)
    covariance[np.ix_(~space.latent, ~space.latent)] = shapes[0].covariance
    return Start(points, covariance)


def _from_the_prior(model: Spec, space: Space, count: int, rng: np.random.Generator) -> Start:
    """Starts about the priors' medians, for more parameters than a population could span."""
    low, median, high = np.quantile(prior_points(model, space.spec, rng), [0.16, 0.5, 0.84], axis=0)
    sds = np.clip((high - low) / 2, 1e-6, 1)
    points = with_zero_latents(space, median + sds * rng.standard_normal((4 * count, len(sds))))
    best = np.argsort(-space.log_density(points))[:count]
    return Start(points[best], with_zero_latents(space, sds**2) + space.latent)


def _dispersed(
    model: Spec, space: Space, shape: StudentT, count: int, rng: np.random.Generator
) -> Array:
    """Points that are more spread out than the parameters' `shape`, off any cliff or floor."""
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
) -> Start:
    guided, space = Space(parameterise(model, "guided")), Space(spec)
    points, covariance = starting_points(model, guided.spec, count, rng, shapes)
    cloud = points[0] + coloured(
        root_of(covariance), rng.standard_normal((POPULATION, guided.size))
    )
    centred = spec.parameterisation == "centred"
    points, cloud = (from_natural(spec, guided.values(each), centred) for each in (points, cloud))
    variance = cloud[np.isfinite(cloud).all(axis=1)].var(axis=0) + 1e-10
    if not centred:
        points, variance = (
            with_zero_latents(space, points),
            with_zero_latents(space, variance) + space.latent,
        )
    return Start(points, variance)


def from_medians(model: Spec, spec: Spec, rng: np.random.Generator) -> Start:
    """An optimiser's starts in the centred `spec`: the priors' medians, and then points about them.

    Default priors follow the data, so their medians do too. All errors start at 0.
    """
    values: Values = {}
    with np.errstate(all="ignore"):
        for each in _leading_to(parameterise(model, "noncentred"), spec):
            if isinstance(each, Parameter) and each.prior:
                levels = 0.5 + rng.uniform(-FARTHEST, FARTHEST, (MEDIAN_STARTS, each.size))
                levels[: MEDIAN_STARTS if each.latent else 1] = 0.5
                args = arguments(each.prior, each.ref.axes, values)
                values[each.ref.name] = each.prior.quantile(levels, args)
            elif isinstance(each, Parameter):  # its place within bounds that are expressions
                values[each.ref.name] = rng.standard_normal((MEDIAN_STARTS, each.size))
            else:
                define(each, values)
    return Start(from_natural(spec, values), np.ones(Space(spec).size))


def _leading_to(plain: Spec, spec: Spec) -> list[Statement]:
    """The statements that give what `spec` samples, without the rest of the model."""
    needed = names_in(*(p.ref if p.origin is None else p.origin for p in spec.of(Parameter)))
    found = []
    for statement in reversed(plain.statements):
        if needed.intersection(statement.defines):
            needed |= names_in(*statement.exprs)
            found.append(statement)
    return found[::-1]
