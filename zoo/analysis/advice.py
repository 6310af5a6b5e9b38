"""Stock status and projections, for any model that reports B_Bmsy and F_Fmsy by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from zoo.analysis.series import variance_of_mean
from zoo.analysis.variables import STATUS, Variable, Variables
from zoo.spec.evaluate import Values
from zoo.spec.expr import Axis
from zoo.spec.simulate import simulate
from zoo.spec.statements import Array, Spec

KOBE2_COLUMNS = ["catch_fraction", "year", "p_overfished", "p_overfishing", "p_green", "catch"]


@dataclass(frozen=True)
class CatchLevel:
    catch: float
    fraction: float  # of the last observed catch


def has_status(names: Mapping[str, object]) -> bool:
    return all(name in names for name in STATUS)


def quadrants(biomass: Array, fishing: Array) -> dict[str, float]:
    """The share of draws in each quadrant of the Kobe plot."""
    low, high = biomass < 1, fishing > 1
    colours = {
        "green": ~low & ~high,
        "yellow": low & ~high,
        "orange": ~low & high,
        "red": low & high,
    }
    return {colour: float(inside.mean()) for colour, inside in colours.items()}


def project(
    futures: Sequence[Spec], years: int, given: Values, shape: tuple[int, ...], seed: int
) -> dict[str, Variable]:
    """Carry each draw through the last `years` of each model, which has one level of catch.

    Entries run over levels and then years. Every level meets the same process errors, so that
    they differ by their catch alone.
    """
    count = int(np.prod(shape))
    runs = [simulate(model, np.random.default_rng(seed), count, given) for model in futures]
    time = futures[0].refs[STATUS[0]].axis
    assert time is not None
    cells = [(level, year) for level in range(len(futures)) for year in time.labels[-years:]]
    labels = tuple(f"{level},{year}" for level, year in cells)
    axis = Axis(
        "level_year",
        "",
        labels,
        years=tuple(float(y) for _, y in cells),
        series=tuple(str(n) for n, _ in cells),
    )
    return {
        name: Variable(
            np.concatenate([run[name][:, -years:] for run in runs], axis=1).reshape(*shape, -1),
            axis,
        )
        for name in ("B", *STATUS)
        if name in runs[0]
    }


def kobe2(
    projection: Variables, levels: Sequence[CatchLevel], ess: float | None = None
) -> pd.DataFrame:
    """Probabilities by catch level and year, with their Monte Carlo errors in `mcse_` columns."""
    biomass, fishing = (projection[name] for name in STATUS)
    axis = biomass.axis
    assert axis and axis.series and axis.years
    # Written so that a draw that is not a number counts as collapsed.
    overfished, overfishing = ~(biomass.values >= 1), ~(fishing.values <= 1)
    events = {
        "overfished": overfished,
        "overfishing": overfishing,
        "green": ~overfished & ~overfishing,
    }
    own = [levels[int(level)] for level in axis.series]
    table = pd.DataFrame(
        {"catch_fraction": [each.fraction for each in own], "year": np.array(axis.years, int)}
    )
    for name, happened in events.items():
        p = table[f"p_{name}"] = happened.mean(axis=(0, 1))
        variance = (
            p * (1 - p) / ess if ess else variance_of_mean(np.moveaxis(happened, -1, 0) * 1.0)[0]
        )
        table[f"mcse_{name}"] = np.sqrt(variance)
    return table.assign(catch=[each.catch for each in own], level=np.array(axis.series, int))
