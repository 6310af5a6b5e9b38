import math
import operator
from dataclasses import replace

import numpy as np
import pytest

from tests import fakes
from tests.helpers import comparison, fit, jobs
from zoo.analysis.diagnostics import convergence
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.results import Fit
from zoo.backends import BACKENDS
from zoo.fitting import retries
from zoo.fitting.assessment import assess
from zoo.fitting.attempt import Attempt, Setup
from zoo.fitting.fit import run_fit
from zoo.samplers.task import CannotStart, Draws, Start

SHORT = Diagnosis(["R-hat"], too_short=True)


def diverged(count=3, gradients=40_000):
    return Diagnosis(["diverged"], divergences=count, gradients=gradients)


@pytest.fixture
def following(monkeypatch):
    """What changes after each of these failures in turn. New coordinates are a copy of the spec."""
    start = Start(np.zeros((4, 1)), np.eye(1))
    draws = Draws("", {}, {}, {"step_size": np.full((4, 1), 0.3)})

    def changes(*diagnoses, backend="stan", form="auto", **given):
        (job,) = jobs(comparison(parameterisation=form), [backend], **given)
        monkeypatch.setattr(retries, "learn_coordinates", lambda *_: (replace(job.spec), start))
        own = None if job.sampler.starts == "own" else start
        last, found = Setup(job.spec, job.program, job.settings, own), []
        for diagnosis in diagnoses:
            judged = Fit("", backend, "hmc", diagnosis=diagnosis)
            if not (attempt := retries.retry(job, Attempt(last, None, judged, draws))):
                return [*found, None]
            new = {k: v for k, v in vars(attempt.settings).items() if v != vars(last.settings)[k]}
            new |= {"coordinates": True} if attempt.spec is not last.spec else {}
            if attempt.longest_step != last.longest_step:
                new["step"] = round(attempt.longest_step, 6)
            found.append(new)
            last = attempt
        return found

    return changes


def test_a_mild_failure_gets_the_cheap_cure_and_a_bad_one_new_coordinates(following):
    assert following(diverged(1), diverged(15)) == [
        {"step": 0.15},
        {"step": 0.06, "coordinates": True},
    ]
    assert following(diverged(50)) == [{"step": 0.06, "coordinates": True}]
    assert following(SHORT, SHORT, warmup=300) == [
        {"draws": 2000},
        {"draws": 4000, "coordinates": True},
    ]
    assert following(SHORT, backend="metropolis") == [{"thin": 60}]


def test_what_the_user_set_stays_and_no_attempt_is_repeated(following):
    fixed = dict(target_accept=0.8, draws=1000, warmup=100)
    for failure in (diverged(), diverged(50), SHORT):
        assert following(failure, **fixed) == [None]
    assert following(SHORT, draws=1000) == following(diverged(), target_accept=0.8) == [None]
    assert following(diverged(50), form="noncentred") == [{"step": 0.06}]
    assert following(Diagnosis(["Geweke's test finds a drift"])) == [None]


def test_a_native_backend_only_gets_other_settings(following):
    assert following(diverged(50), backend="stan-native") == [{"target_accept": 0.99}]


def test_steps_stop_shrinking_before_an_attempt_grows_too_costly(following):
    costly = diverged(gradients=4000 * retries.MOST_GRADIENTS)
    assert following(diverged(50), costly)[-1] is None
    assert following(diverged(50), costly, backend="numpyro")[-1]
    middling = diverged(gradients=4000 * BACKENDS["pymc"].most_gradients)
    assert following(diverged(50), middling)[-1]
    assert following(diverged(50), middling, backend="pymc")[-1] is None


@pytest.mark.slow
def test_retries_are_bounded_on_the_record_and_say_why(monkeypatch):
    monkeypatch.setattr(convergence, "of_chains", lambda *_: diverged(1, 3000))
    (job,), steps = jobs(comparison(), chains=2, warmup=80, draws=250), []

    def run(task):
        steps.append(task.longest_step)
        return job.sampler.run(task)

    found = assess(replace(job, sampler=replace(job.sampler, run=run)), 1, lambda *_: None)
    assert steps[0] == math.inf and steps[1] >= 2 * steps[2] >= 4 * steps[3]
    taken = [each.settings["step_size"] for each in found.attempts]
    assert taken[0] / 2 == steps[1] and all(map(operator.le, taken, steps))
    assert np.max(found.groups["sample_stats"]["step_size"].values) <= steps[3] * (1 + 1e-9)
    assert found.status == "not converged" and "raise warmup from 80 to 350" in found.message
    assert "attempt 3 fitted its coordinates" in found.message
    assert "attempt 4 took a smaller step" in found.message

    # The bridge sampler must read the draws in the coordinates that made them.
    monkeypatch.undo()
    plain = fit(comparison(), chains=2, warmup=150, draws=500, target_accept=0.95)
    evidence = [each.criteria["log_marginal"].value for each in (found, plain)]
    assert evidence[0] == pytest.approx(evidence[1], abs=0.3)


def test_with_no_policy_there_is_one_attempt():
    (job,) = jobs(comparison(end=1990))
    stuck = replace(job, sampler=next(each for each in fakes.FAKES if each.name == "fake-stuck"))
    stuck = replace(stuck, sampler=replace(stuck.sampler, defaults={"draws": 20}))
    assert len(run_fit(stuck)[0].attempts) == retries.MOST_ATTEMPTS
    found, _ = run_fit(stuck, policy=None)
    assert found.status == "not converged" and len(found.attempts) == 1


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda lp: lp, None),
        (lambda lp: lp - [[0], [0], [0], [100]], "stranded"),
        (lambda lp: lp * [[1], [1], [1], [0]], "stranded"),
        (lambda lp: lp * [[1], [1], [1], [np.nan]], "stranded"),
        (None, "failed"),
    ],
)
def test_a_library_s_other_starts_are_used_and_recorded_only_if_its_own_fail(spoil, said):
    (job,) = jobs(comparison(end=1988), draws=250)
    sound = run_fit(replace(job, sampler=fakes.FAKES[0]))[1]

    def run(task):
        if task.other_starts:
            return sound
        if spoil is None:
            raise CannotStart
        return replace(sound, stats={"lp": spoil(sound.stats["lp"])})

    sampler = replace(fakes.FAKES[0], run=run, starts="own", other_starts="medians")
    found, _ = run_fit(replace(job, sampler=sampler))
    assert found.status == "converged" and len(found.attempts) == 1 + bool(said)
    assert found.sampler.initialisation == ("medians" if said else "default")
    assert not said or (said in found.message and "medians" in found.message)
