"""A fit with a parameter that the data may not update: its first weights, its check, its retry."""

from dataclasses import replace

import numpy as np

from zoo.analysis.arviz import array_stats
from zoo.analysis.convergence import Diagnosis
from zoo.backends.task import Draws
from zoo.initialise.cuts import CutFitter
from zoo.render import RENDERERS
from zoo.run.job import Job
from zoo.run.retries import Attempt
from zoo.spec.conditions import Cut

KOLMOGOROV = 1.63  # over the root of the ESS: a distance that chance passes once in a hundred


def with_first_weights(job: Job) -> Job:
    if not job.model.of(Cut):
        return job
    fitter = CutFitter(job.model)
    weights = {fitter.cut.weights: fitter.first_weights(job.rng("cut"))}
    spec = job.spec.with_data(weights)
    program = RENDERERS[job.backend.target or "stan"](spec)
    return replace(job, model=job.model.with_data(weights), spec=spec, program=program)


def check_cut(job: Job, attempt: Attempt, draws: Draws, diagnosis: Diagnosis) -> bool:
    """False, with a fault, if the parameter's draws do not follow its prior."""
    if not job.model.of(Cut):
        return True
    fitter = CutFitter(job.model)
    name, weights = fitter.cut.subject.name, fitter.cut.weights
    own = draws.values[name][..., 0]
    distance = diagnosis.figures["cut_distance"] = fitter.distance(own)
    draws.details["cut_weights"] = {weights: attempt.spec.data[weights].tolist()}
    if distance <= KOLMOGOROV / np.sqrt(array_stats().ess(own)):
        diagnosis.remarks.append(f"the cdf of {name} is within {distance:.3f} of its prior's")
        return True
    diagnosis.faults.append(
        f"the data still move {name}: its cdf is {distance:.3f} off its prior's"
    )
    return False


def with_corrected_weights(job: Job, attempt: Attempt, draws: Draws) -> Attempt:
    fitter = CutFitter(job.model)
    name, weights = fitter.cut.subject.name, fitter.cut.weights
    (tried,) = draws.details["cut_weights"].values()
    spec = attempt.spec.with_data({weights: fitter.corrected(np.array(tried), draws.values[name])})
    change = " and ".join(filter(None, [attempt.change, f"corrected the cut of {name}"]))
    program = RENDERERS[job.backend.target or "stan"](spec)
    return replace(attempt, spec=spec, program=program, change=change)
