"""A scenario's model built again: with no catch, peeled, or as a refit."""

from collections.abc import Iterator
from dataclasses import replace

from zoo.config.comparison import Checks
from zoo.config.priors import Priors
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.errors import InputError
from zoo.fitting.starts.possible import why_impossible
from zoo.spec.statements import Spec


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
