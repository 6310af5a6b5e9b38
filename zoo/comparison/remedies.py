"""A fit's remedies, tried on its scenario and put in words that can be pasted."""

from collections.abc import Iterator
from dataclasses import replace

from zoo.analysis.results import Fit
from zoo.analysis.warnings.caveats import Caveat, Remedy
from zoo.config.comparison import Comparison, with_stock_priors
from zoo.config.recipe import Recipe
from zoo.config.remedies import wording
from zoo.errors import InputError


def advised(fit: Fit, comparison: Comparison, stock: str = "") -> Fit:
    """The fit with what to paste at the end of each message. `stock` is given in a survey.

    A remedy that the scenario would refuse is dropped. So is a peel's or a refit's, which the user
    did not write.
    """
    recipe = next((each for each in comparison.recipes if each.name == fit.scenario), None)

    def worded(remedy: Remedy | None) -> Remedy | None:
        for each in _candidates(remedy, comparison, recipe) if remedy and recipe else ():
            if recipe and _changes_model(each, comparison, recipe):
                return replace(each, text=wording(each, comparison, recipe, stock))
        return None

    def told(caveat: Caveat) -> Caveat:
        remedy = worded(caveat.remedy)
        message = f"{caveat.message} {remedy.text}" if remedy else caveat.message
        return replace(caveat, message=message, remedy=remedy)

    return replace(fit, warnings=[told(each) for each in fit.warnings], remedy=worded(fit.remedy))


def _candidates(remedy: Remedy, comparison: Comparison, recipe: Recipe) -> Iterator[Remedy]:
    """The remedy, and before it the stock's own priors if they bear on the same parameters."""
    hints = comparison.data.hints

    def added_to(recipe: Recipe) -> set[str]:
        return {*with_stock_priors(recipe, hints).priors.by_name} - {*recipe.priors.by_name}

    try:
        if added_to(recipe) != added_to(recipe.changed(remedy.priors, {})):
            yield Remedy(stock_priors=True)
    except InputError:
        return
    displaced = recipe.model.kind.displaced(remedy.priors, recipe.options)
    yield replace(remedy, options=displaced | remedy.options)


def _changes_model(remedy: Remedy, comparison: Comparison, recipe: Recipe) -> bool:
    """Whether the scenario builds with this remedy, and is then another."""
    try:
        changed = recipe.changed(remedy.priors, remedy.options)
        if remedy.stock_priors:
            changed = with_stock_priors(changed, comparison.data.hints)
        before, after = (
            (each.build(each.select(comparison.data.series)).fingerprint(), each.parameterisation)
            for each in (recipe, changed)
        )
    except InputError:
        return False
    return before != after or bool(remedy.sampling)
