"""Run one fit, and run it again, a bounded number of times, where that may mend it."""

import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from zoo.analysis import convergence, summary
from zoo.analysis.convergence import Diagnosis
from zoo.analysis.domains import domains
from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable
from zoo.backends.task import Draws, Settings, Task
from zoo.initialise.starts import starting_points
from zoo.run.job import Job
from zoo.spec.evaluate import Values, evaluate
from zoo.spec.space import Space
from zoo.spec.statements import Spec

MOST_ATTEMPTS = 4
TARGETS = (0.99, 0.998, 0.9995)  # acceptance rates to try after a divergence
ROOMY = 30_000_000  # saved numbers, beyond which a longer run is thinned instead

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
    job: Job, cores: int = 1, report: Report = lambda share, text: None
) -> tuple[Fit, Draws]:
    report(0, "starting")
    settings, runner = job.settings, job.backend.runner()
    starts, spread = starting_points(job.model, job.spec, settings.chains, job.rng("starts"))
    constants = evaluate(job.model.pruned().constants(), {})
    attempts: list[dict[str, object]] = []
    remarks: list[str] = []
    build_seconds = sample_seconds = 0.0
    while True:
        stage = f"attempt {len(attempts) + 1}" if attempts else "sampling"
        report(0, "building")
        settings = replace(settings, seed=job.seed(job.backend.name, len(attempts)))
        progress = partial(_report_stage, report, stage)
        task = Task(job.spec, job.program, starts, spread, settings, cores, progress)
        started = time.time()
        draws: Draws = runner.sample(task)
        timing = {"started": started, "seconds": time.time() - started}
        report(1, "checking")
        fit = _judge(job, draws, constants, settings)
        build_seconds += draws.build_seconds
        sample_seconds += draws.sample_seconds
        attempts.append(asdict(settings) | timing | {"faults": list(fit.diagnosis.faults)})
        following, changes = next_settings(job, settings, fit.diagnosis)
        if not changes or len(attempts) == MOST_ATTEMPTS:
            break
        remarks.append(f"attempt {len(attempts) + 1} {' and '.join(changes)}")
        settings = following
    fit.diagnosis.remarks += remarks
    fit.attempts, fit.build_seconds, fit.sample_seconds = attempts, build_seconds, sample_seconds
    at_start = Space(job.spec).values(starts)
    fit.details["starts"] = {
        n: at_start[n].tolist() for n in job.model.parameter_names if n in job.program.outputs
    }
    return fit, draws


def _report_stage(report: Report, stage: str, share: float) -> None:
    report(share, stage)


def next_settings(job: Job, settings: Settings, diagnosis: Diagnosis) -> tuple[Settings, list[str]]:
    """What to change for another attempt, in words too. Nothing that the user has set changes.

    Only divergences, R-hat and ESS count. Running again until a significance test passed would
    spoil that test.
    """
    changes = []
    divergences = int(diagnosis.figures.get("divergences", 0))
    higher = [target for target in TARGETS if target > settings.target_accept]
    if divergences and higher and "target_accept" not in job.sampling:
        settings = replace(settings, target_accept=higher[0])
        changes.append(
            f"took a smaller step (target acceptance {higher[0]}) after {divergences} diverged"
        )
    if diagnosis.too_short and "draws" not in job.sampling:
        crowded = 2 * settings.chains * settings.draws * job.values_per_draw > ROOMY
        if (job.backend.thin > 1 or crowded) and "thin" not in job.sampling:
            settings = replace(settings, thin=2 * settings.thin)
        elif not crowded:
            warmup = settings.warmup if "warmup" in job.sampling else 2 * settings.warmup
            settings = replace(settings, draws=2 * settings.draws, warmup=warmup)
        else:
            return settings, changes
        changes.append(f"ran longer ({settings.draws * settings.thin} iterations) for R-hat or ESS")
    return settings, changes


def _judge(job: Job, draws: Draws, constants: Values, settings: Settings) -> Fit:
    shape = next(iter(draws.values.values())).shape[:2]
    posterior = reported(job.model, constants | draws.values, shape)
    details, level = dict(draws.details), job.extras.interval
    if job.backend.method == "optimum":
        diagnosis = Diagnosis(details.pop("faults"), details.pop("boundaries"))
        table = summary.of_estimates(posterior, draws.standard_errors, domains(job.model), level)
    elif draws.log_weights is not None:
        diagnosis = convergence.of_weights(draws.log_weights, shape[1])
        table = summary.of_resample(posterior, diagnosis.figures["min_ess_bulk"], level)
    else:
        table = summary.of_chains(posterior, level)
        diagnosis = convergence.of_chains(posterior, table, draws.stats, settings.max_depth)
    return Fit(
        job.scenario, job.backend.name, job.backend.method, draws.engine,
        diagnosis=diagnosis, summary=table, details=details, groups={"posterior": posterior},
        interval=level,
    )  # fmt: skip
