"""Fits of simulated data sets, of which only a few rows come back from the worker and are saved."""

import contextlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from zoo import files
from zoo.analysis.results import FAILED, Fit
from zoo.backends.records import Sampler
from zoo.execution.journal import Journal
from zoo.execution.workers import Failure, WorkItem
from zoo.fitting.attempt import Report
from zoo.fitting.fit import run_fit
from zoo.fitting.job import Job, make_job
from zoo.samplers.task import Draws
from zoo.spec.statements import Spec

Row = dict[str, Any]


@dataclass(frozen=True)
class Replicate:
    """One fit of one simulated data set. Its seeds come from `identity` and the study's seed.

    `measure(fit, draws, truth)` runs in the worker, and returns the rows to bring back.
    """

    identity: Row
    model: Spec
    form: str
    sampler: Sampler
    sampling: dict[str, Any]
    measure: Callable[[Fit, Draws, Any], list[Row]]
    truth: Any

    @property
    def label(self) -> str:
        return " / ".join(map(str, self.identity.values()))

    def job(self) -> Job:
        return make_job(self.label, self.model, self.form, self.sampler, self.sampling)

    def work(self, program: str = "") -> WorkItem:
        return WorkItem(self.label, fit_one, self, program)


def fit_one(replicate: Replicate, cores: int, report: Report) -> list[Row]:
    """Fit a replicate, and return its measured rows, each with the fit's status."""
    fit, draws = run_fit(replicate.job(), cores, report)
    outcome = {"status": fit.status, "message": "; ".join(fit.diagnosis.faults)}
    return [outcome | row for row in replicate.measure(fit, draws, replicate.truth)]


def rows_of(outcome: list[Row] | Failure) -> list[Row]:
    """What `fit_one` gave or, if it failed, a single row that says why."""
    if isinstance(outcome, Failure):
        return [{"status": FAILED, "message": outcome.cause}]
    return outcome


class RowJournal(Journal[list[Row]]):
    """A study's fits, each saved as one line of JSON: its fingerprint, and its rows."""

    FILE = "fits/journal.jsonl"

    @cached_property
    def _saved(self) -> dict[str, list[Row]]:
        path, rows = self.folder.file(self.FILE), dict[str, list[Row]]()
        path.parent.mkdir(exist_ok=True)
        path.touch()
        with path.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                with contextlib.suppress(ValueError, TypeError):  # cut short, so it is made again
                    rows.update([json.loads(line)])
        return rows

    def load(self, fingerprint: str) -> list[Row] | None:
        return self._saved.get(fingerprint)

    def save(self, fingerprint: str, outcome: list[Row] | Failure) -> list[Row]:
        if not isinstance(outcome, Failure):
            with self.folder.file(self.FILE).open("a", encoding="utf-8") as file:
                file.write("\n" + files.to_json([fingerprint, outcome]).rstrip())
        return rows_of(outcome)
