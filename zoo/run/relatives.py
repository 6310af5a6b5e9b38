"""A scenario's model, built again on other data: with no catch, or peeled."""

from collections.abc import Iterator
from dataclasses import replace

from zoo.config.comparison import Checks
from zoo.config.priors import Priors
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.errors import InputError
from zoo.spec.statements import Spec


def unfished(recipe: Recipe, series: Series) -> Spec | None:
    """The model with no catch, or None for one that cannot do without."""
    without = recipe.model.kind.unfished(series)
    try:
        return None if without is None else recipe.build(without)
    except InputError:
        return None


def peels(checks: Checks, recipe: Recipe, series: Series) -> Iterator[tuple[Recipe, Spec, Spec]]:
    """Each peel, its model, and that model one year longer.

    A peel's model is built from the shortened data alone, so no later year can reach it.
    """
    # An index may drop out of a peel, and only a shared prior may go unused.
    shared = Priors({**recipe.shared_priors.by_name, **recipe.priors.by_name}, recipe.place)
    recipe = replace(recipe, shared_priors=shared, priors=Priors())
    for count in range(1, checks.peels + 1):
        try:
            end, shorter, longer = recipe.model.kind.peeled(series, count)
        except InputError as error:
            raise checks.place.error("peels", error) from None
        peel = replace(recipe, name=f"{recipe.name} to {end}", end=end, indices=None)
        yield peel, peel.build(shorter), peel.build(longer)
