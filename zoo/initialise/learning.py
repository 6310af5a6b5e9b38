"""Better coordinates for a guided model, learnt from the draws of an attempt that failed."""

from dataclasses import replace

import numpy as np

from zoo.initialise.starts import Start, from_natural, with_zero_latents
from zoo.initialise.warps import fit_warps
from zoo.spec.evaluate import Values, evaluate, join, value_of
from zoo.spec.expr import ONE, ZERO, Expr
from zoo.spec.functions import log
from zoo.spec.space import Space
from zoo.spec.statements import Data, Parameter, Process, Spec, Statement
from zoo.transform import parameterise
from zoo.transform.draft import Draft
from zoo.transform.warp import warped

MOST_DRAWS = 4000
LEAST_DISTINCT = 200  # draws; fewer say too little of the posterior's shape
MOST_WARPED = 12  # scalars; the program grows with the square of their number
START_CHOICES = 8  # of each chain's last draws


def learn_coordinates(model: Spec, draws: Values) -> tuple[Spec, Start] | None:
    """The model in new coordinates, with a start for each chain near where it ended.

    `draws` have the shape (chain, draw, entry). None if they have nothing to teach.
    """
    chains, length = next(iter(draws.values())).shape[:2]
    stride = -(-chains * length // MOST_DRAWS)
    given = {
        name: draws[name][:, ::stride].reshape(-1, draws[name].shape[-1])
        for name in model.kept
        if name in draws
    }
    space = Space(parameterise(model, "guided"))
    if space.latent.all():
        return None
    values = evaluate(model.pruned(), given)
    points = from_natural(space.spec, values, latents=False)
    if not np.isfinite(points).all() or len(np.unique(points[:, 0])) < LEAST_DISTINCT:
        return None
    whole = with_zero_latents(space, points)
    scalars = [slot for slot in space.slots if not slot.is_vector][:MOST_WARPED]
    places = [slot.place.start for slot in scalars]
    warps, whole[:, places] = fit_warps(whole[:, places])
    spec = parameterise(_with_learnt_paths(model, values), "guided")
    spec = warped(spec, {slot.name: warp for slot, warp in zip(scalars, warps, strict=True)})

    spread = np.eye(space.size)
    spread[np.ix_(~space.latent, ~space.latent)] = np.cov(whole[:, ~space.latent].T)
    choices = whole.reshape(chains, -1, space.size)[:, -START_CHOICES:]
    best = Space(spec).log_density(choices).argmax(axis=1)
    return spec, Start(choices[np.arange(chains), best], spread)


def _with_learnt_paths(model: Spec, values: Values) -> Spec:
    """Each guide's path becomes the regression of its state on the scalars declared before it."""
    names = Draft(model)
    statements: list[Statement] = []
    terms: list[Expr] = []
    for each in model.statements:
        if isinstance(each, Parameter) and each.ref.axis is None and each.ref.name in values:
            terms.append(log(each.ref) if each.bounds[0] >= 0 else each.ref)
        if isinstance(each, Process) and each.guide and each.guide.path is not None:
            (state,) = each.states
            ones = np.ones((len(values[state.name]), 1))
            design = join(ones, *(value_of(term, values) for term in terms))
            path: Expr = ZERO
            for term, row in zip(
                [ONE, *terms], np.linalg.lstsq(design, values[state.name])[0], strict=True
            ):
                weights = names.ref("path_weights", state.axis)
                statements.append(Data(weights, row, about="fitted to an earlier attempt"))
                path += weights * term
            statements.append(replace(each, guide=replace(each.guide, path=path)))
        else:
            statements.append(each)
    return replace(model, statements=tuple(statements))
