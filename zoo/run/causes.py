"""Why a fit did not converge, in the model's own words, and what its user can do about it."""

from itertools import product

import numpy as np

from zoo.analysis.convergence import Diagnosis
from zoo.spec.evaluate import Values, evaluate, floor_binds
from zoo.spec.space import Space
from zoo.spec.statements import Array, Parameter, Spec

DRAWS, MOST_MOVED = 400, 12
NEAR_FLOOR = 0.02  # of draws, that a move of one sd in one parameter takes to the floor
TRADED = 0.5  # the rank correlation from which two parameters are said to trade off


def cause(model: Spec, spec: Spec, draws: Values, diagnosis: Diagnosis) -> str:
    """For chains that ran in the coordinates of `spec`. Empty if there is nothing to add."""
    diverged = diagnosis.figures.get("divergences", 0) > 0
    if not (diverged or diagnosis.too_short):
        if any(fault.startswith("Geweke") for fault in diagnosis.faults):
            return (
                "nothing else is wrong, and a few sound fits in a thousand show such a drift by"
                " chance: run it with more draws, and see whether it stays"
            )
        return ""
    scalars = [each for each in model.of(Parameter) if each.ref.axis is None]
    pooled = {name: each.reshape(-1, each.shape[-1]) for name, each in draws.items()}
    if not scalars or len(pooled[scalars[0].ref.name]) < DRAWS:
        return ""
    at_floor = _floor(model, spec, pooled, scalars) if diverged else ""
    return at_floor or _loosest(scalars, draws, diverged)


def _described(parameter: Parameter) -> str:
    return parameter.ref.name + (f" ({parameter.about})" if parameter.about else "")


def _floor(model: Spec, spec: Spec, pooled: Values, scalars: list[Parameter]) -> str:
    """Move each sampled scalar by its sd, and see which move takes most draws to the floor."""
    space, natural = Space(spec), model.pruned()
    points = space.unconstrain(pooled)
    points = points[np.linspace(0, len(points) - 1, DRAWS, dtype=int)]
    before, worst, after = space.values(points), NEAR_FLOOR, None
    for slot, sign in product([s for s in space.slots if not s.shape][:MOST_MOVED], (-1, 1)):
        moved = points.copy()
        moved[:, slot.place] += sign * points[:, slot.place].std()
        values = evaluate(natural, space.values(moved))
        if (binds := floor_binds(model, values)) is None:
            return ""
        if binds.mean() > worst:
            worst, after = binds.mean(), values
    if after is None:
        return ""
    names = [each.ref.name for each in scalars]
    shifts = np.array([(after[n] < np.median(before[n])).mean() - 0.5 for n in names])
    place = int(abs(shifts).argmax())
    side = "low" if shifts[place] > 0 else "high"
    return (
        f"the data do not rule out a collapse to the floor at {side}"
        f" values of {_described(scalars[place])}, and the sampler stumbles at that cliff: add what"
        f" you know, as a firmer prior on {names[place]}, a prior on the stock's status or a more"
        " precise index"
    )


def _loosest(scalars: list[Parameter], draws: Values, diverged: bool) -> str:
    """The scalar that moves most slowly, and any that it trades off with."""
    chains = np.array([draws[each.ref.name][..., 0] for each in scalars])
    ranks = _standard_ranks(chains.reshape(len(scalars), -1))
    by_chain = ranks.reshape(chains.shape)
    slow = int((by_chain[..., 1:] * by_chain[..., :-1]).mean(axis=(1, 2)).argmax())
    ties = abs(ranks @ ranks[slow]) / ranks.shape[1] - (np.arange(len(scalars)) == slow)
    what = f"say little about {_described(scalars[slow])}: fix it, or give it"
    if ties.max() > TRADED:
        both = " from ".join(_described(scalars[place]) for place in (slow, int(ties.argmax())))
        what = f"cannot tell {both}: fix one of them, or give it"
    longer = "" if diverged else ", or ask for more draws"
    return f"the likeliest cause is that the data {what} a firmer prior{longer}"


def _standard_ranks(rows: Array) -> Array:
    ranks = rows.argsort(axis=1).argsort(axis=1)
    return np.asarray((ranks - ranks.mean()) / ranks.std())
