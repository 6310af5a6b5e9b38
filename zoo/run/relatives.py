"""A scenario's model, built again on other data: with no catch, with a future, or peeled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zoo.analysis.advice import CatchLevel, has_status
from zoo.config.comparison import Checks
from zoo.config.projection import Projection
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


def projected(
    wanted: Projection, recipe: Recipe, series: Series, model: Spec
) -> tuple[list[CatchLevel], list[Spec]]:
    kind = recipe.model.kind
    if not has_status(model.reported):
        raise wanted.place.error("", f"the model {model.name} defines no stock status to project")
    try:
        last = kind.last_catch(series)
    except InputError as error:
        raise wanted.place.error("", error) from None
    if wanted.fractions and not last:
        raise wanted.place.error("", "the last catch is 0, so give catches and not catch_fractions")
    levels = [CatchLevel(fraction * last, fraction) for fraction in wanted.fractions]
    levels += [CatchLevel(catch, catch / last if last else np.nan) for catch in wanted.catches]
    return levels, [
        recipe.build(kind.followed_by(series, np.full(wanted.years, level.catch)))
        for level in levels
    ]


def peels(checks: Checks, recipe: Recipe, series: Series) -> Iterator[tuple[Recipe, Spec, Spec]]:
    """Each peel, its model, and that model one year longer.

    A peel's model is built from the shortened data alone, so no later year can reach it.
    """
    for count in range(1, checks.peels + 1):
        try:
            end, shorter, longer = recipe.model.kind.peeled(series, count)
        except InputError as error:
            raise checks.place.error("peels", error) from None
        peel = replace(recipe, name=f"{recipe.name} to {end}", end=end, indices=None)
        yield peel, peel.build(shorter), peel.build(longer)
