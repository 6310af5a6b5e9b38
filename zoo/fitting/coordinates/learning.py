"""Better coordinates for a guided model, learnt from the draws of an attempt that failed."""

import math
from dataclasses import replace

import numpy as np

from zoo.fitting.coordinates.warps import MOST_WARPED, fit_warp, steepest_last
from zoo.samplers.task import SQUARE_LIMIT, Start
from zoo.spec.evaluate import Values, evaluate, join, value_of
from zoo.spec.expr import ONE, ZERO, Expr
from zoo.spec.functions import log
from zoo.spec.space import Slot, Space
from zoo.spec.statements import Array, Data, Parameter, Process, Spec, Statement
from zoo.transform import parameterise
from zoo.transform.draft import Draft
from zoo.transform.warp import warped

MOST_DRAWS = 4000
LEAST_DISTINCT = 200  # draws; fewer say too little of the posterior's shape
START_CHOICES = 8  # of each chain's last draws
SDS_TO_LOWEST = 2.0  # below a learnt path, in sds of the states around it
SDS_TO_COLLAPSE = 15.0  # in the typical such sd
STEPS_TO_COLLAPSE = 2  # a collapse is under way this long before it shows
NO_LIMIT = 1e30
LEARNT = "fitted to an earlier attempt"


def learn_coordinates(model: Spec, sampled: Spec, draws: Values) -> tuple[Spec, Start] | None:
    """The model in new coordinates, with a start for each chain near where it ended.

    `draws` are of `sampled`, its guided form with or without a warp, as (chain, draw, entry). None
    if they have nothing to teach.
    """
    space = Space(parameterise(model))
    chains, length = next(iter(draws.values())).shape[:2]
    stride, size = -(-chains * length // MOST_DRAWS), space.size
    values = evaluate(
        sampled, {n: each[:, ::stride].reshape(-1, each.shape[-1]) for n, each in draws.items()}
    )
    points = space.unconstrain(values).copy()
    if not np.isfinite(points).all() or len(np.unique(points[:, 0])) < LEAST_DISTINCT:
        return None
    slots = _warpable(space)
    relearnt = _with_learnt_paths(model, evaluate(model.pruned(), values))
    has_new_path = len(relearnt.statements) > len(model.statements)
    if not (slots or has_new_path):
        return None
    spec, latent = parameterise(relearnt, "guided"), space.latent
    if slots:
        places = np.concatenate([np.arange(size)[slot.place] for slot in slots])
        even, order = np.full(len(points), 1 / len(points)), steepest_last(space, points, places)
        warp, z = fit_warp(points[:, places], even, order)
        spec = warped(spec, [slot.name for slot in slots], warp)
        points, latent = np.hstack([z, np.delete(points, places, axis=1)]), Space(spec).latent

    centred = points - points.mean(axis=0)
    free = centred * ~latent
    covariance = variances = 1.01 * centred.var(axis=0)  # which keeps it positive definite
    if has_new_path:  # the old w says nothing of the new one, which should be standard normal
        points[:, latent], variances[latent] = 0, 1
    if size <= SQUARE_LIMIT:
        covariance = free.T @ free / len(points)
        np.fill_diagonal(covariance, variances)
    choices = points.reshape(chains, -1, size)[:, -START_CHOICES:]
    best = Space(spec).log_density(choices).argmax(axis=1)
    return spec, Start(choices[np.arange(chains), best], covariance)


def _warpable(space: Space) -> list[Slot]:
    """The smallest of the parameters, as many as a warp can take."""
    sizes = {s.name: math.prod(s.shape) for s in space.slots if not s.latent and len(s.shape) < 2}
    names = sorted(sizes, key=sizes.__getitem__)
    taken = np.array(names)[np.cumsum([sizes[name] for name in names]) <= MOST_WARPED]
    return [slot for slot in space.slots if slot.name in taken]


def _with_learnt_paths(model: Spec, values: Values) -> Spec:
    """The model with each guide's path replaced by its state's regression on earlier scalars."""
    names = Draft(model)
    statements: list[Statement] = []
    terms: list[Expr] = []
    for each in model.statements:
        if isinstance(each, Parameter) and each.ref.axis is None and each.ref.name in values:
            terms.append(log(each.ref) if each.bounds[0] >= 0 else each.ref)
        if isinstance(each, Process) and each.guide and each.guide.path is not None:
            state = each.states[0]
            drawn = values[state.name]
            design = join(np.ones((len(drawn), 1)), *(value_of(term, values) for term in terms))
            fitted = np.linalg.lstsq(design, drawn)[0]
            path: Expr = ZERO
            for term, row in zip([ONE, *terms], fitted, strict=True):
                weights = names.ref("path_weights", state.axis)
                statements.append(Data(weights, row, about=LEARNT))
                path += weights * term
            margin = names.ref("path_margin", state.axis)
            statements.append(Data(margin, margins(drawn - design @ fitted), about=LEARNT))
            guide = replace(each.guide, path=path, lowest=path - margin)
            statements.append(replace(each, guide=guide))
        else:
            statements.append(each)
    return replace(model, statements=tuple(statements))


def margins(off_path: Array) -> Array:
    """How far below its path the map may go at each time, given the draws' distances from it.

    Once any draw has collapsed there is no limit, which would wall off that part of the posterior.
    """
    low, high = np.quantile(off_path, [0.16, 0.84], axis=0)
    far_below = off_path < -SDS_TO_COLLAPSE * np.median(high - low) / 2
    for_good = np.logical_and.accumulate(far_below[:, ::-1], axis=1)[:, ::-1]
    collapsed = for_good.any(axis=0)
    found: Array = SDS_TO_LOWEST * off_path.std(axis=0)
    if collapsed.any():
        found[max(collapsed.argmax() - STEPS_TO_COLLAPSE, 0) :] = NO_LIMIT
    return found
