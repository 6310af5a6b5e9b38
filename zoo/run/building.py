"""Build a comparison's models, and refuse any that cannot be fitted."""

import numpy as np

from zoo.backends import BACKENDS
from zoo.config.comparison import Comparison
from zoo.config.priors import Priors
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.errors import InputError, unknown
from zoo.initialise.starts import prior_points, with_zero_latents
from zoo.models import MODELS
from zoo.models.parameters import built_in_parameters
from zoo.spec.expr import SpecError
from zoo.spec.space import Space
from zoo.spec.statements import Spec
from zoo.transform import parameterise


def build_models(comparison: Comparison) -> list[tuple[Recipe, Series, Spec]]:
    """The scenarios that are to run, each with its data and its checked model."""
    built = []
    for recipe in comparison.recipes:
        if recipe.name in comparison.backends:
            series = recipe.select(comparison.data.series)
            built.append((recipe, series, recipe.build(series)))
            check_possible(recipe, built[-1][2])
    skipped = [each for each in comparison.recipes if each.name not in comparison.backends]
    if all(each.model.function in MODELS.values() for each in skipped):
        check_shared_priors(comparison.priors, [model for *_, model in built])
    return built


def check_shared_priors(priors: Priors, models: list[Spec]) -> None:
    """One may name a parameter of any built-in model, though no scenario here has it."""
    used = {name for model in models for name in model.parameter_names}
    for name in priors.by_name:
        if name not in used and name not in built_in_parameters():
            raise priors.place.error(name, unknown("parameter", name, sorted(used)))


def check_possible(recipe: Recipe, model: Spec) -> None:
    try:
        space = Space(parameterise(model))
    except SpecError as error:
        raise recipe.place.error("", error) from None
    points = (
        np.zeros((1, 0))
        if space.latent.all()
        else prior_points(model, space.spec, np.random.default_rng(0))
    )
    for part in np.array_split(points, min(len(points), 8)):
        if np.isfinite(space.log_density(with_zero_latents(space, part))).any():
            return
    raise recipe.place.error(
        "", "the data are impossible under these priors; is every observation error fixed at 0?"
    )


def require_installed(names: list[str]) -> None:
    for name in names:
        if missing := BACKENDS[name].missing():
            raise InputError(f"the backend {name} cannot run: {missing}")
