"""A simulation study: every estimation model is fitted to data from every operating model.

It goes a few replicates at a time, so it holds few models at once, and a stopped study has about
as many replicates in every cell.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.results import Fit
from zoo.analysis.variables import last_status
from zoo.backends.records import Sampler
from zoo.comparison import fingerprints
from zoo.comparison.building import check_shared_priors, require_installed
from zoo.config.study import Estimation, OperatingRecipe, Study, read_study
from zoo.data.sources import Series
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers, WorkItem
from zoo.fitting.job import seed_for
from zoo.models.kinds import DEFAULT_KIND
from zoo.report.pages.simulation import simulation_page
from zoo.samplers.task import Draws
from zoo.spec.roles import STATUS
from zoo.spec.statements import Spec
from zoo.store.folder import Folder
from zoo.store.saved import write_tables
from zoo.studies.operating import QUANTITIES, Simulated, generator
from zoo.studies.output import study_folder, write_page
from zoo.studies.performance import ACCURATE, CELL, LOW_BIAS, counted_fits, performance
from zoo.studies.replicates import Replicate, Row, RowJournal

COLUMNS = [
    *CELL,
    *"replicate status message quantity true q10 median q90 relative_error".split(),
]
FITS_AT_ONCE = 400
MOST_MEGABYTES = 1500  # a worker that its compiled programs have taken past this starts afresh


@dataclass(frozen=True)
class PlannedFit:
    """One fit of the study. Its model is built only if the fit has still to be made."""

    operating: str
    estimation: Estimation
    sampler: Sampler
    number: int
    data: Simulated
    sampling: dict[str, Any]
    fingerprint: str

    @property
    def identity(self) -> Row:
        return {
            "operating": self.operating,
            "estimation": self.estimation.name,
            "replicate": self.number,
        }

    def model(self) -> Spec:
        return self.estimation.build(self.data.series)

    def replicate(self) -> Replicate:
        form, sampler = self.estimation.recipe.parameterisation, self.sampler
        return Replicate(
            self.identity, self.model(), form, sampler, self.sampling, _estimates, self.data.truth
        )

    def work(self) -> WorkItem:
        return self.replicate().work(f"{self.estimation.name} {self.sampler.name}")


def _estimates(fit: Fit, draws: Draws, truth: Mapping[str, float]) -> list[Row]:
    """A row for each true quantity: its median, 80% interval and relative error in this fit."""
    places = dict.fromkeys(truth, -1) | dict.fromkeys(STATUS, last_status(fit.posterior))
    rows = {n: fit.rows(n).iloc[places[n]][["q10", "median", "q90"]].to_dict() for n in truth}
    with np.errstate(all="ignore"):
        return [
            {
                "quantity": name,
                "true": true,
                **rows[name],
                "relative_error": float(np.float64(rows[name]["median"]) / true - 1),
            }
            for name, true in truth.items()
        ]


class Design:
    """A study's simulated data and planned fits. Making it checks the first replicate."""

    def __init__(self, study: Study) -> None:
        @cache
        def data() -> Series:
            models = (e.recipe.model for e in study.operating if isinstance(e, OperatingRecipe))
            return study.data.for_models(models).open(DEFAULT_KIND.example).series

        self._study, self._seed = study, study.sampling.get("seed", 1)
        self._generators = {each.name: generator(each, data) for each in study.operating}
        self.first = {name: self._simulated(name, 1) for name in self._generators}
        self._setups: dict[tuple[str, str], str] = {}
        models = []
        for each in study.estimation:
            operating = next(filter(each.is_fitted_to, self.first))
            models.append(model := each.build(self.first[operating].series))
            if missing := [name for name in QUANTITIES if name not in model.reported]:
                cause = f"{each.recipe.model.name} defines no {missing[0]}"
                raise each.recipe.place.error("model", cause)
            for sampler in study.backends:
                trial = PlannedFit(
                    operating, each, sampler, 1, self.first[operating], study.sampling, ""
                )
                trial.replicate().job()  # a backend that cannot run it says so now
                setup = fingerprints.of_setup(each.recipe.model.function, sampler, study.sampling)
                self._setups[each.name, sampler.name] = files.digest(setup, model.fingerprint())
        check_shared_priors(study.priors, models)

    def _simulated(self, name: str, number: int) -> Simulated:
        rng = np.random.default_rng(seed_for(self._seed, name, number, "data"))
        return self._generators[name](rng)

    def batches(self) -> Iterator[list[PlannedFit]]:
        """The planned fits, in batches that each hold a few replicates of every cell."""
        study = self._study
        stride = max(FITS_AT_ONCE // len(study.cells), 1)
        for start in range(1, study.replicates + 1, stride):
            numbers = range(start, min(start + stride, study.replicates + 1))
            data = {(name, n): self._simulated(name, n) for name in self.first for n in numbers}
            marks = {key: each.checksum for key, each in data.items()}
            batch = []
            for (name, each, backend), n in product(study.cells, numbers):
                setup = self._setups[each.name, backend.name]
                mark = files.digest(each.name, setup, marks[name, n], name, n)[:32]
                batch.append(
                    PlannedFit(name, each, backend, n, data[name, n], study.sampling, mark)
                )
            yield batch


def _estimates_table(design: Design, journal: RowJournal) -> pd.DataFrame:
    """Make the fits that the journal lacks, and return the rows of them all."""
    tables = []
    for batch in design.batches():
        found = journal.run({each.fingerprint: each.work for each in batch})
        rows = [
            each.identity | {"backend": each.sampler.name} | row
            for each in batch
            for row in found[each.fingerprint]
        ]
        tables.append(pd.DataFrame(rows).reindex(columns=COLUMNS))
    return pd.concat(tables, ignore_index=True)


def _in_order(estimates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """The estimates sorted by cell, and then by replicate."""
    places = {(name, e.name, b.name): n for n, (name, e, b) in enumerate(study.cells)}
    cells = [places[cell] for cell in estimates[CELL].itertuples(index=False, name=None)]
    ordered = estimates.iloc[np.argsort(cells, kind="stable")].reset_index(drop=True)
    return ordered.astype(dict.fromkeys(COLUMNS[-5:], float))


def simulate(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any],
    out: Path,
    scheduler: str | None,
    force: bool,
    progress: Progress,
) -> pd.DataFrame:
    """Run a simulation study into the folder `out`, and return its table of performance.

    `overrides` may hold replicates, backends, operating, estimation and keys of [sampling].
    """
    study = read_study(source, overrides)
    backends = ", ".join(each.name for each in study.backends)
    same = {"source": study.checksum, "backends": backends, **study.sampling}
    settings, names = same | {"replicates": study.replicates}, ["replicates", "performance"]
    with Pool(most_megabytes=MOST_MEGABYTES) as pool:
        workers = Workers(scheduler, study.sampling.get("time_limit"), pool, retry_lost=True)
        require_installed([] if scheduler else study.backends, study.sampling)
        design, total = Design(study), study.replicates * len(study.cells)
        kept = [RowJournal.FILE]
        with study_folder(out, "simulation", settings, names, force, same, kept) as folder:
            estimates = _estimates_table(design, RowJournal(folder, total, workers, progress))
            return _publish(folder, study, design, _in_order(estimates, study))


def _publish(folder: Folder, study: Study, design: Design, estimates: pd.DataFrame) -> pd.DataFrame:
    """Write the tables and the page, and return the table of performance."""
    first = study.first_converged
    summary, used = performance(estimates, first), counted_fits(estimates, first)
    write_tables(folder, {"replicates": estimates, "performance": summary})
    charts = {name: each.charts for name, each in design.first.items() if each.charts}
    page = simulation_page(study.title, summary, used, charts, (LOW_BIAS, ACCURATE), first)
    write_page(folder, page)
    return summary
