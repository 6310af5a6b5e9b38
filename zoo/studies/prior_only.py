"""A comparison's priors, run forwards through its catch with no fit."""

from pathlib import Path

import numpy as np
import pandas as pd

from zoo.analysis.checks.prior_predictive import PriorPredictive, collapsed
from zoo.analysis.diagnostics import summary
from zoo.analysis.prior import draw_prior
from zoo.comparison.building import build_models
from zoo.comparison.config_warnings import config_warnings
from zoo.config.comparison import Comparison
from zoo.fitting.attempt import reported
from zoo.fitting.job import seed_for
from zoo.report.pages.prior_only import prior_page
from zoo.store.folder import PRIOR_ONLY
from zoo.store.saved import write_tables
from zoo.studies.output import study_folder, write_page

DRAWS = 4000


def implications(comparison: Comparison) -> list[PriorPredictive]:
    """What each scenario's priors imply for the stock, from draws run through its catch."""
    found, seed, built = [], comparison.sampling.get("seed", 1), build_models(comparison)
    for recipe, _, model in built:
        prior = draw_prior(
            model, DRAWS, np.random.default_rng(seed_for(seed, recipe.name, "prior"))
        )
        found.append(
            PriorPredictive(
                recipe.name,
                reported(model, prior.values, (1, DRAWS)),
                model.charts,
                collapsed(model.pruned(), prior.values, DRAWS),
                not np.isnan(prior.log_mass),
                config_warnings(comparison, recipe, [each for *_, each in built]),
            )
        )
    return found


def summary_of(found: list[PriorPredictive]) -> pd.DataFrame:
    """The table of summary.csv. The mean of its row `collapsed` is the share of draws that did."""
    parts = []
    for each in found:
        table = summary.of_resample(each.variables, DRAWS)
        if each.collapsed is not None:
            table.loc[len(table), ["variable", "mean"]] = ["collapsed", each.collapsed_share]
        parts.append(table.assign(scenario=each.scenario, backend="prior"))
    return pd.concat(parts, ignore_index=True)[["scenario", "backend", *summary.COLUMNS]]


def prior_only(comparison: Comparison, out: Path, force: bool) -> list[PriorPredictive]:
    """Write what the priors imply into the folder `out`, and return it."""
    found = implications(comparison)
    settings = {"source": comparison.name, "draws": DRAWS}
    with study_folder(out, PRIOR_ONLY, settings, ["summary"], force) as folder:
        write_tables(folder, {"summary": summary_of(found)})
        write_page(folder, prior_page(comparison.title, found, comparison.interval))
    return found
