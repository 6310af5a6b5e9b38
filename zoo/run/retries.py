"""What a failed attempt teaches the next one. Nothing that the user has set ever changes.

Only divergences, R-hat and ESS count. Running again until a significance test passed would spoil
that test.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.convergence import Diagnosis
from zoo.backends import MOST_GRADIENTS
from zoo.backends.task import DENSE_METRIC_LIMIT, Draws, Settings
from zoo.initialise.learning import learn_coordinates
from zoo.initialise.starts import Start
from zoo.render import RENDERERS
from zoo.render.program import Program
from zoo.run.job import Job
from zoo.spec.statements import Spec

TARGETS = (0.99, 0.998, 0.9995, 0.9999)  # acceptance rates to try after a divergence
MANY_DIVERGENT = 0.004  # of transitions: a smaller step alone is unlikely to cure so many
SHRINK, SHRINK_AFTER_MANY, LEAST_SHRINK = 3.0, 5.0, 1.25  # of the step size
WARMUP = 300  # enough to tune the step size to a high target
ROOMY = 30_000_000  # saved numbers, beyond which a longer run is thinned instead


@dataclass(frozen=True)
class Attempt:
    spec: Spec
    program: Program
    start: Start | None  # None for a backend that finds its own
    settings: Settings
    longest_step: float = math.inf
    change: str = ""  # from the attempt before, in words


def next_attempt(job: Job, last: Attempt, diagnosis: Diagnosis, draws: Draws) -> Attempt | None:
    """None if nothing is wrong that a retry could mend, or nothing is left to change."""
    divergences = int(diagnosis.figures.get("divergences", 0))
    shrink = divergences > 0 and "target_accept" not in job.sampling
    lengthen = diagnosis.too_short and "draws" not in job.sampling
    if not (shrink or lengthen):
        return None
    many = divergences > MANY_DIVERGENT * last.settings.chains * last.settings.draws
    attempt = replace(last, change="")
    if draws.resume and last.start:
        attempt = replace(attempt, start=Start(draws.resume.starts, draws.resume.spread))
    if divergences and last.start:  # whatever else changes, the step must not grow
        attempt = replace(attempt, longest_step=float(np.median(draws.stats["step_size"])))
    # New coordinates need a new program, so a mild first failure gets the cheaper cures first.
    relearnt = _relearnt(job, attempt, draws) if many or last.change else None
    attempt = relearnt or attempt
    if lengthen and not (relearnt and divergences):
        attempt = _longer(job, attempt)
    if shrink:
        attempt = _smaller_step(job, last, attempt, diagnosis, many)
    return attempt if attempt.change else None


def _changed(attempt: Attempt, words: str) -> Attempt:
    return replace(attempt, change=" and ".join(filter(None, [attempt.change, words])))


def _relearnt(job: Job, attempt: Attempt, draws: Draws) -> Attempt | None:
    """Once only, and only within the guided form, whose coordinates are zoo's to choose."""
    guided = attempt.spec is job.spec and job.spec.parameterisation == "guided"
    if not (guided and attempt.start and job.backend.method == "hmc" and job.backend.target):
        return None
    if not (learnt := learn_coordinates(job.model, job.spec, draws.values)):
        return None
    spec, start = learnt
    attempt = replace(attempt, spec=spec, program=RENDERERS[job.backend.target](spec), start=start)
    return _changed(attempt, "fitted its coordinates to the earlier draws")


def _longer(job: Job, attempt: Attempt) -> Attempt:
    settings = attempt.settings
    crowded = 2 * settings.chains * settings.draws * job.values_per_draw > ROOMY
    if (job.backend.thin > 1 or crowded) and "thin" not in job.sampling:
        settings = replace(settings, thin=2 * settings.thin)
    elif not crowded:
        warmup = settings.warmup if "warmup" in job.sampling else 2 * settings.warmup
        settings = replace(settings, draws=2 * settings.draws, warmup=warmup)
    else:
        return attempt
    words = f"ran longer ({settings.draws * settings.thin} iterations) for R-hat or ESS"
    return _changed(replace(attempt, settings=settings), words)


def _smaller_step(
    job: Job, last: Attempt, attempt: Attempt, diagnosis: Diagnosis, many: bool
) -> Attempt:
    """A short warm-up ends on much the same step at any target above 0.99, so it is capped too."""
    settings = attempt.settings
    higher = [target for target in TARGETS if target > settings.target_accept]
    if not higher:
        return attempt
    # A native backend begins at 0.8, where many divergences are usual and say less.
    target = higher[min(many and not job.backend.native, len(higher) - 1)]
    if last.start:
        first = job.settings
        expected = diagnosis.figures["gradients"] * settings.draws / last.settings.draws
        is_small = len(last.start.spread) <= DENSE_METRIC_LIMIT
        most = job.backend.most_gradients if is_small else MOST_GRADIENTS
        room = most * first.chains * first.draws / expected
        if room < LEAST_SHRINK and last.longest_step < math.inf:
            return attempt
        shrink = max(min(SHRINK_AFTER_MANY if many else SHRINK, room), LEAST_SHRINK)
        attempt = replace(attempt, longest_step=attempt.longest_step / shrink)
    warmup = settings.warmup if "warmup" in job.sampling else max(settings.warmup, WARMUP)
    settings = replace(settings, target_accept=target, warmup=warmup)
    count = int(diagnosis.figures["divergences"])
    words = f"took a smaller step (target acceptance {target}) after {count} diverged"
    return _changed(replace(attempt, settings=settings), words)
