"""Notes on settings that are allowed, and are more likely a mistake than meant."""

from collections.abc import Iterator, Sequence

from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.spec.statements import Spec

LARGEST_SHARE = 5  # a cv or a depletion above this is likely a percentage
LARGEST_FRACTION = 10  # and so is a multiple of the catch, or of Fmsy


def config_warnings(comparison: Comparison, recipe: Recipe, models: Sequence[Spec]) -> list[str]:
    """One scenario's notes: on unused shared priors, and on percentages written for shares.

    `models` are those of all the scenarios that are to run.
    """
    shared, used = comparison.priors, {name for each in models for name in each.parameter_names}
    found = [
        f"{shared.place.of(name)}: this prior is not used, since no model that is run has {name}"
        for name in shared.by_name
        if name not in used
    ]
    return found + [
        f"{place}: {value:g} is taken as it stands. If it means {value:g}%, write {value / 100:g}"
        for place, value, largest in _shares(comparison, recipe)
        if isinstance(value, int | float) and value > largest
    ]


def _shares(comparison: Comparison, recipe: Recipe) -> Iterator[tuple[str, object, float]]:
    """Each setting that should be a share: its place, its value, and the largest likely one."""
    for key, value in recipe.options.items():
        if key.endswith("_cv"):
            yield recipe.place.of(key), value, LARGEST_SHARE
        for table in value if key == "status_priors" and isinstance(value, list) else ():
            if isinstance(table, dict) and table.get("quantity") == "depletion":
                yield recipe.place.of(key), table.get("median"), LARGEST_SHARE
    for priors in (comparison.priors, recipe.priors):
        yield priors.place.of("D"), priors.by_name.get("D"), LARGEST_SHARE
        for name, cv in priors.cvs.items():
            yield f"{priors.place.of(name)}.cv", cv, LARGEST_SHARE
    if wanted := comparison.projection:
        for key, levels in (
            ("catch_fractions", wanted.fractions),
            ("f_fractions", wanted.f_fractions),
        ):
            yield wanted.place.of(key), max(levels, default=0), LARGEST_FRACTION
