"""Coordinates for a first attempt, fitted to importance draws.

Each round proposes parameters from the warp that the last one fitted, and states from their guide,
whose path then moves to where the weighted states lie. The density is flattened, so that the warp
is right further out than NUTS will go.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.fitting.coordinates.warps import MOST_WARPED, fit_warp, steepest_last, unwarped
from zoo.fitting.starts.modes import REAL_SHARE, Mode, log_marginal, with_random_latents
from zoo.samplers.population import Mixture, StudentT, tempered
from zoo.samplers.task import DENSE_METRIC_LIMIT, Start
from zoo.spec.evaluate import evaluate, value_of
from zoo.spec.expr import Expr
from zoo.spec.space import Space
from zoo.spec.statements import Array, Data, Process, Spec, Statement
from zoo.transform import parameterise
from zoo.transform.draft import Draft
from zoo.transform.warp import ONLY, warped

FLATTEN = 0.5  # a power on the density
POINTS_PER_PARAMETER, TYPICAL = 160, 100  # in a round; and how many are resampled from it
LEAST_ROUNDS, MOST_ROUNDS = 3, 6
TRUSTED = 0.3  # the least power that the last round's weights may need, to be spread enough
FARTHEST = 3.0  # in sds: a mode beyond this is one that the warp has not taken in


def fit_coordinates(
    model: Spec, start: Start, modes: Sequence[Mode], rng: np.random.Generator
) -> tuple[Spec, Start] | None:
    """The model's guided form with its parameters warped, and the same starts in those coordinates.

    None for a large model, and where importance sampling fails or leaves out a mode.
    """
    movable, gaps = _with_movable_paths(model)
    space, peaks = Space(parameterise(movable)), [m.shape for m in modes if m.share >= REAL_SHARE]
    slots, free = [slot for slot in space.slots if not slot.latent], ~space.latent
    is_small = 1 < free.sum() <= MOST_WARPED and space.size <= DENSE_METRIC_LIMIT
    if not (is_small and peaks) or any(len(slot.shape) > 1 for slot in slots):
        return None
    rough = np.linalg.cholesky(start.matrix[np.ix_(free, free)] / FLATTEN)
    first = Mixture([StudentT(p.mean, rough) for p in peaks], np.full(len(peaks), 1 / len(peaks)))
    count = POINTS_PER_PARAMETER * max(int(free.sum()), 5)
    points = first.draw(count, rng)
    log_proposal = np.logaddexp.reduce(first.log_terms(points))
    standard = StudentT(np.zeros(free.sum()), np.eye(free.sum()))
    # The starts and the peaks go through each fit with no weight, which gives them their z.
    pooled = np.vstack([start.points[:, free], *(peak.mean for peak in peaks)])
    shares = np.zeros(carried := len(pooled))
    for number in range(1, MOST_ROUNDS + 1):
        whole = with_random_latents(space, points, rng)
        log_weights = FLATTEN * log_marginal(space, whole) - log_proposal
        if np.isfinite(log_weights).sum() < count / 10:
            return None
        weights, power = tempered(log_weights)
        if number < LEAST_ROUNDS:
            typical = whole[rng.choice(count, TYPICAL, p=weights)]
            order = steepest_last(space, typical, np.flatnonzero(free))
            space = _with_moved_paths(movable, space, gaps, typical)
        # A round counts by its effective size, and for little if it had to be tempered.
        counted = weights > 1e-3 / count
        pooled = np.vstack([pooled, points[counted]])
        shares = np.append(shares, weights[counted] / (weights @ weights) * power**4)
        warp, z = fit_warp(pooled, shares / shares.sum(), order)
        if number >= LEAST_ROUNDS and power == 1:
            break
        proposed = standard.draw(count, rng)
        points, log_jacobian = unwarped(warp, proposed)
        log_proposal = standard.log_density(proposed) - log_jacobian
    chains = len(start.points)
    if power < TRUSTED or not abs(z[chains:carried]).max() < FARTHEST:
        return None
    spec = warped(space.spec, [slot.name for slot in slots], warp)
    starts = np.hstack([z[:chains], start.points[:, ~free]])
    return spec, Start(starts, np.diag(np.where(Space(spec).latent, 1, FLATTEN)))


def _with_movable_paths(model: Spec) -> tuple[Spec, dict[str, Expr]]:
    """The model with data added to each guide's path; and, by their name, each state less it."""
    names, gaps = Draft(model), {}
    statements: list[Statement] = []
    for each in model.statements:
        if isinstance(each, Process) and each.noise and each.guide and each.guide.path is not None:
            state, path = each.states[0], each.guide.path
            offset = names.ref("path_offset", state.axis)
            gaps[offset.name] = state - path
            guide = replace(each.guide, path=path + offset)
            statements += [
                Data(offset, np.zeros(each.axis.size), about=ONLY),
                replace(each, guide=guide),
            ]
        else:
            statements.append(each)
    return replace(model, statements=tuple(statements)), gaps


def _with_moved_paths(model: Spec, space: Space, gaps: dict[str, Expr], points: Array) -> Space:
    """The space with each guide's path moved to the median of the states at these points."""
    if not gaps:
        return space
    values = evaluate(model, space.values(points))
    offsets = {name: np.median(value_of(gap, values), axis=0) for name, gap in gaps.items()}
    return Space(space.spec.with_data(offsets))
