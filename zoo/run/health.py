"""Try each engine on a tiny model, in a process of its own."""

from collections.abc import Sequence

import numpy as np

from zoo.backends.task import Task
from zoo.run.attempts import Report
from zoo.run.job import Job, make_job
from zoo.run.progress import Progress
from zoo.run.workers import Errand, Failure, Workers
from zoo.spec import REAL, Model, normal


def try_backends(
    names: Sequence[str], progress: Progress, stan_engine: str = "stanli"
) -> dict[str, tuple[bool, str]]:
    """For each, whether it ran, and its engine's name or its error."""
    m = Model("check")
    y = m.data("y", [0.5, -0.5, 0.0], m.axis("point", "N", [1, 2, 3]))
    m.observe(y, normal(m.parameter("mu", normal(0, 1), domain=REAL), 1))
    sampling = {"chains": 1, "warmup": 25, "draws": 25, "stan_engine": stan_engine}
    calls = [
        Errand(name, _try, make_job("check", m.finish(), "auto", name, sampling)) for name in names
    ]
    tried = {}
    for place, outcome in Workers(time_limit=300, reuse=True).run(calls, progress):
        progress.finish(names[place])
        tried[names[place]] = (
            (False, outcome.cause) if isinstance(outcome, Failure) else (True, outcome)
        )
    return tried


def _try(job: Job, cores: int, report: Report) -> str:
    report(0, "trying")
    task = Task(job.spec, job.program, np.zeros((1, 1)), np.eye(1), job.settings)
    return job.backend.runner().sample(task).engine
