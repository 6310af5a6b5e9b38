"""Whether NUTS has met a funnel: a scale whose small values squeeze other unknowns into a neck.

No one step size suits both the neck and the mouth. A smaller step makes divergences rarer, but the
chains may then only have stopped trying the neck, so their absence shows nothing.
"""

import numpy as np

from zoo.analysis.diagnostics.autocorrelation import normal_scores
from zoo.analysis.diagnostics.convergence import LEAST_BFMI
from zoo.samplers.task import Draws
from zoo.spec.evaluate import Values
from zoo.spec.space import Space
from zoo.spec.statements import Parameter, Spec

SETS_THE_ENERGY = 0.8  # the rank correlation of a funnel's scale with the energy
NECK = 0.2  # of the draws
LOWEST_BFMI = 0.2  # below this, a funnel is not trusted even if nothing has diverged


def _scalars(model: Spec, draws: Draws) -> Values:
    """The draws of each scalar, pooled. Reported ones come first, as users know those."""
    names = [*model.reported, *(each.ref.name for each in model.of(Parameter))]
    scalar = (name for name in names if name in draws.values and model.refs[name].axis is None)
    return {name: draws.values[name].ravel() for name in scalar}


def where_diverged(model: Spec, draws: Draws, earlier: Values) -> Values:
    """Each scalar's values where `earlier` runs diverged, and this one, and its step's trial."""
    if "diverging" not in draws.stats:
        return earlier
    flags, scalars = draws.stats["diverging"].ravel(), _scalars(model, draws)
    found = {name: np.append(earlier.get(name, []), each[flags]) for name, each in scalars.items()}
    if draws.spec and draws.diverged_in_trial is not None and len(draws.diverged_in_trial):
        in_trial = Space(draws.spec).values(draws.diverged_in_trial)
        found = {name: np.append(each, in_trial[name]) for name, each in found.items()}
    return found


def funnel_scale(model: Spec, draws: Draws, bfmi: float | None, diverged_at: Values) -> str:
    """The name of the scale whose neck the draws cannot be trusted to cover, or else "".

    It takes a low E-BFMI, and one scalar that sets the energy. Then either E-BFMI is very low, or
    the divergences of this and earlier attempts lay at that scalar's narrow end.
    """
    if bfmi is None or not bfmi < LEAST_BFMI:
        return ""
    energy = normal_scores(draws.stats["energy"].ravel())
    scalars = {name: each for name, each in _scalars(model, draws).items() if np.ptp(each) > 0}
    ties = {n: np.corrcoef(normal_scores(each), energy)[0, 1] for n, each in scalars.items()}
    name = max(ties, key=lambda name: round(abs(ties[name]), 6), default="")
    if not name or abs(ties[name]) < SETS_THE_ENERGY:
        return ""
    side, diverged = np.sign(ties[name]), diverged_at.get(name, np.zeros(0))
    in_neck = diverged.size and (side * scalars[name] < np.median(side * diverged)).mean() < NECK
    return name if in_neck or bfmi < LOWEST_BFMI else ""
