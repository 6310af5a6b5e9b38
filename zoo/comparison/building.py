"""Build a comparison's models, and refuse any that cannot be fitted."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from zoo.backends.records import Sampler
from zoo.config.comparison import Comparison
from zoo.config.priors import Priors
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.errors import InputError, unknown
from zoo.fitting.starts.possible import why_impossible
from zoo.models import MODELS
from zoo.models.kinds import kind_of
from zoo.models.parameter_names import built_in_parameters
from zoo.spec.statements import Spec


def build_models(comparison: Comparison) -> list[tuple[Recipe, Series, Spec]]:
    """The scenarios that are to run, each with its data and its checked model."""
    built = []
    for recipe in comparison.recipes:
        if recipe.name in comparison.backends:
            series = recipe.select(comparison.data.series)
            built.append((recipe, series, recipe.build(series)))
            if cause := why_impossible(built[-1][2]):
                raise recipe.place.error("", cause)
    skipped = [each for each in comparison.recipes if each.name not in comparison.backends]
    if all(each.model.function in MODELS.values() for each in skipped):
        left_out = _parts(comparison.data.series).difference(
            *(_parts(each) for _, each, _ in built)
        )
        check_shared_priors(comparison.priors, [model for *_, model in built], left_out)
    return built


def _parts(series: Series) -> set[str]:
    """The labels of the data's indices, gears or regions."""
    return {label for labels in kind_of(series).selection(series).values() for label in labels}


def check_shared_priors(priors: Priors, models: list[Spec], left_out: Collection[str] = ()) -> None:
    """Refuse a shared prior whose name is a parameter of none of these models.

    It may still name a parameter of any built-in model, or its entry for a part of the data that is
    `left_out`.
    """
    used = {name for model in models for name in model.parameter_names}
    for name in priors.by_name:
        vector, _, label = name.removesuffix("]").partition("[")
        is_spare = vector in built_in_parameters() and (name == vector or label in left_out)
        if name not in used and not is_spare:
            raise priors.place.error(name, unknown("parameter", name, sorted(used)))


def catch_history(recipe: Recipe, series: Series) -> dict[int, float]:
    """The whole data's catch by year, up to the scenario's end."""
    catches = kind_of(series).yearly_catch(series)
    return {year: catch for year, catch in catches.items() if year <= (recipe.end or year)}


def require_installed(
    samplers: Iterable[Sampler], sampling: Mapping[str, Any] | None = None
) -> None:
    """Raise InputError, saying what to install, unless all these backends can run here."""
    for sampler in samplers:
        if missing := sampler.missing(sampling):
            raise InputError(f"the backend {sampler.name} cannot run: {missing}")
