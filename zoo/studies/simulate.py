"""A simulation study: every estimation model is fitted to data from every operating model.

It goes a few replicates at a time, so it holds few models at once, and a stopped study has about
as many replicates in every cell.
"""

import contextlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.results import FAILED, Fit
from zoo.analysis.variables import last_status
from zoo.backends import BACKENDS
from zoo.backends.task import Draws
from zoo.config.study import Estimation, Study, read_study
from zoo.data.sources import Series
from zoo.models.kinds import DEFAULT_KIND
from zoo.report.simulation import simulation_page
from zoo.run import fingerprints
from zoo.run.building import check_shared_priors, require_installed
from zoo.run.job import seed_for
from zoo.run.pool import Pool
from zoo.run.progress import Progress
from zoo.run.workers import Errand, Failure, Workers
from zoo.spec.roles import STATUS
from zoo.spec.statements import Spec
from zoo.store.journal import JOURNAL, Journal
from zoo.studies import performance as judged
from zoo.studies.operating import QUANTITIES, Simulated, generator
from zoo.studies.output import study_folder
from zoo.studies.replicates import Replicate, Row, each_outcome, fit_one

COLUMNS = [
    *judged.CELL,
    *"replicate status message quantity true q10 median q90 relative_error".split(),
]
FITS_AT_ONCE = 400
MOST_MEGABYTES = 1500  # a worker that its compiled programs have taken past this starts afresh


@dataclass(frozen=True)
class Wanted:
    """One fit, whose model is built only if the fit has still to be made."""

    operating: str
    estimation: Estimation
    backend: str
    number: int
    data: Simulated
    key: str

    @property
    def identity(self) -> Row:
        return {
            "operating": self.operating,
            "estimation": self.estimation.name,
            "replicate": self.number,
        }

    def model(self) -> Spec:
        return self.estimation.build(self.data.series)

    def replicate(self, sampling: dict[str, Any]) -> Replicate:
        form, truth = self.estimation.recipe.parameterisation, self.data.truth
        return Replicate(
            self.identity, self.model(), form, self.backend, sampling, _estimates, truth
        )


def _estimates(fit: Fit, draws: Draws, truth: Mapping[str, float]) -> list[Row]:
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
    """The study's fits. Making it finds whatever is wrong with the first replicate."""

    def __init__(self, study: Study) -> None:
        @cache
        def data() -> Series:
            return study.data.open(DEFAULT_KIND.example).series

        self._study, self._seed = study, study.sampling.get("seed", 1)
        self._generators = {each.name: generator(each, data) for each in study.operating}
        self.first = {name: self._simulated(name, 1) for name in self._generators}
        self._means: dict[tuple[str, str], str] = {}
        models = []
        for each in study.estimation:
            operating = next(filter(each.is_fitted_to, self.first))
            models.append(model := each.build(self.first[operating].series))
            if missing := [name for name in QUANTITIES if name not in model.reported]:
                cause = f"{each.recipe.model.name} defines no {missing[0]}"
                raise each.recipe.place.error("model", cause)
            for name in study.backends:
                Wanted(operating, each, name, 1, self.first[operating], "").replicate(
                    study.sampling
                ).job()
                means = fingerprints.of_means(
                    each.recipe.model.function, BACKENDS[name], study.sampling
                )
                self._means[each.name, name] = files.digest(means, fingerprints.of_model(model))
        check_shared_priors(study.priors, models)

    def _simulated(self, name: str, number: int) -> Simulated:
        rng = np.random.default_rng(seed_for(self._seed, name, number, "data"))
        return self._generators[name](rng)

    def batches(self) -> Iterator[list[Wanted]]:
        study = self._study
        stride = max(FITS_AT_ONCE // len(study.cells), 1)
        for start in range(1, study.replicates + 1, stride):
            numbers = range(start, min(start + stride, study.replicates + 1))
            data = {(name, n): self._simulated(name, n) for name in self.first for n in numbers}
            marks = {key: each.checksum for key, each in data.items()}
            yield [
                Wanted(
                    name,
                    each,
                    backend,
                    n,
                    data[name, n],
                    self._key(each, backend, marks[name, n], name, n),
                )
                for name, each, backend in study.cells
                for n in numbers
            ]

    def _key(self, estimation: Estimation, backend: str, *data: object) -> str:
        return files.digest(estimation.name, self._means[estimation.name, backend], *data)[:32]


class Clock:
    """Says how far a study has got, and how long the rest should take."""

    def __init__(self, total: int, progress: Progress) -> None:
        self._total, self._progress, self._started = total, progress, time.monotonic()
        self._made = self.kept = 0

    def tick(self, label: str) -> None:
        self._made += 1
        done, text = self._made + self.kept, ""
        left = (time.monotonic() - self._started) / self._made * (self._total - done)
        words = f"about {timedelta(seconds=round(left))} left"
        if done % max(min(self._total // 20, 100), 1) == 0:
            text = f"{done} of {self._total} done, {words}"
        self._progress.update("the study", done / self._total, words)
        self._progress.finish(label, text)


def _fit_all(
    study: Study, design: Design, journal: Journal, scheduler: str | None, progress: Progress
) -> pd.DataFrame:
    clock, tables = Clock(study.replicates * len(study.cells), progress), []
    with Pool(most_megabytes=MOST_MEGABYTES) as pool:
        workers = Workers(scheduler, study.sampling.get("time_limit"), reuse=True, pool=pool)
        for batch in design.batches():
            found = {each.key: journal.get(each.key) for each in batch}
            waiting = [each for each in batch if found[each.key] is None]
            clock.kept += len(batch) - len(waiting)
            made = [each.replicate(study.sampling) for each in waiting]
            calls = [
                Errand(each.label, fit_one, each, f"{each.identity['estimation']} {each.backend}")
                for each in made
            ]
            with contextlib.closing(each_outcome(calls, workers, progress)) as outcomes:
                for place, rows in outcomes:
                    if isinstance(rows, Failure):  # not kept, so the next run tries it again
                        rows = [{"status": FAILED, "message": rows.cause}]
                    else:
                        journal.add(waiting[place].key, rows)
                    found[waiting[place].key] = rows
                    clock.tick(calls[place].label)
            tables.append(
                pd.DataFrame(
                    each.identity | {"backend": each.backend} | row
                    for each in batch
                    for row in found[each.key] or ()
                ).reindex(columns=COLUMNS)
            )
    progress.finish(
        "the study", f"{clock.kept} fits were already made, and are kept" if clock.kept else ""
    )
    return _in_order(pd.concat(tables, ignore_index=True), study)


def _in_order(estimates: pd.DataFrame, study: Study) -> pd.DataFrame:
    """By cell, and then by replicate."""
    places = {(name, e.name, backend): n for n, (name, e, backend) in enumerate(study.cells)}
    cells = [places[cell] for cell in estimates[judged.CELL].itertuples(index=False, name=None)]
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
    """`overrides` may hold replicates, backends, operating, estimation and keys of [sampling]."""
    study = read_study(source, overrides)
    Workers(scheduler, study.sampling.get("time_limit"))
    require_installed([] if scheduler else study.backends, study.sampling)
    design = Design(study)
    same = {"source": study.checksum, "backends": ", ".join(study.backends), **study.sampling}
    settings, names = same | {"replicates": study.replicates}, ["replicates", "performance"]
    with study_folder(out, "simulation", settings, names, force, same, [JOURNAL]) as publish:
        estimates = _fit_all(study, design, Journal(publish.folder), scheduler, progress)
        summary = judged.performance(estimates, study.first_converged)
        used = judged.counted_fits(estimates, study.first_converged)
        charts = {name: each.charts for name, each in design.first.items() if each.charts}
        limits = (judged.LOW_BIAS, judged.ACCURATE)
        publish(
            {"replicates": estimates, "performance": summary},
            lambda: simulation_page(
                study.title, summary, used, charts, limits, study.first_converged
            ),
        )
    return summary
