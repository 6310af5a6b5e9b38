"""A scenario's model, built again on data that go on with each level of catch."""

import math
from dataclasses import replace

import numpy as np

from zoo.analysis.catch_inputs import find_catch_inputs
from zoo.analysis.levels import CatchLevel
from zoo.analysis.projection import Future
from zoo.config.projection import Projection
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.errors import InputError
from zoo.spec.evaluate import Values, value_of
from zoo.spec.roles import STATUS, has_status
from zoo.spec.simulate import simulate
from zoo.spec.statements import Array, Process, Spec

TRIAL_DRAWS = 4


def futures(wanted: Projection, recipe: Recipe, series: Series, model: Spec) -> list[Future]:
    kind, fitted = recipe.model.kind, model.data
    if not has_status(model.reported):
        raise wanted.place.error("", f"the model {model.name} defines no stock status to project")
    try:
        last = kind.last_catch(series)
    except InputError as error:
        raise wanted.place.error("", error) from None

    def followed_by(catch: Array) -> Spec:
        """What was worked out from the whole catch, such as its largest, stays as it was fitted."""
        longer = recipe.build(kind.followed_by(series, catch))
        data = longer.data
        return longer.with_data(
            {n: old for n, old in fitted.items() if n in data and data[n].shape == old.shape}
        )

    def catches(level: float) -> Array:
        return np.concatenate([wanted.interim, np.full(wanted.years + 1, level)])

    levels, found = _levels(wanted, last), []
    for level in levels:
        if not level.feedback:
            catch = catches(level.catch)
            found.append(Future(followed_by(catch), level, catch, last))
    if ruled := [level for level in levels if level.feedback]:
        guess = catches(last or 1.0)
        inputs = find_catch_inputs(lambda c: followed_by(c).pruned().data, len(guess), guess[-1])
        if inputs is None:
            raise wanted.place.error(
                "rules" if wanted.rules else "f_fractions",
                f"the model {model.name} can be projected at constant catches only. To set a catch"
                " in each draw, its data must hold the catch, a multiple of it, or its log",
            )
        longer = followed_by(guess)
        found += [Future(longer, level, guess, last, inputs) for level in ruled]
    past = simulate(model, np.random.default_rng(0), TRIAL_DRAWS)
    return [replace(each, moves_past=_moves_past(model, past, each.model)) for each in found]


def _levels(wanted: Projection, last: float) -> list[CatchLevel]:
    if wanted.fractions and not last:
        raise wanted.place.error("", "the last catch is 0, so give catches and not catch_fractions")
    levels = [
        *(CatchLevel(fraction * last, fraction) for fraction in wanted.fractions),
        *(CatchLevel(catch, catch / last if last else math.nan) for catch in wanted.catches),
        *(CatchLevel(f_fraction=share) for share in wanted.f_fractions),
        *(CatchLevel(rule=rule) for rule in wanted.rules),
    ]
    return [replace(level, interim=wanted.interim) for level in levels]


def _moves_past(model: Spec, past: Values, longer: Spec) -> bool:
    """Whether the same draws now have another status, or take other steps, in the fitted years."""

    def history(spec: Spec, values: Values) -> list[Array]:
        steps = [step for each in spec.pruned().of(Process) if each.is_plain for step in each.steps]
        with np.errstate(all="ignore"):
            return [*(values[n] for n in STATUS), *(value_of(s, values)[..., :-1] for s in steps)]

    given = {name: past[name] for name in model.kept}
    again = simulate(longer, np.random.default_rng(0), TRIAL_DRAWS, given)
    return not all(
        np.allclose(new[..., : old.shape[-1]], old, equal_nan=True)
        for old, new in zip(history(model, past), history(longer, again), strict=True)
    )
