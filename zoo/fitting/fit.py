"""A whole fit: attempts, for as long as the retry policy asks for another."""

from dataclasses import replace

from zoo.analysis.results import AttemptRecord, Fit, SamplerDetails
from zoo.fitting.attempt import Attempt, FalseStart, Report, Setup, attempt, first_setup
from zoo.fitting.causes import cause
from zoo.fitting.cuts import with_first_weights
from zoo.fitting.job import Job
from zoo.fitting.retries import RetryPolicy, better, retry
from zoo.fitting.starts import other_modes
from zoo.samplers.cost import Cost
from zoo.samplers.task import Draws
from zoo.spec.space import Space


def run_fit(
    job: Job,
    cores: int = 1,
    report: Report = lambda share, text: None,
    policy: RetryPolicy | None = retry,
) -> tuple[Fit, Draws]:
    """The best attempt's fit and draws, with the record and the cost of all.

    With no `policy`, there is one attempt.
    """
    report(0, "starting")
    began = Cost.so_far()
    job = with_first_weights(job)
    built, spent = Cost(), job.preparation + Cost.so_far() - began
    began = Cost.so_far()
    first = first_setup(job)
    starting = Cost.so_far() - began
    setup: Setup | None = first
    records: list[AttemptRecord] = []
    best: Attempt | None = None
    while setup:
        last = attempt(job, setup, cores, report)
        records.append(last.record)
        if isinstance(last, Attempt):
            best = better(best, last) if best else last
        began = Cost.so_far()
        setup = policy(job, last) if policy else None
        built, spent = built + last.built, spent + last.sampled + Cost.so_far() - began
    if best is None:
        assert isinstance(last, FalseStart)
        raise last.error
    if best is not last:
        records = [replace(each, set_aside=each is not best.record) for each in records]
    # A sampler that finds its own starts has paid for them. zoo's then serve only the verdict.
    spent += starting if first.start and best.draws.took_starts else Cost()
    is_judged = best.fit.has_chains and other_modes.FAULT not in best.fit.diagnosis.faults
    why, remedy = cause(job, best) if is_judged else ("", None)
    fit = replace(
        best.fit,
        diagnosis=replace(best.fit.diagnosis, remarks=_remarks(why, best, records)),
        remedy=remedy,
        sampler=_with_starts(best.fit.sampler, job, first, best.setup),
        attempts=records,
        build_seconds=built.seconds,
        sample_seconds=spent.seconds,
        cpu_seconds=spent.cpu_seconds,
        evaluations=spent.evaluations,
    )
    return fit, best.draws


def _remarks(why: str, best: Attempt, records: list[AttemptRecord]) -> list[str]:
    """Why it failed if it did, what the sampler had to say, and what each retry changed."""
    changes = [f"attempt {n} {each.change}" for n, each in enumerate(records[1:], 2)]
    if best.setup.number + 1 < len(records):
        changes.append(f"attempt {best.setup.number + 1} came nearest, and is the one reported")
    return [*filter(None, [why]), *best.fit.diagnosis.remarks, *best.draws.remarks, *changes]


def _with_starts(details: SamplerDetails, job: Job, first: Setup, last: Setup) -> SamplerDetails:
    if not first.start:
        how = job.sampler.other_starts if last.other_starts else "default"
        return replace(details, initialisation=how)
    if job.sampler.starts == "medians":
        return details
    values = Space(first.spec).values(first.start.points)
    names = [name for name in job.model.parameter_names if name in job.program.outputs]
    return replace(details, starts={name: values[name].tolist() for name in names})
