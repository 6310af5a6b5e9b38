"""What a model saves, assumes, believes and bounds, worked out from the draws."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.prior import penalties
from zoo.analysis.variables import Variable
from zoo.analysis.warnings.caveats import ASSUMPTION, Caveat, Remedy
from zoo.spec import floors
from zoo.spec.evaluate import Values, evaluate
from zoo.spec.expr import Call, Const, Ref
from zoo.spec.statements import Array, Assumption, Cut, Density, Observation, Saved, Spec, Threshold

BATCH = 500  # draws at a time, which bounds the evaluator's memory
RARE = 0.01  # of draws: an assumption that fails in fewer moves no estimate
NO_CRITERIA = (
    "WAIC, LOO and the marginal likelihood are not given. They need a likelihood that is the"
    " density of the data, which a model with a discrepancy, a threshold or a cut does not have."
    " Judge it by its fits and residuals."
)


@dataclass(frozen=True)
class Belief:
    """A normal prior on one entry of a reported series, such as the depletion in a given year."""

    name: str
    entry: int
    mean: float
    sd: float


def has_criteria(model: Spec) -> bool:
    """Whether the likelihood is the data's own density, as WAIC, LOO, AIC and the evidence need."""
    terms = [each for each in model.of(Density) if each.role == "likelihood"]
    return all(isinstance(each, Observation) for each in terms) and not model.of(Cut)


def _in_batches(model: Spec, names: Sequence[str], given: Values) -> Values:
    """These quantities as (draw, entry), from the draws of the parameters and states."""
    if not names:
        return {}
    spec = replace(model, statements=tuple(model.needed_by(names)))
    draws, parts = max(map(len, given.values())), []
    for start in range(0, draws, BATCH):
        values = evaluate(spec, {name: each[start : start + BATCH] for name, each in given.items()})
        ones = np.ones((min(BATCH, draws - start), 1))
        parts.append({name: ones * values[name] for name in names})
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def saved_groups(
    model: Spec, given: Values, shape: tuple[int, ...]
) -> dict[str, dict[str, Variable]]:
    """What the model saves, by netCDF group. What never varies goes with the constant data."""
    saved, random = model.of(Saved), model.random
    values = _in_batches(model, [each.ref.name for each in saved if each.ref.name in random], given)
    constants = evaluate(model.constants(), {}) if saved else {}
    groups: dict[str, dict[str, Variable]] = {}
    for each in saved:
        name = each.ref.name
        array = values[name].reshape(*shape, -1) if name in values else constants[name][None, None]
        group = groups.setdefault(each.group if name in values else "constant_data", {})
        group[name] = Variable(array, each.ref.axis, each.about)
    return groups


def assumption_failures(model: Spec, given: Values) -> dict[Assumption, Array]:
    """For each assumption, the draws in which it fails."""
    assumed = model.of(Assumption)
    values = _in_batches(model, [each.ref.name for each in assumed], given)
    return {each: ~(values[each.ref.name][:, 0] <= each.limit) for each in assumed}


def failed_assumptions(model: Spec, given: Values) -> list[Caveat]:
    """A warning for each assumption that fails in more than a few draws."""
    return [
        Caveat(ASSUMPTION, f"In {failed.mean():.0%} of draws, {each.about}.", _raised(model, each))
        for each, failed in assumption_failures(model, given).items()
        if failed.mean() >= RARE
    ]


def _raised(model: Spec, assumption: Assumption) -> Remedy | None:
    """Twice the option that an assumption's words say to raise, as in "raise `rounds`"."""
    named = re.search(r"raise `(\w+)`", assumption.about)
    if named and type(value := model.settings.get(named[1])) is int:
        return Remedy(options={named[1]: 2 * value})
    return None


def beliefs(model: Spec) -> list[Belief]:
    """The normal priors that stand on one entry of a reported series."""
    found = []
    for each in penalties(model):
        match each.value, each.law and (each.law.family, *each.law.args):
            case Call("pick", (Ref(name),)) as entry, ("normal", Const(mean), Const(sd)):
                if name in model.reported and not entry.axes:
                    found.append(Belief(name, entry.position, mean, sd))
    return found


def ignored_by_likelihood(model: Spec) -> list[str]:
    """A remark on what the model asks for that is part of its prior, though not on a parameter."""
    named = dict.fromkeys(
        f'{floors.OPTION} = "{floors.FORBIDDEN}"'
        if each.name.startswith(floors.PENALTY)
        else each.name + f" ({each.about})" * bool(each.about)
        for each in penalties(model)
    )
    return [f"maximum likelihood uses no priors, so it ignores {' and '.join(named)}"] * bool(named)


def thresholds(model: Spec) -> dict[str, float]:
    return {each.subject: each.limit for each in model.of(Threshold)}
