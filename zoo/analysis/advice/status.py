"""What draws of B/Bmsy and F/Fmsy say of a stock. Every status and risk is counted here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.analysis.checks.predictive import positions
from zoo.analysis.stocks import ONLY_STOCK, of_stock, stocks_of
from zoo.analysis.variables import Variables, median_and_ends
from zoo.spec.roles import DEPLETION, STATUS, UNFISHED_SIZES, stock_size
from zoo.spec.statements import Array

BIOMASS, FISHING = STATUS


@dataclass(frozen=True)
class LastStatus:
    """A stock's status in its last year, each half as its median, lower end and upper end.

    A number is NaN where there is none: a point estimate has no probabilities.
    """

    B_Bmsy: list[float]
    F_Fmsy: list[float]
    year: int | str | None = None
    stock: str = ONLY_STOCK
    p_overfished: float = math.nan
    p_overfishing: float = math.nan
    p_green: float = math.nan
    depletion: float = math.nan  # the median of its size over its unfished size, as it ends
    peak_fishing: float = math.nan  # the highest of the years' medians of F/Fmsy


def or_collapsed(name: str, draws: Array) -> Array:
    """The draws of a stock's size or of its F/Fmsy, with a collapse for any that is not finite.

    A model's arithmetic breaks down where the stock has gone, so such a draw is never healthy.
    """
    return np.where(np.isfinite(draws), draws, np.inf if name == FISHING else 0.0)


def events(biomass: Array, fishing: Array) -> dict[str, Array]:
    """For each draw: whether it is "overfished", has "overfishing", or is "green", with neither."""
    low, high = or_collapsed(BIOMASS, biomass) < 1, or_collapsed(FISHING, fishing) > 1
    return {"overfished": low, "overfishing": high, "green": ~low & ~high}


def quadrants(biomass: Array, fishing: Array) -> dict[str, float]:
    """The share of draws in each quadrant of the Kobe plot."""
    low, high, green = events(biomass, fishing).values()
    colours = {"green": green, "yellow": low & ~high, "orange": ~low & high, "red": low & high}
    return {colour: float(inside.mean()) for colour, inside in colours.items()}


def median_and_interval(name: str, draws: Array, level: float) -> list[float]:
    """The median, the lower end and the upper end of one year's B/Bmsy or F/Fmsy."""
    with np.errstate(invalid="ignore"):  # between two infinite draws, NumPy finds no number
        found = np.quantile(or_collapsed(name, draws), median_and_ends(level))
    return [float(each) for each in or_collapsed(name, found)]


def statuses_of_draws(posteriors: Sequence[Variables], level: float) -> list[LastStatus]:
    """Each stock's last status, from these posteriors' draws together."""
    found = []
    for stock in dict.fromkeys(name for each in posteriors for name in stocks_of(each)):
        own = [of_stock(each, stock) for each in posteriors if stock in stocks_of(each)]
        shared = [_shared_years(each) for each in own]
        last = min(map(len, shared)) - 1
        places = [each[last] for each in shared]
        biomass, fishing = (
            np.concatenate([v[name].pooled[:, at[name]] for v, at in zip(own, places, strict=True)])
            for name in STATUS
        )
        risks = {f"p_{name}": float(each.mean()) for name, each in events(biomass, fishing).items()}
        found.append(
            LastStatus(
                median_and_interval(BIOMASS, biomass, level),
                median_and_interval(FISHING, fishing, level),
                _year(own[0], places[0][BIOMASS], stock),
                stock,
                depletion=_last_depletion(own),
                peak_fishing=_peak_fishing(own[0]),
                **risks,
            )
        )
    return found


def last_draws(posterior: Variables) -> dict[str, dict[str, Array]]:
    """For each stock, the draws of each half of its last status."""
    return {
        stock: {name: own[name].pooled[:, at] for name, at in _shared_years(own)[-1].items()}
        for stock in stocks_of(posterior)
        for own in [of_stock(posterior, stock)]
    }


def weighted_median_and_interval(draws: Array, weights: Array, level: float) -> list[float]:
    """The median, the lower end and the upper end, under weights that sum to 1."""
    order = np.argsort(draws)
    places = np.searchsorted(np.cumsum(weights[order]), median_and_ends(level))
    return [float(each) for each in draws[order][places]]


def weighted_statuses(posterior: Variables, weights: Array, level: float) -> list[LastStatus]:
    """Each stock's last status, with these weights on the draws."""
    found, last = [], last_draws(posterior)
    for plain in statuses_of_draws([posterior], level):
        both = last[plain.stock]
        biomass, fishing = (
            weighted_median_and_interval(or_collapsed(n, both[n]), weights, level) for n in STATUS
        )
        happened = events(both[BIOMASS], both[FISHING])
        risks = {f"p_{name}": float(weights @ each) for name, each in happened.items()}
        found.append(LastStatus(biomass, fishing, plain.year, plain.stock, **risks))
    return found


def crossed(one: LastStatus, other: LastStatus) -> tuple[str, ...]:
    """The halves of the status whose two medians lie on either side of 1."""
    return tuple(n for n in STATUS if (getattr(one, n)[0] - 1) * (getattr(other, n)[0] - 1) < 0)


def statuses_of_estimate(estimate: Variables, summary: pd.DataFrame) -> list[LastStatus]:
    """Each stock's last status by a point estimate, with the intervals of its summary."""
    table, found = summary.set_index("variable")[["median", "lower", "upper"]], []
    for stock in stocks_of(estimate):
        own = of_stock(estimate, stock)
        at = _shared_years(own)[-1]
        biomass, fishing = (table.loc[own[n].entry_names(n)[at[n]]].tolist() for n in STATUS)
        year = _year(own, at[BIOMASS], stock)
        past = {"depletion": _last_depletion([own]), "peak_fishing": _peak_fishing(own)}
        found.append(LastStatus(biomass, fishing, year, stock, **past))
    return found


def _shared_years(variables: Variables) -> list[dict[str, int]]:
    """For each year with a whole status, the place of each half. Biomass may run a year longer."""
    biomass, fishing = (positions(variables[name].axis).years for name in STATUS)
    places = {year: place for place, year in enumerate(fishing)}
    pairs = [(place, places[year]) for place, year in enumerate(biomass) if year in places]
    if not (pairs and all(variables[name].axis for name in STATUS)):
        pairs = [(len(biomass) - 1, len(fishing) - 1)]
    return [dict(zip(STATUS, pair, strict=True)) for pair in pairs]


def _year(variables: Variables, place: int, stock: str) -> int | str | None:
    axis = variables[BIOMASS].axis
    if axis and not stock:
        return axis.labels[place]
    if not (axis and axis.years):
        return None
    year = axis.years[place]
    return int(year) if year == int(year) else f"{year:g}"


def _peak_fishing(variables: Variables) -> float:
    medians = np.median(or_collapsed(FISHING, variables[FISHING].pooled), axis=0)
    return float(medians.max()) if len(medians) > 1 else math.nan


def _last_depletion(posteriors: Sequence[Variables]) -> float:
    draws = [each for variables in posteriors if (each := _depletion(variables)) is not None]
    return float(np.median(or_collapsed(DEPLETION, np.concatenate(draws)))) if draws else math.nan


def _depletion(variables: Variables) -> Array | None:
    """The draws of the last depletion: as it is reported, or else from the stock's sizes."""
    if DEPLETION in variables:
        return variables[DEPLETION].pooled[:, -1]
    unfished = [variables[name].pooled for name in UNFISHED_SIZES if name in variables]
    for size in stock_size(variables) if unfished else ():
        with np.errstate(all="ignore"):
            return np.asarray(variables[size].pooled[:, -1] / unfished[0][:, -1])
    return None
