"""A scenario's model built again with future catches, once for each catch option."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from zoo.analysis.advice.catch_inputs import find_catch_inputs
from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.advice.projection import ProjectionModel, places_by_year
from zoo.analysis.checks.predictive import positions
from zoo.analysis.stocks import ONLY_STOCK, owner, stocks_of
from zoo.config.projection import Projection
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.data.stock import Stock
from zoo.errors import InputError, unknown
from zoo.spec.evaluate import Values, value_of
from zoo.spec.roles import STATUS, has_status
from zoo.spec.simulate import simulate
from zoo.spec.statements import Array, Process, Spec

TRIAL_DRAWS = 4  # from the prior, to see whether projecting changes the fitted years
ONE_CATCH = (
    "The data hold one catch, which the model shares among its stocks in its own way. So each catch"
    " option is that whole catch, and no stock's own."
)


def _stocks(model: Spec) -> list[str]:
    return stocks_of({name: model.refs[name] for name in model.reported})


def projection_models(
    wanted: Projection, recipe: Recipe, series: Series, model: Spec
) -> list[ProjectionModel]:
    """The model carried on into the projection years, once for each catch option."""
    kind, fitted, stocks = recipe.model.kind, model.data, recipe.model.kind.stocks(series)
    if not has_status(model.reported):
        raise wanted.place.error("", f"the model {model.name} defines no stock status to project")
    last = _last_catches(wanted, recipe, series, model)
    options = list(zip(*(_levels(wanted, name, each) for name, each in last.items()), strict=True))
    added = max(len(each.interim) for each in options[0]) + wanted.years + 1
    names, padding = list(stocks) or _stocks(model), _padding(model, stocks)

    def followed_by(catch: Array) -> Spec:
        """The model with these later catches. Data such as the largest catch stay as fitted."""
        longer = recipe.build(kind.followed_by(series, catch))
        data = longer.data
        return longer.with_data(
            {n: old for n, old in fitted.items() if n in data and data[n].shape == old.shape}
        )

    def catches(level: CatchLevel) -> Array:
        later = (last[level.stock] or 1.0) if level.feedback else level.catch
        return np.concatenate([level.interim, np.full(added - len(level.interim), later)])

    def carried_on(option: tuple[CatchLevel, ...]) -> ProjectionModel:
        catch = np.concatenate([catches(each) for each in option])
        levels = option if stocks else tuple(replace(option[0], stock=name) for name in names)
        before = np.array([*last.values()])
        return ProjectionModel(
            followed_by(catch), levels, wanted.years, catch, before, padding=padding
        )

    found = [carried_on(option) for option in options if not option[0].feedback]
    if ruled := [option for option in options if option[0].feedback]:
        key = "rules" if wanted.rules else "f_fractions"
        if len(names) > len(last):
            raise wanted.place.error(
                key,
                f"the stocks of {model.name} share one catch, which cannot give each its own F."
                " Project constant catches, or give the model a table of stocks",
            )
        guess = carried_on(ruled[0])
        inputs = find_catch_inputs(
            lambda catch: followed_by(catch).pruned().data, len(guess.catch), guess.catch[-1]
        )
        if inputs is None:
            raise wanted.place.error(
                key,
                f"the model {model.name} can be projected at constant catches only. To set a catch"
                " in each draw, its data must hold the catch, a multiple of it, or its log",
            )
        found += [replace(guess, levels=option, inputs=inputs) for option in ruled]
    if cause := _why_not(model, found[0]):
        raise wanted.place.error("", f"the model {model.name} cannot be projected: {cause}")
    past = simulate(model, np.random.default_rng(0), TRIAL_DRAWS)
    return [replace(each, moves_past=_moves_past(model, past, each)) for each in found]


def _last_catches(
    wanted: Projection, recipe: Recipe, series: Series, model: Spec
) -> dict[str, float]:
    """The last of each catch in the data. Raises InputError if the options do not suit them."""
    if not (stocks := recipe.model.kind.stocks(series)):
        for key in wanted.by_stock:
            raise wanted.place.error(key, "these data hold one catch, so give a list of numbers")
        try:
            last = recipe.model.kind.last_catch(series)
        except InputError as error:
            raise wanted.place.error("", error) from None
        if wanted.fractions and not last:
            cause = "the last catch is 0, so give catches and not catch_fractions"
            raise wanted.place.error("", cause)
        return {ONLY_STOCK: last}
    if set(_stocks(model)) != set(stocks):
        cause = f"the model {model.name} must report a status under each stock's name"
        raise wanted.place.error("", cause)
    for key, plain in (("catches", wanted.catches), ("interim", wanted.interim)):
        if any(plain):
            example = f'{key} = {{ "{next(iter(stocks))}" = [{plain[0]:g}], ... }}'
            cause = f"one stock's catch does not suit another, so name each, as in {example}"
            raise wanted.place.error(key, cause)
        for name in (each for each in wanted.by_stock.get(key, ()) if each not in stocks):
            raise wanted.place.error(key, unknown("stock", name, stocks))
    if (catches := wanted.by_stock.get("catches")) is not None:
        most = max([1, *map(len, catches.values())])
        for name in (each for each in stocks if len(catches.get(each, ())) < most):
            cause = f"each option needs a catch for every stock, so {name!r} needs {most}"
            raise wanted.place.error("catches", cause)
    return {name: float(each.known_catch[-1]) for name, each in stocks.items()}


def _levels(wanted: Projection, stock: str, last: float) -> list[CatchLevel]:
    """The catch options that were asked for a stock, where `last` is its last catch."""
    catches = wanted.by_stock.get("catches", {}).get(stock, wanted.catches)
    interim = tuple(wanted.by_stock.get("interim", {}).get(stock, wanted.interim))
    levels = [
        *(CatchLevel(fraction * last, fraction) for fraction in wanted.fractions),
        *(CatchLevel(catch, catch / last if last else math.nan) for catch in catches),
        *(CatchLevel(f_fraction=share) for share in wanted.f_fractions),
        *(CatchLevel(rule=rule) for rule in wanted.rules),
    ]
    return [replace(level, interim=interim, stock=stock) for level in levels]


def _padding(model: Spec, stocks: Mapping[str, Stock]) -> dict[str, Array]:
    """For each state, its entries after their stock's last year: a fit ran those with no catch."""
    found, names = {}, list(stocks)
    for ref in (state for each in model.of(Process) for state in each.states):
        if stocks and ref.name in model.kept and ref.axis and ref.axis.years:
            at = positions(ref.axis)
            whose = {series: owner(series, names) for series in set(at.series)}
            ends = [stocks[whose[each]].years[-1] if whose[each] else np.inf for each in at.series]
            found[ref.name] = np.array(at.years) >= np.add(ends, 1)
    return {name: mask for name, mask in found.items() if mask.any()}


def _why_not(model: Spec, longer: ProjectionModel) -> str:
    """Why the draws of a model of several stocks cannot be carried on. Empty if they can."""
    old, new = model.refs, longer.model.refs
    for stock in (each.stock for each in longer.levels if each.stock):
        fitted, years = places_by_year(old[STATUS[1]].axis, stock), longer.added_years(stock)
        if len(years) < longer.added or fitted.keys() & years:
            return f"its status of stock {stock} does not run on with the years of the catch"
        if not set(years) <= places_by_year(new[STATUS[0]].axis, stock).keys():
            return f"its {STATUS[0]} does not run over the stocks and years of its {STATUS[1]}"
    for name in model.kept if longer.level.stock else ():
        for before, after in zip(old[name].axes, new[name].axes, strict=True):
            if after.labels[: before.size] != before.labels:
                return f"{name} must run over the years and the stocks, and not over {before.name}"
    return ""


def _moves_past(model: Spec, past: Values, longer: ProjectionModel) -> bool:
    """Whether the same draws now have another status, or take other steps, in the fitted years."""
    again = longer.simulate({name: past[name] for name in model.kept}, TRIAL_DRAWS, 0)
    pairs = []
    for name, level in product(STATUS, longer.levels):
        old, new = (places_by_year(m.refs[name].axis, level.stock) for m in (model, longer.model))
        pairs.append((past[name][..., [*old.values()]], again[name][..., [new[at] for at in old]]))
    with np.errstate(all="ignore"):
        before, after = (
            [
                value_of(step, values)[..., :-1]
                for process in spec.pruned().of(Process)
                if process.is_plain
                for step in process.steps
            ]
            for spec, values in ((model, past), (longer.model, again))
        )
    pairs += [(a, b[..., : a.shape[-1]]) for a, b in zip(before, after, strict=True)]
    return not all(np.allclose(b, a, equal_nan=True) for a, b in pairs)
