"""One attempt at a fit: run the sampler once, and judge its draws."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np

from zoo.analysis.diagnostics import convergence, summary
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.domains import domains
from zoo.analysis.results import AttemptRecord, Fit, SamplerDetails
from zoo.analysis.variables import Variable
from zoo.execution.stages import stage
from zoo.fitting.coordinates.beforehand import fit_coordinates
from zoo.fitting.cuts import CutFitter
from zoo.fitting.funnel import funnel_scale, where_diverged
from zoo.fitting.job import Job
from zoo.fitting.starts import other_modes
from zoo.fitting.starts.modes import Mode
from zoo.fitting.starts.points import choose_start, from_medians
from zoo.fitting.thinning import run_thinned
from zoo.fitting.thresholds import OutOfReach, sample_within
from zoo.render.program import Program
from zoo.samplers.cost import Cost, Meter
from zoo.samplers.task import CannotStart, Draws, Settings, Start, Task
from zoo.spec.evaluate import Values, evaluate
from zoo.spec.statements import Cut, Spec

Report = Callable[[float, str], None]  # is told the share that is done, and of what


@dataclass(frozen=True)
class Setup:
    """How an attempt is to be made. A retry may change any of it, and never the posterior."""

    spec: Spec  # the model, in this attempt's coordinates
    program: Program
    settings: Settings
    start: Start | None = None  # None for a sampler that finds its own
    modes: Sequence[Mode] = ()  # that the draws must cover
    longest_step: float = math.inf
    other_starts: bool = False
    is_learnt: bool = False  # its coordinates were fitted to an earlier attempt's draws
    number: int = 0  # of attempts before it
    diverged_at: Values = field(default_factory=dict)  # the scalars, where those diverged
    most_ess: float = 0.0  # the best of their smallest effective sample sizes
    change: str = ""  # from the attempt before, in words


@dataclass(frozen=True)
class Attempt:
    """An attempt's draws, and the fit that they make by themselves."""

    setup: Setup
    record: AttemptRecord
    fit: Fit
    draws: Draws
    cut_leaks: bool = False  # the data moved a parameter that they may not update
    built: Cost = field(default_factory=Cost)
    sampled: Cost = field(default_factory=Cost)
    funnel: str = ""  # the scale of one whose neck the draws may not cover


@dataclass(frozen=True)
class FalseStart:
    """An attempt that gave no draws, because of where its chains began."""

    setup: Setup
    record: AttemptRecord
    error: Exception
    built: Cost
    sampled: Cost


def first_setup(job: Job) -> Setup:
    """The job's own program and settings, with the starts that its sampler asks for."""
    setup, rng = Setup(job.spec, job.program, job.settings), job.rng("starts")
    if job.sampler.starts == "medians":
        return replace(setup, start=from_medians(job.model, job.spec, rng))
    start, modes = choose_start(job.model, job.spec, job.settings.chains, rng)
    if job.fits_coordinates and (fitted := fit_coordinates(job.model, start, modes, rng)):
        spec, start = fitted
        setup = replace(setup, spec=spec, program=job.sampler.target.render(spec))
    return replace(setup, start=None if job.sampler.starts == "own" else start, modes=modes)


def attempt(job: Job, setup: Setup, cores: int, report: Report) -> Attempt | FalseStart:
    """Run the job's sampler as the setup says, and judge whether it converged."""
    sampler, number = job.sampler, setup.number + 1
    report(0, stage(number, "building"))
    started, meter = time.time(), Meter()
    task = Task(
        setup.spec,
        setup.program,
        replace(setup.settings, seed=job.seed(sampler.name, setup.number)),
        setup.start,
        sampler.chosen(job.sampling),
        sampler.target.density,
        cores,
        lambda share: report(share, stage(number, "sampling")),
        setup.longest_step,
        setup.other_starts,
        meter,
        job.model,
        avoids_divergences="target_accept" not in job.sampling,
    )
    record = AttemptRecord({**asdict(task.settings), **task.options}, started, 0, [], setup.change)
    with meter.building():
        sampler.preload()
    try:
        draws = replace(sample_within(partial(run_thinned, sampler), task), spec=setup.spec)
    except (CannotStart, OutOfReach) as error:
        meter.count(None)
        seconds, faults = time.time() - started, ["the library's own starts failed"]
        record = replace(record, seconds=seconds, faults=faults)
        return FalseStart(setup, record, error, meter.built, meter.sampled)
    seconds, sampled = time.time() - started, meter.sampled
    report(1, stage(number, "checking"))
    fit = _judged(job, setup, draws)
    leaks = bool(job.model.of(Cut)) and not CutFitter(job.model).check(setup.spec, draws, fit)
    bfmi, diverged_at = fit.diagnosis.min_bfmi, where_diverged(job.model, draws, setup.diverged_at)
    if funnel := funnel_scale(job.model, draws, bfmi, diverged_at) if draws.has_chains else "":
        fit.diagnosis.faults.append(f"the chains do not reach the neck of a funnel in {funnel}")
    record = replace(record, seconds=seconds, faults=list(fit.diagnosis.faults))
    if sampler.is_tuned_nuts and "step_size" in draws.stats:  # which may exceed the target
        record.settings["step_size"] = float(np.median(draws.stats["step_size"]))
    return Attempt(setup, record, fit, draws, leaks, meter.built, sampled, funnel)


def reported(model: Spec, values: Values, shape: tuple[int, ...]) -> dict[str, Variable]:
    """The model's reported quantities, each filled out to (chain, draw, entry)."""
    refs = model.refs
    return {
        name: Variable(
            np.broadcast_to(values[name], (*shape, values[name].shape[-1])), refs[name].axis, about
        )
        for name, about in model.reported.items()
    }


def _judged(job: Job, setup: Setup, draws: Draws) -> Fit:
    constants, level = evaluate(job.model.pruned().constants(), {}), job.extras.interval
    posterior = reported(job.model, constants | draws.values, draws.shape)
    details = SamplerDetails(acceptance=draws.acceptance, node_samplers=draws.node_samplers)
    warnings = []
    method, count = job.sampler.method, math.prod(draws.shape)
    if optimum := draws.optimum:
        diagnosis = Diagnosis(list(optimum.faults), list(optimum.boundaries))
        ranges = domains(job.model, job.program.text)
        table = summary.of_estimates(posterior, optimum.standard_errors, ranges, level)
        details = SamplerDetails(
            log_density=optimum.log_density,
            log_likelihood=optimum.log_likelihood,
            parameters=optimum.parameters,
        )
    elif draws.log_weights is not None:
        method = "importance"
        diagnosis = convergence.of_weights(draws.log_weights, count, draws.worth)
        convergence.check_trajectories(draws.transitions, None, diagnosis)
        table = summary.of_resample(posterior, diagnosis.min_ess_bulk or 0, level)
    elif draws.approximation:
        method = "approximate"
        diagnosis = convergence.of_independent(count, draws.approximation.log_ratios)
        table = summary.of_resample(posterior, count, level)
    else:
        method = "hmc" if method == "hmc" else "mcmc"
        table = summary.of_chains(posterior, level)
        max_depth = setup.settings.max_depth if method == "hmc" else None
        diagnosis = convergence.of_chains(posterior, table, draws.transitions, max_depth)
    diagnosis.share_kept = draws.share_kept
    modes, mixed = () if optimum else setup.modes, not diagnosis.too_short
    if warning := other_modes.other_mode(job.model, modes, draws.values, mixed):
        diagnosis.faults.insert(0, other_modes.FAULT)
        warnings.append(warning)
    return Fit(
        job.scenario, job.sampler.name, method, draws.engine,
        diagnosis=diagnosis, summary=table, sampler=details, warnings=warnings,
        groups={"posterior": posterior}, interval=level, cores=draws.cores,
    )  # fmt: skip
