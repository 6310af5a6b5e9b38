"""Fit many simulated data sets, each in a process that keeps what it has compiled."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from zoo.analysis.results import FAILED, Fit
from zoo.backends.task import Draws
from zoo.run.attempts import Report, run_fit
from zoo.run.job import Job, make_job
from zoo.run.progress import Progress
from zoo.run.workers import Errand, Failure, Workers
from zoo.spec.statements import Spec

Row = dict[str, Any]


@dataclass(frozen=True)
class Replicate:
    """Its seeds come from `identity` and the study's seed, and from nothing else.

    `measure(fit, draws, truth)` runs in the worker, and returns the rows to bring back.
    """

    identity: Row
    model: Spec
    form: str
    backend: str
    sampling: dict[str, Any]
    measure: Callable[[Fit, Draws, Any], list[Row]]
    truth: Any

    @property
    def label(self) -> str:
        return " / ".join(map(str, self.identity.values()))

    def job(self) -> Job:
        return make_job(self.label, self.model, self.form, self.backend, self.sampling)


def fit_one(replicate: Replicate, cores: int, report: Report) -> list[Row]:
    fit, draws = run_fit(replicate.job(), cores, report)
    outcome = {"status": fit.status, "message": "; ".join(fit.diagnosis.faults)}
    return [outcome | row for row in replicate.measure(fit, draws, replicate.truth)]


def each_outcome(
    calls: Sequence[Errand], workers: Workers, progress: Progress
) -> Generator[tuple[int, Any], None, None]:
    """As `workers.run`, but a call whose process was lost is made once more."""
    lost = []
    with contextlib.closing(workers.run(calls, progress)) as outcomes:
        for place, outcome in outcomes:
            if isinstance(outcome, Failure) and outcome.lost:
                lost.append(place)
            else:
                yield place, outcome
    with contextlib.closing(workers.run([calls[place] for place in lost], progress)) as outcomes:
        for number, outcome in outcomes:
            yield lost[number], outcome


def run_all(calls: Sequence[Errand], workers: Workers, progress: Progress) -> list[Any]:
    """Each call's result or Failure, in order."""
    outcomes: dict[int, Any] = {}
    for place, outcome in each_outcome(calls, workers, progress):
        outcomes[place] = outcome
        is_milestone = len(outcomes) % max(len(calls) // 20, 1) == 0
        text = f"{len(outcomes)} of {len(calls)} done" if is_milestone else ""
        progress.finish(calls[place].label, text)
    return [outcomes[place] for place in range(len(calls))]


def fit_all(
    replicates: Sequence[Replicate], scheduler: str | None, progress: Progress
) -> list[Row]:
    """The rows of every replicate. One that failed has a single row, which says so."""
    workers = Workers(scheduler, replicates[0].sampling.get("time_limit"), reuse=True)
    outcomes = run_all(
        [Errand(each.label, fit_one, each) for each in replicates], workers, progress
    )
    return [
        each.identity | {"backend": each.backend} | row
        for each, outcome in zip(replicates, outcomes, strict=True)
        for row in (
            [{"status": FAILED, "message": outcome.cause}]
            if isinstance(outcome, Failure)
            else outcome
        )
    ]
