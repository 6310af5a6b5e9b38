"""The table of catch options, for the report and the terminal."""

import numpy as np
import pandas as pd

from zoo.analysis.advice import risks
from zoo.analysis.results import CONVERGED, Fit, Scenario
from zoo.report.figures.projections import level_name
from zoo.report.notation import Notation
from zoo.report.wording import in_full, interval, number, percent, signed
from zoo.spec.roles import SPAWNERS, STATUS, stock_size


def catch_options(
    scenario: Scenario, fit: Fit, notation: Notation
) -> tuple[str, list[str], list[list[str]]] | None:
    """The caption, header and rows of the table of catch options, if this fit was projected."""
    table = risks.catch_options(fit.projection, scenario.levels, fit.interval)
    if table.empty:
        return None
    year = int(table["year"].iloc[0])
    columns = {
        notation.of_catch(f"catch in {year}"): [
            spread if level.feedback else in_full(level.catch)
            for level, spread in zip(scenario.levels, _spread(table, "catch"), strict=True)
        ],
        f"F/Fmsy in {year}": [number(each) for each in table[STATUS[1]]],
        **{
            notation.of_quantity(f"{name} in {year + 1}", name): _spread(table, risks.SIZE)
            for name in stock_size(fit.projection)
        },
        f"B/Bmsy in {year + 1}": _spread(table, STATUS[0]),
        "change in B": [
            signed(each, ".0%") if np.isfinite(each) else "none: no stock"
            for each in table["B_change"]
        ],
        f"P(B < Bmsy) in {year + 1}": [percent(each) for each in table["p_overfished"]],
        f"P(F > Fmsy) in {year}": [percent(each) for each in table["p_overfishing"]],
    }
    shown = {"option": list(map(level_name, scenario.levels))} | columns
    source = fit.backend if fit.status == CONVERGED else f"{fit.backend}, which did not converge"
    when = "spawning" if stock_size(fit.posterior) == [SPAWNERS] else "the start of the year"
    whose = f"stock {stock} in " if (stock := scenario.levels[0].stock) else ""
    caption = (
        f"Catch options for {whose}{year}, from {source}: medians with {notation.level} intervals."
        f" Biomass is at {when}."
    )
    if scenario.has_shared_catch:
        caption += " The catch is that of all the stocks together."
    return caption, list(shown), [list(row) for row in zip(*shown.values(), strict=True)]


def _spread(table: pd.DataFrame, name: str) -> list[str]:
    return [interval(*row) for row in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()]
