"""Making references: long runs that meet posteriordb's rules, from two backends that agree."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from zoo.analysis.arviz import array_stats
from zoo.analysis.diagnostics import agreement
from zoo.analysis.diagnostics.autocorrelation import autocovariance
from zoo.analysis.diagnostics.convergence import LARGEST_R_HAT
from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable, flatten, in_chunks, is_constant
from zoo.backends import BACKENDS, REFERENCE_BACKENDS, options
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.attempt import Attempt, FalseStart, Report, Setup
from zoo.fitting.fit import run_fit
from zoo.fitting.job import MOST_VALUES, Job, make_job
from zoo.fitting.retries import TARGETS, retry
from zoo.fitting.starts import other_modes
from zoo.racing import reference
from zoo.racing.estimates import advice_of
from zoo.racing.problems import Problem
from zoo.racing.reference import Reference
from zoo.samplers.task import Draws
from zoo.spec.statements import Array, Spec
from zoo.store.versions import own_code

CHAINS, DRAWS = 4, 2500
LARGEST_AUTOCORRELATION, LEAST_BFMI = 0.05, 0.2
MOST_LONG_RUNS, MOST_THIN, WARMUP = 4, 50, 400
TARGET, SHRINK, SHRINK_AGAIN = 0.95, 1.5, 2.5  # a long run meets rarer places, so its step is less


@dataclass(frozen=True)
class LongRun:
    """One backend's run for a reference. It is sound if it breaks no rule."""

    broken: list[str]
    posterior: dict[str, Variable] = field(default_factory=dict)
    about: dict[str, Any] = field(default_factory=dict)


def _autocorrelations(fit: Fit, lags: int) -> Array:
    """The largest size of any variable's autocorrelation, at each lag from 1."""
    draws, worst = flatten(fit.posterior)[1], np.zeros(lags)
    for some in in_chunks(draws):
        covariance = autocovariance(draws[some][~is_constant(draws[some])], lags).mean(axis=1)
        worst = np.maximum(worst, np.abs(covariance[:, 1:] / covariance[:, :1]).max(0, initial=0))
    return worst


def _further_thinning(fit: Fit, is_short: bool) -> float:
    """By how much more to thin, with room to spare, since a near miss costs a whole run."""
    lags = _autocorrelations(fit, MOST_THIN)
    if is_short:  # its estimates are noisy, so go by the first lag that is lost in that noise
        noise = 3.5 / math.sqrt(math.prod(next(iter(fit.posterior.values())).values.shape[:2]))
        return 1.5 * (1 + int(np.argmax(np.append(lags, 0) < noise)))
    if lags[0] < LARGEST_AUTOCORRELATION:
        return 1 if (fit.diagnosis.max_r_hat or 1) < LARGEST_R_HAT else 2
    return math.log(LARGEST_AUTOCORRELATION / 4) / math.log(min(lags[0], 0.9))


def broken_rules(fit: Fit) -> list[str]:
    """The rules of posteriordb that a fit breaks, in words. Thinning hides no divergence here."""
    found, draws = fit.diagnosis, flatten(fit.posterior)[1]
    if not np.isfinite(draws).all():
        return ["some draws are not finite"]
    count, lag_1 = draws[0].size, _autocorrelations(fit, 1)[0]
    r_hat, bfmi = found.max_r_hat or math.inf, found.min_bfmi
    rules = {
        f"it has only {count:,} draws": count >= CHAINS * DRAWS,
        f"R-hat is {r_hat:.3f}": r_hat < LARGEST_R_HAT,
        f"the autocorrelation at lag 1 is {lag_1:.2f}": lag_1 < LARGEST_AUTOCORRELATION,
        f"{found.divergences} of its transitions diverged": not found.divergences,
        f"E-FMI is {bfmi or 0:.2f}": bfmi is None or bfmi > LEAST_BFMI,
        other_modes.FAULT: other_modes.FAULT not in found.faults,
    }
    return [words for words, is_met in rules.items() if not is_met]


class Lengthening:
    """A retry policy: short runs until one converges, and then long ones until one is sound."""

    def __init__(self) -> None:
        self.long_runs, self.leaks = 0, False

    def __call__(self, job: Job, last: Attempt | FalseStart) -> Setup | None:
        if not self.long_runs and (again := retry(job, last)):
            return again
        if isinstance(last, FalseStart):
            return None
        found, self.leaks = last.fit.diagnosis, last.cut_leaks
        if self.leaks or other_modes.FAULT in found.faults or self.long_runs == MOST_LONG_RUNS:
            return None
        if not self.long_runs and (found.divergences or found.too_short):
            return None  # what no retry could mend in a short run would spoil a long one
        if self.long_runs and not broken_rules(last.fit):
            return None
        self.long_runs += 1
        return self._long(job, last)

    def _long(self, job: Job, last: Attempt) -> Setup:
        setup, is_first = last.setup, self.long_runs == 1
        target, step = max(setup.settings.target_accept, TARGET), setup.longest_step
        diverged = last.fit.diagnosis.divergences
        if "step_size" in last.draws.stats and (diverged or step == math.inf):
            step = float(np.median(last.draws.stats["step_size"]))
            step /= SHRINK_AGAIN if diverged else SHRINK
        if diverged:
            target = next((each for each in TARGETS if each > target), target)
        thin = math.ceil(setup.settings.thin * _further_thinning(last.fit, is_first))
        room = MOST_VALUES // (CHAINS * DRAWS * job.values_per_draw)
        thin = max(min(thin, MOST_THIN, room), 1)
        settings = replace(
            setup.settings, draws=DRAWS, thin=thin, warmup=-(-WARMUP // thin), target_accept=target
        )
        return replace(
            setup,
            settings=settings,
            start=last.draws.end or setup.start,
            longest_step=step,
            number=setup.number + 1,
            change=f"ran long, thinned by {thin}",
        )


def long_run(order: tuple[Spec, Any, dict[str, Any]], cores: int, report: Report) -> LongRun:
    """Run one backend for a reference. Its seeds are those of no race."""
    model, sampler, sampling = order
    policy = Lengthening()
    job = make_job("reference posterior", model, "auto", sampler, sampling | {"chains": CHAINS})
    fit, draws = run_fit(job, cores, report, policy)
    broken = broken_rules(fit) if policy.long_runs else fit.diagnosis.faults
    if policy.leaks:
        broken = [*broken, "the data moved a parameter that they may not update"]
    if broken or not policy.long_runs:
        return LongRun(broken or ["it gave no long run"])
    return LongRun([], fit.posterior, _about(fit, draws))


def _about(fit: Fit, draws: Draws) -> dict[str, Any]:
    found, settings = fit.diagnosis, fit.reported_attempt.settings
    energy = draws.transitions.get("energy")
    return {
        "backend": fit.backend,
        "engine": fit.engine,
        **{key: settings[key] for key in ("chains", "warmup", "draws", "thin", "target_accept")},
        "max_r_hat": round(found.max_r_hat or 0, 4),
        "min_ess_bulk": round(found.min_ess_bulk or 0),
        "autocorrelation": round(float(_autocorrelations(fit, 1)[0]), 4),
        "divergences": found.divergences,
        "bfmi": None if energy is None else array_stats().bfmi(energy).round(3).tolist(),
        "cpu_seconds": round(fit.cpu_seconds or 0, 1),
    }


def make_references(
    problems: Sequence[Problem], workers: Workers, progress: Progress
) -> dict[str, Reference]:
    """Make and keep a reference for each problem, by its tie. Some may say why there is none."""
    wanted = {each.tie: each for each in problems}
    outcomes: dict[str, dict[str, LongRun | Failure]] = {tie: {} for tie in wanted}
    made: dict[str, Reference] = {}
    for names in (REFERENCE_BACKENDS[:2], REFERENCE_BACKENDS[2:]):
        orders = [(tie, name) for tie in wanted if tie not in made for name in names]
        items = [_item(wanted[tie], name) for tie, name in orders]
        with contextlib.closing(workers.run(items, progress)) as finished:
            for place, outcome in finished:
                progress.finish(items[place].label)
                tie, name = orders[place]
                outcomes[tie][name] = outcome
                if _is_settled(outcomes[tie]):
                    made[tie] = _concluded(tie, outcomes.pop(tie))
                    if not made[tie].why_none:
                        progress.say(f"{wanted[tie].name} now has a reference")
    return made


def _item(problem: Problem, backend: str) -> WorkItem:
    engines = {key: value for key, value in problem.sampling.items() if key in options()}
    order = problem.model, BACKENDS[backend], engines
    return WorkItem(f"{problem.name} / reference by {backend}", long_run, order)


def _sound(outcomes: dict[str, LongRun | Failure]) -> list[LongRun]:
    runs = (outcomes.get(name) for name in REFERENCE_BACKENDS)
    return [run for run in runs if isinstance(run, LongRun) and not run.broken]


def _is_settled(outcomes: dict[str, LongRun | Failure]) -> bool:
    """Whether there are two sound runs, or no longer can be."""
    sound = len(_sound(outcomes))
    return sound == 2 or sound + len(REFERENCE_BACKENDS) - len(outcomes) < 2


def _concluded(tie: str, outcomes: dict[str, LongRun | Failure]) -> Reference:
    runs = _sound(outcomes)
    reasons = [
        f"{name} failed: {each.cause}"
        if isinstance(each, Failure)
        else f"in {name}'s run, {'; '.join(each.broken)}"
        for name, each in sorted(outcomes.items())
        if isinstance(each, Failure) or each.broken
    ]
    found = (
        _joined(tie, runs) if len(runs) == 2 else Reference(tie, why_none=", and ".join(reasons))
    )
    if not found.why_none:
        reference.keep(found, {name: each.values for name, each in runs[0].posterior.items()})
    elif not any(isinstance(each, Failure) for each in outcomes.values()):
        reference.keep(replace(found, code=own_code()), {})
    return found


def _joined(tie: str, runs: list[LongRun]) -> Reference:
    """The reference from both runs' draws, if they agree."""
    first, second = runs
    labels = first.about["backend"], second.about["backend"]
    a, b = (agreement.Sample.of(run.posterior, True) for run in runs)
    if (found := agreement.compare(a, b, labels)).verdict != "agree":
        return Reference(tie, why_none=f"{' and '.join(labels)} do not agree: {found.detail}")
    both = {
        name: replace(each, values=np.concatenate([each.values, second.posterior[name].values]))
        for name, each in first.posterior.items()
    }
    if (table := reference.table_of(*flatten(both))).empty:
        return Reference(tie, why_none="nothing that the model reports varies")
    return Reference(tie, table, advice_of(both), [run.about for run in runs])


def references_for(
    problems: Sequence[Problem], workers: Workers | None, progress: Progress, draws: bool = False
) -> dict[str, Reference]:
    """Each problem's reference, by its name. Those that are lacking are made, given `workers`.

    With `draws`, one is also made, and kept, where only moments are at hand.
    """

    def found(problem: Problem) -> Reference | None:
        known = reference.find(problem.tie)
        return known if known and known.code in ("", own_code()) else None

    def is_lacking(problem: Problem) -> bool:
        if not (known := found(problem)):
            return True
        kept = reference.find(problem.tie, [reference.kept_file(problem.tie)])
        return draws and not known.why_none and not (kept and reference.kept_draws(problem.tie))

    made = {}
    if workers and (lacking := list(filter(is_lacking, problems))):
        names = ", ".join(each.name for each in lacking)
        progress.say(f"Making references, which takes some minutes and is done once: {names}")
        made = make_references(lacking, workers, progress)
    skipped = "none is kept, and none was to be made"
    return {
        each.name: found(each) or made.get(each.tie) or Reference(each.tie, why_none=skipped)
        for each in problems
    }
