"""Run one fit, and run it again, a bounded number of times, where that may mend it."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from zoo.analysis import convergence, summary
from zoo.analysis.convergence import Diagnosis
from zoo.analysis.domains import domains
from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable
from zoo.backends.task import Draws, Settings, Task
from zoo.initialise.medians import from_medians
from zoo.initialise.modes import Mode
from zoo.initialise.starts import Start, choose_start
from zoo.run import other_modes
from zoo.run.causes import cause
from zoo.run.cuts import check_cut, with_corrected_weights, with_first_weights
from zoo.run.job import Job
from zoo.run.retries import Attempt, next_attempt
from zoo.run.thresholds import sample_within
from zoo.spec.evaluate import Values, evaluate
from zoo.spec.space import Space
from zoo.spec.statements import Spec

MOST_ATTEMPTS = 4

Report = Callable[[float, str], None]


def reported(model: Spec, values: Values, shape: tuple[int, ...]) -> dict[str, Variable]:
    """The model's reported quantities, each filled out to (chain, draw, entry)."""
    refs = model.refs
    return {
        name: Variable(
            np.broadcast_to(values[name], (*shape, values[name].shape[-1])), refs[name].axis, about
        )
        for name, about in model.reported.items()
    }


def run_fit(
    job: Job, cores: int = 1, report: Report = lambda share, text: None, most: int = MOST_ATTEMPTS
) -> tuple[Fit, Draws]:
    report(0, "starting")
    job = with_first_weights(job)
    if job.backend.joint:
        start = from_medians(job.model, job.spec, job.rng("starts"))
    else:
        start = choose_start(job.model, job.spec, job.settings.chains, job.rng("starts"))
    attempt = Attempt(job.spec, job.program, None if job.backend.native else start, job.settings)
    constants = evaluate(job.model.pruned().constants(), {})
    records: list[dict[str, object]] = []
    build_seconds = sample_seconds = 0.0
    while True:
        report(0, "building")
        task = _task(job, attempt, len(records), cores, report)
        started = time.time()
        draws = sample_within(job.backend.runner(), task)
        timing = {"started": started, "seconds": time.time() - started}
        report(1, "checking")
        fit = _judge(job, draws, constants, attempt.settings)
        if fit.has_draws:
            _check_modes(job, fit, draws, start.modes)
        is_cut = check_cut(job, attempt, draws, fit.diagnosis)
        build_seconds += draws.build_seconds
        sample_seconds += draws.sample_seconds
        outcome = {"faults": list(fit.diagnosis.faults), "change": attempt.change}
        records.append(asdict(task.settings) | timing | outcome)
        if len(records) == most or other_modes.FAULT in fit.diagnosis.faults:
            break
        following = next_attempt(job, attempt, fit.diagnosis, draws)
        if not is_cut:
            following = with_corrected_weights(job, following or replace(attempt, change=""), draws)
        if not following:
            break
        attempt = following
    fit.attempts, fit.build_seconds, fit.sample_seconds = records, build_seconds, sample_seconds
    draws.spec = attempt.spec
    _add_remarks(job, fit, draws, attempt.spec)
    if not (job.backend.native or job.backend.joint):
        at_start = Space(job.spec).values(start.points)
        names = [name for name in job.model.parameter_names if name in job.program.outputs]
        fit.details["starts"] = {name: at_start[name].tolist() for name in names}
    return fit, draws


def _task(job: Job, attempt: Attempt, number: int, cores: int, report: Report) -> Task:
    settings = replace(attempt.settings, seed=job.seed(job.backend.name, number))
    size = attempt.program.slots[-1].place.stop
    start = attempt.start or Start(np.zeros((settings.chains, size)), np.eye(size))
    stage = f"attempt {number + 1}" if number else "sampling"
    return Task(
        attempt.spec, attempt.program, start.points, start.spread, settings, cores,
        lambda share: report(share, stage), longest_step=attempt.longest_step,
    )  # fmt: skip


def _check_modes(job: Job, fit: Fit, draws: Draws, modes: Sequence[Mode]) -> None:
    mixed = not fit.diagnosis.too_short
    if warning := other_modes.other_mode(job.model, modes, draws.values, mixed):
        fit.diagnosis.faults.insert(0, other_modes.FAULT)
        fit.warnings.append(warning)


def _add_remarks(job: Job, fit: Fit, draws: Draws, spec: Spec) -> None:
    remarks = fit.diagnosis.remarks
    unexplained = fit.has_chains and other_modes.FAULT not in fit.diagnosis.faults
    if unexplained and (why := cause(job.model, spec, draws.values, fit.diagnosis)):
        remarks.insert(0, why)
    remarks += draws.remarks
    remarks += [f"attempt {n} {each['change']}" for n, each in enumerate(fit.attempts[1:], 2)]


def _judge(job: Job, draws: Draws, constants: Values, settings: Settings) -> Fit:
    shape = next(iter(draws.values.values())).shape[:2]
    posterior = reported(job.model, constants | draws.values, shape)
    details, level = dict(draws.details), job.extras.interval
    if job.backend.method == "optimum":
        diagnosis = Diagnosis(details.pop("faults"), details.pop("boundaries"))
        table = summary.of_estimates(
            posterior, draws.standard_errors, domains(job.model, job.program.text), level
        )
    elif draws.log_weights is not None:
        diagnosis = convergence.of_weights(draws.log_weights, shape[1])
        table = summary.of_resample(posterior, diagnosis.figures["min_ess_bulk"], level)
    else:
        table = summary.of_chains(posterior, level)
        diagnosis = convergence.of_chains(posterior, table, draws.stats, settings.max_depth)
    if "share_kept" in details:
        diagnosis.figures["share_kept"] = details.pop("share_kept")
    return Fit(
        job.scenario, job.backend.name, job.backend.method, draws.engine,
        diagnosis=diagnosis, summary=table, details=details, groups={"posterior": posterior},
        interval=level,
    )  # fmt: skip
