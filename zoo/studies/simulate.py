"""A simulation study: every estimation model is fitted to data from every operating model."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.results import CONVERGED, FAILED, Fit
from zoo.analysis.variables import last_status
from zoo.backends.task import Draws
from zoo.config.data import DATA_KEYS, DATA_PATH_KEYS, read_data_source
from zoo.config.priors import read_priors
from zoo.config.recipe import MOST_SCENARIOS, read_recipe
from zoo.config.sampling import read_backends, read_sampling
from zoo.config.tomlfile import Table, open_source
from zoo.data.sources import Series
from zoo.models.kinds import DEFAULT_KIND
from zoo.report.studies import simulation_page
from zoo.run.building import check_shared_priors, require_installed
from zoo.run.job import seed_for
from zoo.run.progress import Progress
from zoo.spec.roles import STATUS
from zoo.studies.operating import QUANTITIES, read_operating
from zoo.studies.output import study_folder
from zoo.studies.replicates import Replicate, Row, fit_all

KEYS = (
    "title",
    *DATA_KEYS,
    "replicates",
    "backends",
    "sampling",
    "priors",
    "operating",
    "estimation",
)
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
MOST_FITS = 200_000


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


def _replicates(
    table: Table, folder: Path, count: int, backends: Sequence[str], sampling: dict[str, Any]
) -> list[Replicate]:
    @cache
    def design() -> Series:
        return read_data_source(table, folder).open(DEFAULT_KIND.example).series

    operating = [
        read_operating(each, design, folder) for each in table.tables("operating", MOST_SCENARIOS)
    ]
    priors = read_priors(table.table("priors"))
    recipes = [
        read_recipe(each, priors, folder) for each in table.tables("estimation", MOST_SCENARIOS)
    ]
    for key, names in (
        ("operating", [each.name for each in operating]),
        ("estimation", [each.name for each in recipes]),
    ):
        if not names or len(set(names)) < len(names):
            raise table.error(
                key, f"give one or more models under [[{key}]], each with a name of its own"
            )
    if count * len(operating) * len(recipes) * len(backends) > MOST_FITS:
        raise table.error("replicates", f"the study has more than the limit of {MOST_FITS:,} fits")

    seed = sampling.get("seed", 1)
    data = {
        (each.name, number): each.generate(
            np.random.default_rng(seed_for(seed, each.name, number, "data"))
        )
        for each in operating
        for number in range(1, count + 1)
    }
    replicates = []
    for recipe in recipes:
        models = {key: recipe.build(recipe.select(series)) for key, (series, _) in data.items()}
        if missing := [
            name for model in models.values() for name in QUANTITIES if name not in model.reported
        ]:
            raise recipe.place.error("model", f"{recipe.model.name} defines no {missing[0]}")
        if recipe.end is not None:
            raise recipe.place.error(
                "end", "status is judged in the data's last year, so a fit cannot end sooner"
            )
        for backend in backends:
            replicates += [
                Replicate(
                    {"operating": name, "estimation": recipe.name, "replicate": number},
                    model,
                    recipe.parameterisation,
                    backend,
                    sampling,
                    _estimates,
                    data[name, number][1],
                )
                for (name, number), model in models.items()
            ]
            replicates[-1].job()  # a backend that cannot run it says so now
    check_shared_priors(priors, [each.model for each in replicates])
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
    table, folder, name = open_source(source, "studies", "study", ("model", *DATA_PATH_KEYS))
    table.only(KEYS)
    asked = Table({key: value for key, value in overrides.items() if value is not None})
    count = asked.within(
        "replicates", int, 1, 100_000, table.within("replicates", int, 1, 100_000, 100)
    )
    backends = read_backends(asked, read_backends(table, ["stan"]))
    rest = {key: value for key, value in asked.values.items() if key not in KEYS}
    sampling = read_sampling(table.table("sampling"), rest)
    require_installed([] if scheduler else backends, sampling)
    replicates = _replicates(table, folder, count, backends, sampling)
    settings = {
        "source": files.digest(table.values),
        "replicates": count,
        "backends": ", ".join(backends),
        **sampling,
    }
    with study_folder(out, "simulation", settings, ["replicates", "performance"], force) as publish:
        estimates = pd.DataFrame(fit_all(replicates, scheduler, progress)).reindex(columns=COLUMNS)
        summary, title = (
            performance(estimates),
            table.get("title", str, name or "A simulation study"),
        )
        publish(
            {"replicates": estimates, "performance": summary},
            lambda: simulation_page(title, summary, estimates, LOW_BIAS, ACCURATE),
        )
    return summary
