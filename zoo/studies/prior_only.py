"""A comparison's priors, run forwards through its catch with no fit."""

from pathlib import Path

import numpy as np
import pandas as pd

from zoo.analysis import summary
from zoo.analysis.implications import Implications, collapsed
from zoo.analysis.prior import draw_prior
from zoo.config.comparison import Comparison
from zoo.report.prior_only import prior_page
from zoo.run.attempts import reported
from zoo.run.building import build_models
from zoo.run.job import seed_for
from zoo.run.slips import slips
from zoo.store.folder import PRIOR_ONLY
from zoo.studies.output import study_folder

DRAWS = 4000


def implications(comparison: Comparison) -> list[Implications]:
    found, seed, built = [], comparison.sampling.get("seed", 1), build_models(comparison)
    for recipe, _, model in built:
        prior = draw_prior(
            model, DRAWS, np.random.default_rng(seed_for(seed, recipe.name, "prior"))
        )
        found.append(
            Implications(
                recipe.name,
                reported(model, prior.values, (1, DRAWS)),
                model.charts,
                collapsed(model.pruned(), prior.values, DRAWS),
                not np.isnan(prior.log_mass),
                slips(comparison, recipe, [each for *_, each in built]),
            )
        )
    return found


def summary_of(found: list[Implications]) -> pd.DataFrame:
    """With a row `collapsed`, whose mean is the share of draws that did."""
    parts = []
    for each in found:
        table = summary.of_resample(each.variables, DRAWS)
        if each.collapsed is not None:
            table.loc[len(table), ["variable", "mean"]] = ["collapsed", each.collapsed_share]
        parts.append(table.assign(scenario=each.scenario, backend="prior"))
    return pd.concat(parts, ignore_index=True)[["scenario", "backend", *summary.COLUMNS]]


def prior_only(comparison: Comparison, out: Path, force: bool) -> list[Implications]:
    found = implications(comparison)
    settings = {"source": comparison.name, "draws": DRAWS}
    with study_folder(out, PRIOR_ONLY, settings, ["summary"], force) as publish:
        publish(
            {"summary": summary_of(found)},
            lambda: prior_page(comparison.title, found, comparison.interval),
        )
    return found
