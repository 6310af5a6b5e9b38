"""A simulation study: every estimation model is fitted to data from every operating model."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo.analysis.results import CONVERGED, FAILED, Fit
from zoo.analysis.variables import last_status
from zoo.backends.task import Draws
from zoo.config.study import Study, read_study
from zoo.data.sources import Series
from zoo.models.kinds import DEFAULT_KIND
from zoo.report.studies import simulation_page
from zoo.run.building import check_shared_priors, require_installed
from zoo.run.job import seed_for
from zoo.run.progress import Progress
from zoo.spec.roles import STATUS
from zoo.studies.operating import QUANTITIES, generator
from zoo.studies.output import study_folder
from zoo.studies.replicates import Replicate, Row, fit_all

CELL = ["operating", "estimation", "backend"]
COLUMNS = [
    *CELL,
    "replicate",
    "status",
    "message",
    "quantity",
    "true",
    "q10",
    "median",
    "q90",
    "relative_error",
]
LOW_BIAS, ACCURATE = 0.04, 0.16


def _estimates(fit: Fit, draws: Draws, truth: Mapping[str, float]) -> list[Row]:
    places = dict.fromkeys(truth, -1) | dict.fromkeys(STATUS, last_status(fit.posterior))
    rows = {n: fit.rows(n).iloc[places[n]][["q10", "median", "q90"]].to_dict() for n in truth}
    with np.errstate(all="ignore"):
        return [
            {
                "quantity": name,
                "true": true,
                **rows[name],
                "relative_error": np.float64(rows[name]["median"]) / true - 1,
            }
            for name, true in truth.items()
        ]


def _replicates(study: Study) -> list[Replicate]:
    @cache
    def design() -> Series:
        return study.data.open(DEFAULT_KIND.example).series

    generators = {each.name: generator(each, design) for each in study.operating}
    seed = study.sampling.get("seed", 1)
    data = {
        (name, number): generate(np.random.default_rng(seed_for(seed, name, number, "data")))
        for name, generate in generators.items()
        for number in range(1, study.replicates + 1)
    }
    replicates = []
    for recipe in study.estimation:
        models = {key: recipe.build(recipe.select(series)) for key, (series, _) in data.items()}
        if missing := [
            name for model in models.values() for name in QUANTITIES if name not in model.reported
        ]:
            raise recipe.place.error("model", f"{recipe.model.name} defines no {missing[0]}")
        for backend in study.backends:
            replicates += [
                Replicate(
                    {"operating": name, "estimation": recipe.name, "replicate": number},
                    model,
                    recipe.parameterisation,
                    backend,
                    study.sampling,
                    _estimates,
                    data[name, number][1],
                )
                for (name, number), model in models.items()
            ]
            replicates[-1].job()  # a backend that cannot run it says so now
    check_shared_priors(study.priors, [each.model for each in replicates])
    return replicates


def performance(estimates: pd.DataFrame) -> pd.DataFrame:
    """Over every fit that finished, converged or not; `converged` is a share of all tried."""
    rows = []
    for cell, group in estimates.groupby(CELL, sort=False):
        statuses = group.drop_duplicates("replicate")["status"]
        for quantity in QUANTITIES:
            own = group[group["quantity"] == quantity]
            bias, spread = own["relative_error"].median(), own["relative_error"].abs().median()
            rows.append({
                **dict(zip(CELL, cell, strict=True)),
                "quantity": quantity,
                "median_relative_error": bias,
                "median_absolute_relative_error": spread,
                "coverage_80": ((own["q10"] <= own["true"]) & (own["true"] <= own["q90"])).mean(),
                "converged": (statuses == CONVERGED).mean(),
                "low_bias": bool(abs(bias) <= LOW_BIAS),
                "accurate": bool(spread <= ACCURATE),
                "replicates": len(statuses),
                "failed": int((statuses == FAILED).sum()),
            })  # fmt: skip
    return pd.DataFrame(rows)


def simulate(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any],
    out: Path,
    scheduler: str | None,
    force: bool,
    progress: Progress,
) -> pd.DataFrame:
    """`overrides` may hold replicates, backends and any key of [sampling]."""
    study = read_study(source, overrides)
    require_installed([] if scheduler else study.backends, study.sampling)
    replicates = _replicates(study)
    settings = {
        "source": study.checksum,
        "replicates": study.replicates,
        "backends": ", ".join(study.backends),
        **study.sampling,
    }
    with study_folder(out, "simulation", settings, ["replicates", "performance"], force) as publish:
        estimates = pd.DataFrame(fit_all(replicates, scheduler, progress)).reindex(columns=COLUMNS)
        summary = performance(estimates)
        publish(
            {"replicates": estimates, "performance": summary},
            lambda: simulation_page(study.title, summary, estimates, LOW_BIAS, ACCURATE),
        )
    return summary
