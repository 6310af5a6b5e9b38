"""`converged` at both ends, and advice that fits the cause of a failure."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests import fakes
from tests.helpers import comparison, jobs
from zoo import spec as z
from zoo.analysis.diagnostics import convergence, summary
from zoo.analysis.variables import Variable
from zoo.fitting.fit import run_fit
from zoo.fitting.funnel import funnel_scale
from zoo.fitting.starts.points import choose_start
from zoo.samplers.task import Draws
from zoo.spec.axes import Axis

# Rubin's (1981) eight schools
EFFECTS, ERRORS = [28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]


def schools(m, stock):
    school = m.axis("school", "J", range(1, 9))
    mu = m.parameter("mu", z.normal(0, 5), domain=z.REAL)
    tau = m.parameter("tau", z.half_normal(8))
    theta = m.parameter("theta", z.normal(mu, tau), over=school, domain=z.REAL)
    m.observe(m.data("y", EFFECTS, school), z.normal(theta, m.data("se", ERRORS, school)))


def exact_tenth():
    taus = np.linspace(0, 50, 2001)
    covariances = [np.diag(np.square(ERRORS) + tau**2) + 25 for tau in taus]
    density = stats.halfnorm(0, 8).pdf(taus)
    density *= [stats.multivariate_normal.pdf(EFFECTS, cov=each) for each in covariances]
    return np.interp(0.1, density.cumsum() / density.sum(), taus)


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3, 4))])
def test_a_funnel_is_right_or_not_converged_and_the_default_cures_it(seed):
    centred, cured = (
        run_fit(jobs(comparison(schools, parameterisation=form), seed=seed)[0])[0]
        for form in ("centred", "auto")
    )
    assert cured.status == "converged"
    for found in (each for each in (centred, cured) if each.status == "converged"):
        assert np.quantile(found.posterior["tau"].values, 0.1) == pytest.approx(exact_tenth(), 0.25)
    if centred.status != "converged":
        assert 'parameterisation = "guided"' in centred.message and "prior" not in centred.message


@pytest.mark.parametrize(
    ("bfmi", "tie", "diverged_at", "expected"),
    [
        (0.25, 3, [-2.0], "tau"),
        (0.25, -3, [2.0], "tau"),  # a precision
        (0.15, 3, [], "tau"),
        (0.25, 3, [], ""),
        (0.25, 3, [0.1, 1.0], ""),  # they lay elsewhere
        (0.5, 3, [-2.0], ""),
        (0.15, 0.5, [-2.0], ""),
    ],
)
def test_a_funnel_is_known_by_its_energy_and_where_it_diverged(bfmi, tie, diverged_at, expected):
    model = jobs(comparison(schools))[0].model
    mu, tau, noise = np.random.default_rng(1).standard_normal((3, 4, 500, 1))
    draws = Draws("", {"mu": mu, "tau": tau}, {}, {"energy": (tie * tau + noise)[..., 0]})
    assert funnel_scale(model, draws, bfmi, {"tau": np.array(diverged_at)}) == expected


@pytest.mark.slow
def test_many_independent_variables_pass_r_hat_and_one_stray_chain_still_fails():
    def faults(draws):
        variables = {"v": Variable(draws, Axis("v", "", tuple(range(draws.shape[-1]))))}
        found = convergence.of_chains(variables, summary.of_chains(variables), {})
        return [each for each in found.faults if "R-hat" in each], found.max_r_hat

    draws = np.random.default_rng(1).standard_normal((4, 150, 500))
    passed, largest = faults(draws)
    assert not passed and largest > 1.01
    draws[0, :, 7] += 1
    assert faults(draws)[0][0].endswith("for v[7]")


def test_the_limit_on_r_hat_is_passed_by_chance_as_rarely_as_it_says(monkeypatch):
    monkeypatch.setattr(convergence, "CHANCE", 2 * 500 * 0.01)  # 1% for each single R-hat
    halves = np.random.default_rng(1).standard_normal((20_000, 8, 30))
    within, between = (
        halves.var(axis=2, ddof=1).mean(axis=1),
        halves.mean(axis=2).var(axis=1, ddof=1),
    )
    r_hat = np.sqrt(29 / 30 + between / within)
    assert (r_hat > convergence.r_hat_limit(500, 4, 60)).mean() == pytest.approx(0.01, abs=0.003)


def failed(apart, method="hmc", form="auto", diverging=False, starts="posterior", **sampling):
    """A fit whose chains lie this far apart at each attempt."""
    (job,) = jobs(comparison(end=1988, parameterisation=form), **sampling)
    plain, gaps = choose_start(job.model, job.spec, 4, job.rng())[0], iter(apart)

    def run(task):
        draws = fakes.sample(replace(task, start=task.start or plain), chains_apart=next(gaps))
        ones = np.ones(draws.shape)
        own = {
            "n_steps": 7 * ones,
            "step_size": ones,
            "diverging": (ones * diverging).cumsum(1) == 1,
        }
        return replace(draws, stats=draws.stats | own)

    sampler = replace(job.sampler, run=run, method=method, starts=starts, defaults={"draws": 150})
    return run_fit(replace(job, sampler=sampler))[0]


@pytest.mark.parametrize(
    ("case", "advice"),
    [
        (dict(form="centred"), 'set parameterisation = "guided"'),
        (dict(form="noncentred"), 'set parameterisation = "guided"'),
        (dict(draws=50), "raise draws from 50 to "),
        (dict(diverging=True, target_accept=0.8, draws=150), "raise target_accept from 0.8"),
        (dict(max_depth=3), "raise max_depth from 3"),
        (dict(method="mcmc"), "larger thin"),
        (dict(starts="own"), "a backend that zoo tunes"),
        ({}, "firmer prior"),
    ],
)
def test_a_prior_is_blamed_only_when_nothing_else_can_be(case, advice, monkeypatch):
    monkeypatch.setattr("zoo.fitting.retries.MOST_ATTEMPTS", 1)
    message = failed([1.0], **case).message
    assert advice in message and ("prior" in message) == (not case)


def test_a_retry_that_is_far_worse_is_the_last_and_the_best_attempt_is_reported(monkeypatch):
    monkeypatch.setattr("zoo.fitting.retries.learn_coordinates", lambda *_: None)
    found = failed([0.0, 3.0, 0.0], diverging=True)
    assert len(found.attempts) == 2 and found.reported_attempt is found.attempts[0]
    assert found.diagnosis.min_ess_bulk > 300 and "attempt 1 came nearest" in found.message
