"""For `zoo doctor`: try each engine on a tiny model, in a process of its own."""

from collections.abc import Mapping, Sequence

from zoo.backends import BACKENDS
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.attempt import FalseStart, Report, attempt, first_setup
from zoo.fitting.job import Job, make_job
from zoo.spec import REAL, Model, normal


def try_backends(
    names: Sequence[str], progress: Progress, options: Mapping[str, str] | None = None
) -> dict[str, tuple[bool, str]]:
    """Whether each backend ran a tiny model, and its engine's name or its error."""
    m = Model("check")
    y = m.data("y", [0.5, -0.5, 0.0], m.axis("point", "N", [1, 2, 3]))
    m.observe(y, normal(m.parameter("mu", normal(0, 1), domain=REAL), 1))
    sampling = {"chains": 1, "warmup": 25, "draws": 25, **(options or {})}
    calls = [
        WorkItem(name, _try, make_job("check", m.finish(), "auto", BACKENDS[name], sampling))
        for name in names
    ]
    tried = {}
    for place, outcome in Workers(time_limit=300).run(calls, progress):
        progress.finish(names[place])
        tried[names[place]] = (
            (False, outcome.cause) if isinstance(outcome, Failure) else (True, outcome)
        )
    return tried


def _try(job: Job, cores: int, report: Report) -> str:
    tried = attempt(job, first_setup(job), cores, report)
    if isinstance(tried, FalseStart):
        raise tried.error
    return tried.draws.engine
