"""Fit the curved ridge along which a model says that its posterior lies.

With no process error, the data pin K to a thin curve against the growth rate, and the curve
narrows towards the K at which the stock would collapse. No metric suits all of it, and NUTS
diverges. Sampling the distance from that curve, in units of its width, makes it straight.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from zoo.fitting.starts.points import rough_posterior
from zoo.samplers.population import adapt_mixture, tempered
from zoo.spec.evaluate import value_of
from zoo.spec.space import Space, unconstrain
from zoo.spec.statements import Array, Parameter, Ridge, Spec
from zoo.transform import parameterise

KNOTS = 10
POINTS_PER_PARAMETER = 1000
FLATTEN = 0.6  # a power on the density, so that the fit reaches further out than a sampler will


def with_fitted_ridges(model: Spec) -> Spec:
    """The same model, with its ridges fitted. They depend on its data and priors alone."""
    ridged = [each for each in model.of(Parameter) if isinstance(each.coordinate, Ridge)]
    if not ridged:
        return model
    rng, space = np.random.default_rng(0), Space(parameterise(model))
    if space.latent.any():
        return model

    count = POINTS_PER_PARAMETER * min(space.size, 20)

    def density(points: Array) -> Array:
        return FLATTEN * space.log_density(points)

    proposal = adapt_mixture(density, rough_posterior(model, space.spec, rng), count, rng)
    points, log_weights = proposal.weighted(density, 4 * count, rng)
    weights = tempered(log_weights)[0]
    values, fitted = space.values(points[weights > 0]), {}
    for each in ridged:
        assert isinstance(each.coordinate, Ridge)
        with np.errstate(all="ignore"):
            along = value_of(each.coordinate.along, values)[..., 0]
            beside = np.broadcast_to(value_of(each.coordinate.beside, values)[..., 0], along.shape)
            across = unconstrain(values[each.ref.name], each.bounds)[..., 0]
        if along.ndim and np.isfinite(along + across).all():
            curves = _curves(along, beside, across, weights[weights > 0])
            fitted[each] = replace(each, coordinate=replace(each.coordinate, curves=curves))
    return replace(model, statements=tuple(fitted.get(s, s) for s in model.statements))  # type: ignore[call-overload]


def _curves(along: Array, beside: Array, across: Array, weights: Array) -> dict[str, Array]:
    """A normal regression whose mean is linear, and whose log sd is flat, beyond the knots."""
    ends = np.quantile(along, [0.002, 0.998], weights=weights, method="inverted_cdf")
    knots, gap = np.linspace(ends[0], ends[1], KNOTS, retstep=True)
    past = (along[:, None] - knots) / gap
    moves = bool(np.ptp(beside))
    for_mean = np.column_stack(
        [np.ones_like(along), along, np.sqrt(1 + past**2)] + [beside] * moves
    )
    for_width = np.column_stack([np.ones_like(along), expit(past)])

    def solve(design: Array, target: Array, weight: Array, penalty: Array) -> Array:
        normal = (design.T * weight) @ design + np.diag(penalty)
        return np.linalg.solve(normal, (design.T * weight) @ target)

    width = np.append(np.log(across.std()), np.zeros(KNOTS))
    for _ in range(40):  # Fisher scoring, with light penalties on the bends and the tapers
        precision = np.exp(-2 * for_width @ width)
        mean = solve(for_mean, across, weights * precision, np.r_[0, 0, [1e-3] * (KNOTS + moves)])
        squares = np.minimum((across - for_mean @ mean) ** 2 * precision, 25)
        working = for_width @ width + (squares - 1) / 4
        width = solve(for_width, working, weights, np.r_[0, [1e-4] * KNOTS])
    parts = dict(
        knot=knots,
        gap=gap,
        level=mean[0],
        tilt=mean[1],
        bend=mean[2 : 2 + KNOTS],
        width=width[0],
        taper=width[1:],
    )
    parts |= {"shift": mean[-1]} if moves else {}
    return {name: np.atleast_1d(part) for name, part in parts.items()}
