"""The retry policy: what a failed attempt teaches the next. What the user has set never changes.

Only divergences, R-hat and ESS count. Running again until a significance test passed would spoil
that test.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zoo.analysis.diagnostics.convergence import LARGEST_R_HAT, LEAST_ESS
from zoo.fitting.attempt import Attempt, FalseStart, Setup
from zoo.fitting.coordinates.learning import learn_coordinates
from zoo.fitting.cuts import CutFitter
from zoo.fitting.funnel import where_diverged
from zoo.fitting.job import MOST_VALUES, Job
from zoo.fitting.starts import other_modes
from zoo.samplers.step_size import POWER
from zoo.samplers.task import DENSE_METRIC_LIMIT
from zoo.spec.statements import Array, Cut, Spec

MOST_ATTEMPTS = 4  # besides one that is lost to a library's own starts
TARGETS = (0.99, 0.998, 0.9995, 0.9999)  # acceptance rates to try after a divergence
MANY_DIVERGENT = 0.004  # of transitions: a smaller step alone is unlikely to cure so many
SHRINK, LEAST_SHRINK, MOST_SHRINK = 2.0, 1.25, 5.0  # of the step; the first is for one divergence
MOST_GRADIENTS = 220  # for each draw first asked for, which bounds the time that a retry takes
FAR_WORSE = 10  # times less ESS than an earlier attempt had, and than is needed
ROOMY = 30_000_000  # saved numbers, beyond which a longer run is thinned instead
STRANDED = 6  # standard deviations of the log density, by which such a chain trails the best

# From a job and its last attempt to the setup of the next, or to None if that one was the last.
RetryPolicy = Callable[[Job, Attempt | FalseStart], Setup | None]


def retry(job: Job, last: Attempt | FalseStart) -> Setup | None:
    """The next attempt. None if no retry could mend what is wrong, or nothing is left to change."""
    setup = replace(last.setup, number=last.setup.number + 1, change="")
    is_lost = isinstance(last, FalseStart) or is_stranded(last.draws.stats.get("lp"))
    if is_lost and job.sampler.other_starts and not setup.other_starts:
        why = "failed" if isinstance(last, FalseStart) else "left a chain stranded"
        words = f"ran with {job.sampler.other_starts}, as the library's own starts {why}"
        return _changed(replace(setup, other_starts=True), words)
    if isinstance(last, FalseStart) or other_modes.FAULT in last.fit.diagnosis.faults:
        return None
    if setup.number - setup.other_starts == MOST_ATTEMPTS or last.funnel or _is_far_worse(last):
        return None
    diverged_at = where_diverged(job.model, last.draws, setup.diverged_at)
    most_ess = max(setup.most_ess, last.fit.diagnosis.least_ess)
    setup = replace(setup, diverged_at=diverged_at, most_ess=most_ess)
    setup = _retuned(job, last, setup)
    if last.cut_leaks:
        cut = CutFitter(job.model)
        setup = _rendered(job, setup, cut.corrected(setup.spec, last.draws))
        setup = _changed(setup, f"corrected the cut of {cut.subject}")
    return setup if setup.change else None


def better(earlier: Attempt, later: Attempt) -> Attempt:
    """The attempt nearer to converging, unless the later found what the earlier missed."""
    faults = later.fit.diagnosis.faults
    if not faults or later.funnel or other_modes.FAULT in faults or earlier.cut_leaks:
        return later
    return min(later, earlier, key=_shortfall)


def _shortfall(attempt: Attempt) -> float:
    """How far an attempt is from converging: the logs of the factors by which it misses, added."""
    found, r_hat = attempt.fit.diagnosis, attempt.fit.diagnosis.max_r_hat or 1
    transitions = math.prod(attempt.draws.shape) * attempt.setup.settings.thin
    factors = (
        LEAST_ESS / max(found.least_ess, 1),
        (r_hat - 1) / (LARGEST_R_HAT - 1),
        1 + (found.divergences or 0) / transitions / MANY_DIVERGENT,
    )
    return float(np.log(np.clip(factors, 1, 1e6)).sum())


def _is_far_worse(last: Attempt) -> bool:
    return last.fit.diagnosis.least_ess < min(last.setup.most_ess, LEAST_ESS) / FAR_WORSE


def is_stranded(log_density: Array | None) -> bool:
    """Whether a chain never started or moved, or never came near the density of another."""
    if log_density is None:
        return False
    if not np.isfinite(log_density).all():
        return True
    best = log_density[np.argmax(log_density.mean(axis=1))]
    trails = best.mean() - log_density.mean(axis=1).min() > STRANDED * max(best.std(), 1)
    return bool(trails or not np.ptp(log_density, axis=1).all())


def _retuned(job: Job, last: Attempt, setup: Setup) -> Setup:
    """The setup with a smaller step after divergences, and a longer run after too few draws."""
    diagnosis, settings = last.fit.diagnosis, setup.settings
    divergences = diagnosis.divergences or 0
    is_nuts = job.sampler.method == "hmc"
    shrink = is_nuts and divergences > 0 and "target_accept" not in job.sampling
    lengthen = diagnosis.too_short and "draws" not in job.sampling
    if not (shrink or lengthen):
        return setup
    many = divergences > MANY_DIVERGENT * settings.chains * settings.draws
    if setup.start:
        setup = replace(setup, start=last.draws.end or setup.start)
        if is_nuts and divergences:  # whatever else changes, the step must not grow
            setup = replace(setup, longest_step=float(np.median(last.draws.stats["step_size"])))
    # New coordinates need a new program, so a mild first failure gets the cheaper cures first.
    relearnt = _in_new_coordinates(job, last, setup) if many or last.setup.change else None
    setup = relearnt or setup
    if lengthen and not (relearnt and divergences):
        setup = _longer(job, setup)
    return _smaller_step(job, last, setup) if shrink else setup


def _changed(setup: Setup, words: str) -> Setup:
    return replace(setup, change=" and ".join(filter(None, [setup.change, words])))


def _rendered(job: Job, setup: Setup, spec: Spec) -> Setup:
    return replace(setup, spec=spec, program=job.sampler.target.render(spec))


def _in_new_coordinates(job: Job, last: Attempt, setup: Setup) -> Setup | None:
    """The setup in coordinates that are fitted to the last draws. That is done once at most."""
    is_corrected = bool(job.model.of(Cut)) and setup.spec is not job.spec  # which would be lost
    if setup.is_learnt or is_corrected or not job.fits_coordinates:
        return None
    if not (learnt := learn_coordinates(job.model, setup.spec, last.draws.values)):
        return None
    spec, start = learnt
    setup = _rendered(job, replace(setup, start=start, is_learnt=True), spec)
    return _changed(setup, "fitted its coordinates to the earlier draws")


def _longer(job: Job, setup: Setup) -> Setup:
    settings = setup.settings
    saved = settings.chains * settings.draws * job.values_per_draw
    crowded = 2 * saved > ROOMY
    if not job.sampler.thins_itself and 2 * saved * settings.thin > MOST_VALUES:
        return setup
    if (job.sampler.thins_itself or crowded) and "thin" not in job.sampling:
        settings = replace(settings, thin=2 * settings.thin)
    elif not crowded:
        warmup = settings.warmup if "warmup" in job.sampling else 2 * settings.warmup
        settings = replace(settings, draws=2 * settings.draws, warmup=warmup)
    else:
        return setup
    words = f"ran longer ({settings.draws * settings.thin} iterations) for R-hat or ESS"
    return _changed(replace(setup, settings=settings), words)


def _smaller_step(job: Job, last: Attempt, setup: Setup) -> Setup:
    """The setup with a cap on the step size or, for a library as it comes, a higher target."""
    settings, diagnosis = setup.settings, last.fit.diagnosis
    if job.sampler.is_tuned_nuts:
        expected = (diagnosis.gradients or 1) * settings.draws / last.setup.settings.draws
        is_small = setup.program.size <= DENSE_METRIC_LIMIT
        most = (job.sampler.most_gradients if is_small else None) or MOST_GRADIENTS
        room = most * job.settings.chains * job.settings.draws / expected
        if room < LEAST_SHRINK and last.setup.longest_step < math.inf:
            return setup
        wanted = SHRINK * (diagnosis.divergences or 1) ** (1 / POWER)
        shrink = max(min(wanted, MOST_SHRINK, room), LEAST_SHRINK)
        setup = replace(setup, longest_step=setup.longest_step / shrink)
        how = f"at most {setup.longest_step:.2g}"
    elif higher := [target for target in TARGETS if target > settings.target_accept]:
        setup = replace(setup, settings=replace(settings, target_accept=higher[0]))
        how = f"target acceptance {higher[0]}"
    else:
        return setup
    return _changed(setup, f"took a smaller step ({how}) after {diagnosis.divergences} diverged")
