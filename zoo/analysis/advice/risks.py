"""Tables of advice, for any model that has a status."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.advice.projection import AFTER
from zoo.analysis.advice.status import BIOMASS, FISHING, events, or_collapsed
from zoo.analysis.checks.predictive import positions
from zoo.analysis.diagnostics.autocorrelation import variance_of_mean
from zoo.analysis.variables import DEFAULT_LEVEL, Variables, band
from zoo.spec.roles import STATUS, stock_size

KOBE2_COLUMNS = [
    *("catch_fraction", "year", "p_overfished", "p_overfishing", "p_green", "catch"),
    *("mcse_overfished", "mcse_overfishing", "mcse_green", "f_fraction", "median_catch", "rule"),
    "stock",
]
SIZE = "B"  # the column for the stock's size, whatever the model calls that
OPTION_COLUMNS = [
    *("catch_fraction", "f_fraction", "rule", "year", "catch", "catch_lower", "catch_upper"),
    *("F_Fmsy", "B", "B_lower", "B_upper", "B_Bmsy", "B_Bmsy_lower", "B_Bmsy_upper", "B_change"),
    *("p_overfished", "p_overfishing", "stock"),
]


def kobe2(
    projection: Variables, levels: Sequence[CatchLevel], ess: float | None = None
) -> pd.DataFrame:
    """Probabilities by catch level and year, with their Monte Carlo errors in `mcse_` columns."""
    biomass, fishing = (projection[name] for name in STATUS)
    axis = biomass.axis
    assert axis and axis.series and axis.years
    own = [levels[int(level)] for level in axis.series]
    table = _named(own).assign(year=np.array(axis.years, int), catch=[each.catch for each in own])
    for name, happened in events(biomass.values, fishing.values).items():
        p = table[f"p_{name}"] = happened.mean(axis=(0, 1))
        variance = (
            p * (1 - p) / ess if ess else variance_of_mean(np.moveaxis(happened, -1, 0) * 1.0)[0]
        )
        table[f"mcse_{name}"] = np.sqrt(variance)
    if "catch" not in projection:  # a folder that holds constant catches alone
        return table.assign(median_catch=table["catch"])
    return table.assign(median_catch=np.median(projection["catch"].pooled, axis=0))


def catch_options(
    projection: Variables, levels: Sequence[CatchLevel], interval: float = DEFAULT_LEVEL
) -> pd.DataFrame:
    """For each level: the first advised year's catch and F, and the biomass that they leave."""
    if AFTER.format(BIOMASS) not in projection:
        return pd.DataFrame(columns=OPTION_COLUMNS)
    axis = projection["catch"].axis
    assert axis and axis.years
    rows = positions(axis).by_series().values()
    advised = [own[len(level.interim)] for own, level in zip(rows, levels, strict=True)]
    catch, before, fishing = (projection[name].pooled[:, advised] for name in ("catch", *STATUS))
    after = {
        column: or_collapsed(name, projection[AFTER.format(name)].pooled)
        for column, name in [*((SIZE, each) for each in stock_size(projection)), (BIOMASS,) * 2]
    }
    table = _named(levels).assign(year=[int(axis.years[place]) for place in advised])
    for name, draws in {"catch": catch, **after}.items():
        table[f"{name}_lower"], table[name], table[f"{name}_upper"] = band(draws, interval)
    with np.errstate(all="ignore"):
        change = np.nan_to_num(after[BIOMASS] / before) - 1
    happened = events(after[BIOMASS], fishing)
    return table.assign(
        F_Fmsy=np.median(or_collapsed(FISHING, fishing), axis=0),
        B_change=np.median(change, axis=0),
        p_overfished=happened["overfished"].mean(axis=0),
        p_overfishing=happened["overfishing"].mean(axis=0),
    ).reindex(columns=OPTION_COLUMNS)


def _named(levels: Sequence[CatchLevel]) -> pd.DataFrame:
    rows = [(e.fraction, e.f_fraction, e.rule and e.rule.name, e.stock) for e in levels]
    return pd.DataFrame(rows, columns=["catch_fraction", "f_fraction", "rule", "stock"])
