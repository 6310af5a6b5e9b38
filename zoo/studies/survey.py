"""Fit every stock of a table, and keep of each fit only what the survey's table needs."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.analysis.possible import why_impossible
from zoo.analysis.results import Fit
from zoo.analysis.survey import Surveyed, cut_down, survey_table, warnings_table
from zoo.backends import BACKENDS
from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.config.survey import Survey
from zoo.errors import InputError
from zoo.run import fingerprints
from zoo.run.assessment import fit_and_warn
from zoo.run.attempts import Report
from zoo.run.building import catch_history, check_shared_priors, require_installed
from zoo.run.job import Extras, make_job
from zoo.run.progress import Progress
from zoo.run.slips import slips
from zoo.run.workers import Errand, Failure, Workers
from zoo.spec.error import SpecError
from zoo.spec.statements import Positions, Spec
from zoo.store import records
from zoo.store.folder import Folder, different_run, opened
from zoo.store.saved import REPORT
from zoo.store.versions import versions
from zoo.studies.replicates import each_outcome

TABLES = {"survey.csv": survey_table, "warnings.csv": warnings_table}
MOST_MEGABYTES = 800  # a worker that its compiled programs have taken past this starts afresh


@dataclass(frozen=True)
class Order:
    """One fit to be made. It has the seeds that `zoo compare` would give it."""

    scenario: str
    model: Spec
    form: str
    backend: str
    sampling: dict[str, Any]
    extras: Extras
    fingerprint: str

    @property
    def file(self) -> str:
        return f"fits/{self.fingerprint[:24]}.json"

    @property
    def shape(self) -> tuple[object, ...]:
        """The same for fits that can share a compiled program. The longest sort last."""
        sizes = [axis.size for axis in self.model.axes]
        positions = [each.values.tolist() for each in self.model.of(Positions)]
        return self.backend, self.scenario, sizes, positions


def survey(
    asked: Survey, out: Path, scheduler: str | None, force: bool, progress: Progress
) -> pd.DataFrame:
    comparison = asked.first
    limit = comparison.sampling.get("time_limit")
    workers = Workers(scheduler, limit, reuse=True, most_megabytes=MOST_MEGABYTES)
    if not scheduler:
        require_installed(
            [name for names in comparison.backends.values() for name in names], comparison.sampling
        )
    if comparison.projection or comparison.averages or comparison.checks.peels:
        progress.say("note: projections, averages and peels are left to each stock's full report")
    planned = list(_plan(asked))
    rows = [row for row, _ in planned]
    orders = {place: order for place, (_, order) in enumerate(planned) if order}
    if not orders:
        raise InputError(f"no stock can be fitted. {rows[0].stock}: {rows[0].skipped}")
    models = [order.model for order in orders.values()]
    check_shared_priors(comparison.priors, models)
    recipes = [each for each in comparison.recipes if each.name in comparison.backends]
    for slip in dict.fromkeys(s for each in recipes for s in slips(comparison, each, models)):
        progress.say(f"note: {slip}")

    with opened(out, force) as folder:
        _begin(folder, asked, list(orders.values()))
        for place, order in list(orders.items()):
            if fit := _load(folder, order):
                rows[place] = replace(rows[place], fit=fit)
                del orders[place]
        if kept := sum(bool(order) for _, order in planned) - len(orders):
            progress.say(f"{kept} of {len(rows)} fits are already in {folder.path}, and are kept")
        for row in (row for row in rows if row.skipped):
            progress.say(f"{row.label}: {row.outcome}")

        places = sorted(orders, key=lambda place: orders[place].shape, reverse=True)
        calls = [Errand(rows[n].label, _fit, orders[n], repr(orders[n].shape)) for n in places]
        with contextlib.closing(each_outcome(calls, workers, progress)) as outcomes:
            for done, (number, outcome) in enumerate(outcomes, len(rows) - len(calls) + 1):
                place = places[number]
                rows[place] = row = _record(folder, rows[place], orders[place], outcome)
                progress.finish(row.label, f"[{done}/{len(rows)}] {row.label}: {row.outcome}")
        _publish(folder, asked, rows)
    return survey_table(rows)


def _plan(asked: Survey) -> Iterator[tuple[Surveyed, Order | None]]:
    first = asked.first
    recipes = [(n, each) for n, each in enumerate(first.recipes) if each.name in first.backends]
    means = {
        (place, name): fingerprints.of_means(each.model.function, BACKENDS[name], first.sampling)
        for place, each in recipes
        for name in first.backends[each.name]
    }
    for (stock, own), (place, recipe) in product(asked.stocks.items(), recipes):
        built = own if isinstance(own, str) else _built(own, own.recipes[place])
        for name in first.backends[recipe.name]:
            unfitted = Fit(recipe.name, name, BACKENDS[name].method, interval=first.interval)
            row = Surveyed(stock, unfitted, () if isinstance(own, str) else own.data.notes)
            if isinstance(built, str):
                yield replace(row, skipped=built), None
                continue
            (model, extras), form = built, recipe.parameterisation
            made_of = (fingerprints.of_model(model), extras, form, means[place, name])
            mark = files.digest(stock, recipe.name, *made_of)
            yield row, Order(recipe.name, model, form, name, first.sampling, extras, mark)


def _built(comparison: Comparison, recipe: Recipe) -> tuple[Spec, Extras] | str:
    """The stock's model, or why it has none."""
    series = comparison.data.series
    try:
        model = recipe.build(recipe.select(series))
    except InputError as error:
        return str(error)
    return model, Extras(catches=catch_history(recipe, series), interval=comparison.interval)


def _fit(order: Order, cores: int, report: Report) -> Fit | str:
    """The fit, or why `zoo compare` would have refused it."""
    try:
        if cause := why_impossible(order.model):
            return cause
        job = make_job(
            order.scenario, order.model, order.form, order.backend, order.sampling, order.extras
        )
    except (InputError, SpecError) as error:
        return str(error)
    return cut_down(fit_and_warn(job, cores, report)[0])


def _begin(folder: Folder, asked: Survey, orders: list[Order]) -> None:
    """Another command may add stocks or backends to a folder, but may not drop what is there."""
    names, old = [order.file for order in orders], folder.manifest
    if old and not folder.force and old.get("identity") != asked.identity:
        held = {f"fits/{path.name}" for path in folder.path.glob("fits/*.json")}
        if old.get("kind") != "survey" or held.intersection(old["files"]).difference(names):
            raise different_run(folder)
    folder.check_free([*names, *TABLES, REPORT])
    about = {"title": asked.title, "settings": asked.first.sampling, "versions": versions()}
    folder.begin({"kind": "survey", "identity": asked.identity, **about}, names)


def _load(folder: Folder, order: Order) -> Fit | None:
    """None for one that is missing or damaged, which is then made again."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        fit = records.to_fit(json.loads(folder.file(order.file).read_text("utf-8")))
        return fit if fit.fingerprint == order.fingerprint else None
    return None


def _record(folder: Folder, row: Surveyed, order: Order, outcome: Fit | Failure | str) -> Surveyed:
    if isinstance(outcome, str):
        return replace(row, skipped=outcome)
    if isinstance(outcome, Failure):
        return replace(row, fit=replace(row.fit, failure=outcome.cause))
    outcome.fingerprint = order.fingerprint
    record = {"stock": row.stock} | records.from_fit(outcome)
    files.write(folder.file(order.file), files.to_json(record))
    return replace(row, fit=outcome)


def _publish(folder: Folder, asked: Survey, rows: list[Surveyed]) -> None:
    from zoo.report.survey import survey_page

    folder.write_all({name: files.to_csv(make(rows)) for name, make in TABLES.items()})
    page = survey_page(asked.title, rows, asked.alone)
    figures = {f"figures/{name}": png for name, png in page.figures().items()}
    folder.write_all({**figures, REPORT: page.html(f"Data: {asked.credit}")})
