"""A scenario's model built again: with no catch, peeled, with future catches, or as a refit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zoo.analysis.advice.catch_inputs import find_catch_inputs
from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.advice.projection import ProjectionModel
from zoo.analysis.checks.predictive import positions
from zoo.config.comparison import Checks
from zoo.config.priors import Priors
from zoo.config.projection import Projection
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.errors import InputError
from zoo.fitting.starts.possible import why_impossible
from zoo.spec.evaluate import Values, value_of
from zoo.spec.roles import STATUS, has_status
from zoo.spec.simulate import simulate
from zoo.spec.statements import Array, Process, Spec

TRIAL_DRAWS = 4  # from the prior, to see whether projecting changes the fitted years


def unfished(recipe: Recipe, series: Series) -> Spec | None:
    """The model with no catch, or None for one that cannot do without."""
    without = recipe.model.kind.unfished(series)
    try:
        return None if without is None else recipe.build(without)
    except InputError:
        return None


def peels(checks: Checks, recipe: Recipe, series: Series) -> Iterator[tuple[Recipe, Spec, Spec]]:
    """For each retrospective peel: its recipe, its model, and that model one year longer.

    A peel's model is built from the shortened data alone, so no later year can reach it.
    """
    recipe = _sharing_priors(recipe)
    for count in range(1, checks.peels + 1):
        try:
            end, shorter, longer = recipe.model.kind.peeled(series, count)
        except InputError as error:
            raise checks.place.error("peels", error) from None
        peel = replace(recipe, name=f"{recipe.name} to {end}", end=end, indices=None)
        yield peel, peel.build(shorter), peel.build(longer)


def _sharing_priors(recipe: Recipe) -> Recipe:
    """A variant may lose an index or a parameter, and only a shared prior may go unused."""
    shared = Priors({**recipe.shared_priors.by_name, **recipe.priors.by_name}, recipe.place)
    return replace(recipe, shared_priors=shared, priors=Priors())


def refits(
    recipe: Recipe, series: Series, model: Spec
) -> Iterator[tuple[str, tuple[Recipe, Spec] | str]]:
    """Each alternative of a check of sensitivity, with its recipe and model, or why it has none."""
    kind, recipe = recipe.model.kind, _sharing_priors(recipe)
    for each in kind.alternatives(model, series, recipe.model.is_built_in):
        if each.why_not:
            yield each.name, each.why_not
            continue
        options = kind.displaced(each.priors, recipe.options) | dict(each.options)
        try:
            refit = replace(
                recipe.changed(each.priors, options), name=f"{recipe.name} ({each.name})"
            )
            data = kind.without_index(series, each.without_index) if each.without_index else series
            built = refit.build(data)
        except InputError as error:
            yield each.name, str(error)
            continue
        if each.without_index:
            refit = replace(refit, indices=kind.selection(data)["indices"])
        is_same = built.fingerprint() == model.fingerprint()
        why_not = "the scenario is so already" if is_same else why_impossible(built)
        yield each.name, why_not or (refit, built)


def projection_models(
    wanted: Projection, recipe: Recipe, series: Series, model: Spec
) -> list[ProjectionModel]:
    """The model carried on into the projection years, once for each catch option."""
    kind, fitted = recipe.model.kind, model.data
    if not has_status(model.reported):
        raise wanted.place.error("", f"the model {model.name} defines no stock status to project")
    if len(set(positions(model.refs[STATUS[0]].axis).series)) > 1:
        raise wanted.place.error(
            "",
            f"the model {model.name} has a status for several stocks, and cannot be"
            " projected; remove [projection]",
        )
    try:
        last = kind.last_catch(series)
    except InputError as error:
        raise wanted.place.error("", error) from None

    def followed_by(catch: Array) -> Spec:
        """The model with these later catches. Data such as the largest catch stay as fitted."""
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
            found.append(ProjectionModel(followed_by(catch), level, catch, last))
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
        found += [ProjectionModel(longer, level, guess, last, inputs) for level in ruled]
    past = simulate(model, np.random.default_rng(0), TRIAL_DRAWS)
    return [replace(each, moves_past=_moves_past(model, past, each.model)) for each in found]


def _levels(wanted: Projection, last: float) -> list[CatchLevel]:
    """The catch options that were asked for, where `last` is the last catch."""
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
