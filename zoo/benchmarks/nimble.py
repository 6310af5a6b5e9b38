"""The generated NIMBLE program against one that was written by hand."""

from dataclasses import replace

import pandas as pd

from zoo import places
from zoo.analysis.diagnostics.agreement import Sample, compare
from zoo.analysis.results import Fit
from zoo.benchmarks.speed import alone, first_job
from zoo.config.comparison import Request
from zoo.execution.progress import Progress
from zoo.execution.workers import WorkItem
from zoo.fitting.attempt import FalseStart, Report, attempt, first_setup
from zoo.fitting.job import Job

Run = tuple[Fit, float]  # with the processor seconds of its sampling alone


def _runs(jobs: list[Job], cores: int, report: Report) -> list[Run]:
    runs = []
    for job in jobs:
        if isinstance(made := attempt(job, first_setup(job), 1, report), FalseStart):
            raise made.error
        runs.append((made.fit, made.sampled.cpu_seconds))
    return runs


def against_hand_written(seeds: int, progress: Progress) -> pd.DataFrame:
    """Effective draws a second of each program on albacore's scenario 5, over some seeds."""
    job = first_job(Request("albacore-samplers", backends=["nimble"]))
    by_hand = (places.shipped("benchmarks") / "albacore_nimble.R").read_text("utf-8")
    runs = {}
    for name, text in (("generated", job.program.text), ("hand-written", by_hand)):
        program = replace(job.program, text=text)
        jobs = [replace(job, program=program, sampling={"seed": n + 1}) for n in range(seeds)]
        runs[name] = alone(WorkItem(f"nimble, {name}", _runs, jobs), progress)
    return summary(runs)


def summary(runs: dict[str, list[Run]]) -> pd.DataFrame:
    """A row for each program. Raises ValueError if their posteriors differ."""
    first_fits = (each[0][0] for each in runs.values())
    ours, theirs = (Sample.of(fit.posterior, not fit.diagnosis.faults) for fit in first_fits)
    if compare(ours, theirs).verdict == "disagree":
        raise ValueError("the hand-written program has not the generated one's posterior")
    rows = [
        (name, fit.diagnosis.min_ess_bulk, seconds)
        for name, own in runs.items()
        for fit, seconds in own
    ]
    table = pd.DataFrame(rows, columns=["program", "ess", "seconds"]).eval("rate = ess / seconds")
    return table.groupby("program", as_index=False).agg(
        min_ess_bulk=("ess", "mean"),
        cpu_seconds=("seconds", "mean"),
        ess_per_second=("rate", "mean"),
        ess_per_second_se=("rate", "sem"),
    )
