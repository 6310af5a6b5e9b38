"""Better coordinates for a guided model, learnt from the draws of an attempt that failed."""

from dataclasses import replace

import numpy as np

from zoo.fitting.coordinates.warps import fit_warps
from zoo.samplers.task import SQUARE_LIMIT, Start
from zoo.spec.evaluate import Values, evaluate, join, value_of
from zoo.spec.expr import ONE, ZERO, Expr
from zoo.spec.functions import log
from zoo.spec.space import Space
from zoo.spec.statements import Array, Data, Parameter, Process, Spec, Statement
from zoo.transform import parameterise
from zoo.transform.draft import Draft
from zoo.transform.warp import warped

MOST_DRAWS = 4000
LEAST_DISTINCT = 200  # draws; fewer say too little of the posterior's shape
MOST_WARPED = 12  # scalars; the program grows with the square of their number
START_CHOICES = 8  # of each chain's last draws
SDS_TO_LOWEST = 2.0  # below a learnt path, in sds of the states around it
SDS_TO_COLLAPSE = 15.0  # in the typical such sd
STEPS_TO_COLLAPSE = 2  # a collapse is under way this long before it shows
NO_LIMIT = 1e30
LEARNT = "fitted to an earlier attempt"


def learn_coordinates(model: Spec, guided: Spec, draws: Values) -> tuple[Spec, Start] | None:
    """The model in new coordinates, with a start for each chain near where it ended.

    `draws` are of its `guided` form, as (chain, draw, entry). None if they have nothing to teach.
    """
    space = Space(guided)
    by_chain = space.unconstrain(draws)
    chains, length, size = by_chain.shape
    points = by_chain[:, :: -(-chains * length // MOST_DRAWS)].reshape(-1, size).copy()
    if not np.isfinite(points).all() or len(np.unique(points[:, 0])) < LEAST_DISTINCT:
        return None
    scalars = [slot for slot in space.slots if not slot.shape][:MOST_WARPED]
    relearnt = _with_learnt_paths(model, evaluate(model.pruned(), space.values(points)))
    has_new_path = len(relearnt.statements) > len(model.statements)
    if not (scalars or has_new_path):
        return None
    places = [slot.place.start for slot in scalars]
    warps, points[:, places] = fit_warps(points[:, places])
    by_name = {slot.name: warp for slot, warp in zip(scalars, warps, strict=True)}
    spec = warped(parameterise(relearnt, "guided"), by_name)

    centred = points - points.mean(axis=0)
    free = centred * ~space.latent
    covariance = variances = 1.01 * centred.var(axis=0)  # which keeps it positive definite
    if has_new_path:  # the old w says nothing of the new one, which should be standard normal
        points[:, space.latent], variances[space.latent] = 0, 1
    if size <= SQUARE_LIMIT:
        covariance = free.T @ free / len(points)
        np.fill_diagonal(covariance, variances)
    choices = points.reshape(chains, -1, size)[:, -START_CHOICES:]
    best = Space(spec).log_density(choices).argmax(axis=1)
    return spec, Start(choices[np.arange(chains), best], covariance)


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
