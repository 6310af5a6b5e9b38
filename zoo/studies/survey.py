"""`zoo survey`: fit every stock of a table, and keep of each fit only what its row needs."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.analysis.results import Fit
from zoo.analysis.survey import (
    SurveyRow,
    by_model_stock,
    checks_table,
    status_table,
    survey_table,
    warnings_table,
    without_draws,
)
from zoo.backends.records import Sampler
from zoo.comparison import fingerprints
from zoo.comparison.building import catch_history, check_shared_priors, require_installed
from zoo.comparison.config_warnings import config_warnings
from zoo.comparison.remedies import advised
from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.config.survey import Survey
from zoo.errors import InputError
from zoo.execution.journal import Journal
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.assessment import fit_and_check
from zoo.fitting.attempt import Report
from zoo.fitting.job import Extras, Job, make_job
from zoo.fitting.starts.possible import why_impossible
from zoo.spec.error import SpecError
from zoo.spec.statements import Positions, Spec
from zoo.store import records, saved
from zoo.store.folder import Folder, opened
from zoo.store.versions import versions

TABLES = {
    "survey": survey_table,
    "warnings": warnings_table,
    "status": status_table,
    "checks": checks_table,
}
MOST_MEGABYTES = 800  # a worker that its compiled programs have taken past this starts afresh


@dataclass(frozen=True)
class PlannedFit:
    """One stock's fit of one scenario on one backend, with the seeds of `zoo compare`."""

    scenario: str
    model: Spec
    form: str
    sampler: Sampler
    sampling: dict[str, Any]
    extras: Extras
    fingerprint: str

    def job(self) -> Job:
        return make_job(
            self.scenario, self.model, self.form, self.sampler, self.sampling, self.extras
        )

    @property
    def shape(self) -> tuple[object, ...]:
        """A key shared by fits that can use one compiled program. The longest sort last."""
        sizes = [axis.size for axis in self.model.axes]
        positions = [each.values.tolist() for each in self.model.of(Positions)]
        return self.sampler.name, self.scenario, sizes, positions


def survey(
    asked: Survey, out: Path, scheduler: str | None, force: bool, progress: Progress
) -> pd.DataFrame:
    """Fit every stock into the folder `out`, and return the table of survey.csv."""
    comparison = asked.first
    if not scheduler:
        require_installed(comparison.samplers, comparison.sampling)
    if comparison.projection or comparison.averages or comparison.checks.peels:
        progress.say("note: projections, averages and peels are left to each stock's full report")
    if comparison.checks.sensitivity:
        progress.say("note: the refits for sensitivity are left to each stock's full report")
    planned = list(_plan(asked))
    wanted = {fit.fingerprint: (row, fit) for row, fit in planned if fit}
    if not wanted:
        raise InputError(f"no stock can be fitted. {planned[0][0].stock}: {planned[0][0].skipped}")
    models = [fit.model for _, fit in wanted.values()]
    check_shared_priors(comparison.priors, models)
    recipes = [each for each in comparison.recipes if each.name in comparison.backends]
    for note in dict.fromkeys(n for r in recipes for n in config_warnings(comparison, r, models)):
        progress.say(f"note: {note}")
    for row in (row for row, fit in planned if not fit):
        progress.say(f"{row.label}: {row.outcome}")

    with Pool(most_megabytes=MOST_MEGABYTES) as pool:
        workers = Workers(scheduler, comparison.sampling.get("time_limit"), pool, retry_lost=True)
        with opened(out, force) as folder:
            _begin(folder, asked, [_file(mark) for mark in wanted])
            found = SurveyJournal(folder, asked, wanted, workers, progress).fit_all()
            rows = [found[fit.fingerprint] if fit else row for row, fit in planned]
            rows = [each for row in rows for each in by_model_stock(row)]
            _publish(folder, asked, rows)
    return survey_table(rows)


class SurveyJournal(Journal[SurveyRow]):
    """A survey's fits, each saved as its record, with no draws."""

    def __init__(
        self,
        folder: Folder,
        asked: Survey,
        wanted: dict[str, tuple[SurveyRow, PlannedFit]],
        workers: Workers,
        progress: Progress,
    ) -> None:
        super().__init__(folder, len(wanted), workers, progress)
        self._asked, self._wanted = asked, wanted

    def fit_all(self) -> dict[str, SurveyRow]:
        """Each wanted row with its fit, by fingerprint. Fits of one shape follow one another."""
        pairs = sorted(self._wanted.values(), key=lambda pair: pair[1].shape, reverse=True)
        return self.run({
            fit.fingerprint: partial(WorkItem, row.label, _fit, fit, repr(fit.shape))
            for row, fit in pairs
        })  # fmt: skip

    def load(self, fingerprint: str) -> SurveyRow | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self.folder.file(_file(fingerprint)).read_text("utf-8"))
            if record["fingerprint"] == fingerprint:
                return replace(self._wanted[fingerprint][0], fit=records.to_fit(record))
        return None

    def save(self, fingerprint: str, outcome: Fit | Failure | str) -> SurveyRow:
        row = _finished(self._wanted[fingerprint][0], outcome, self._asked)
        if not isinstance(outcome, Fit):
            return row
        fit = replace(row.fit, fingerprint=fingerprint)
        record = {"stock": row.stock} | records.from_fit(fit)
        self.folder.write_all({_file(fingerprint): files.to_json(record)})
        return replace(row, fit=fit)

    def describe(self, result: SurveyRow) -> str:
        return result.outcome


def unsaved_rows(surveys: Sequence[Survey], progress: Progress) -> list[SurveyRow]:
    """The rows of several surveys, fitted on one set of workers and written to no folder."""
    planned = [(row, fit, asked) for asked in surveys for row, fit in _plan(asked)]
    calls = [WorkItem(row.label, _fit, fit, repr(fit.shape)) for row, fit, _ in planned if fit]
    with Pool(most_megabytes=MOST_MEGABYTES) as pool:
        outcomes = iter(Workers(pool=pool, retry_lost=True).run_all(calls, progress))
    return [_finished(row, next(outcomes), asked) if fit else row for row, fit, asked in planned]


def _finished(row: SurveyRow, outcome: Fit | Failure | str, asked: Survey) -> SurveyRow:
    """A planned row with what its worker returned."""
    if isinstance(outcome, str):
        return replace(row, skipped=outcome)
    if isinstance(outcome, Failure):
        return replace(row, fit=replace(row.fit, failure=outcome.cause))
    comparison = asked.stocks[row.stock]
    assert isinstance(comparison, Comparison)
    return replace(row, fit=advised(outcome, comparison, row.stock))


def _file(fingerprint: str) -> str:
    return f"fits/{fingerprint[:24]}.json"


def _plan(asked: Survey) -> Iterator[tuple[SurveyRow, PlannedFit | None]]:
    """Each row of the survey's table, still unfitted, and its fit unless the stock is skipped."""
    first = asked.first
    recipes = [(n, each) for n, each in enumerate(first.recipes) if each.name in first.backends]
    setups = {
        (place, sampler.name): fingerprints.of_setup(each.model.function, sampler, first.sampling)
        for place, each in recipes
        for sampler in first.backends[each.name]
    }
    for (stock, own), (place, recipe) in product(asked.stocks.items(), recipes):
        built = own if isinstance(own, str) else _built(own, own.recipes[place])
        for sampler in first.backends[recipe.name]:
            unfitted = Fit(recipe.name, sampler.name, sampler.method, interval=first.interval)
            row = SurveyRow(stock, unfitted, () if isinstance(own, str) else own.data.notes)
            if isinstance(built, str):
                yield replace(row, skipped=built), None
                continue
            (model, extras), form = built, recipe.parameterisation
            made_of = (model.fingerprint(), extras, form, setups[place, sampler.name])
            mark = files.digest(stock, recipe.name, *made_of)
            yield row, PlannedFit(recipe.name, model, form, sampler, first.sampling, extras, mark)


def _built(comparison: Comparison, recipe: Recipe) -> tuple[Spec, Extras] | str:
    """The stock's model, or why it has none."""
    series = comparison.data.series
    try:
        model = recipe.build(recipe.select(series))
    except InputError as error:
        return str(error)
    return model, Extras(catches=catch_history(recipe, series), interval=comparison.interval)


def _fit(planned: PlannedFit, cores: int, report: Report) -> Fit | str:
    """The fit, or why `zoo compare` would have refused it."""
    try:
        if cause := why_impossible(planned.model):
            return cause
        job = planned.job()
    except (InputError, SpecError) as error:
        return str(error)
    return without_draws(fit_and_check(job, cores, report)[0])


def _begin(folder: Folder, asked: Survey, names: list[str]) -> None:
    """Claim the folder. Another command may add stocks or backends to it, but may drop none."""
    old, held = folder.manifest, {f"fits/{path.name}" for path in folder.path.glob("fits/*.json")}
    loses_nothing = old.get("kind") == "survey" and held.intersection(old["files"]) <= set(names)
    manifest = {"kind": "survey", "identity": asked.identity, "title": asked.title}
    about = {"settings": asked.first.sampling, "versions": versions()}
    later = [*(f"{name}.csv" for name in TABLES), saved.REPORT]
    folder.begin(manifest | about, names, later, loses_nothing)


def _publish(folder: Folder, asked: Survey, rows: list[SurveyRow]) -> None:
    from zoo.report.pages.survey import survey_page

    saved.write_tables(folder, {name: make(rows) for name, make in TABLES.items()})
    page = survey_page(asked.title, rows, asked.alone)
    saved.write_report(folder, page.html(f"Data: {asked.credit}"), page.figures())
