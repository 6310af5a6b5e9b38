import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import backends_where
from zoo.backends import BACKENDS
from zoo.backends.pymc import nutpie
from zoo.fitting.attempt import Setup, attempt
from zoo.fitting.job import make_job
from zoo.samplers import mass_matrix, step_size, warmup
from zoo.samplers.task import Start
from zoo.spec import REAL, Model, normal


@given(st.integers(3, 100_000), st.sampled_from([0, 20, 70]))
def test_the_stages_take_just_the_warm_up_that_was_asked_for(iterations, wanted):
    stages, settling = warmup.schedule(iterations, wanted)
    assert sum(map(sum, stages)) + settling == iterations
    assert all(bool(wanted) <= adapt < 150 and draws > 0 for adapt, draws in stages)


@pytest.mark.parametrize("target", [0.7, 0.9, 0.99])
def test_a_step_is_found_for_an_acceptance_rate_from_a_trial_at_another(target):
    def trial(step):
        """Leapfrog on a standard normal in 100 dimensions, for about a quarter of a turn."""
        x, p = np.random.default_rng(1).standard_normal((2, 4, 500, 100))
        before = (x * x + p * p).sum(axis=-1) / 2
        for _ in range(round(np.pi / 2 / step)):
            x += step * (p := p - step * x / 2)
            p -= step * x / 2
        rates = np.minimum(1, np.exp(before - (x * x + p * p).sum(axis=-1) / 2))
        return {"acceptance_rate": rates, "step_size": np.full(rates.shape, step)}

    found = trial(step_size.for_acceptance(target, trial(np.pi / 8)))["acceptance_rate"]
    assert 1 - found.mean() == pytest.approx(1 - target, rel=0.15)


@pytest.mark.parametrize(("diverged", "steps"), [(0, 7), (1, 15), (20, 31), (100, 63)])
def test_divergences_in_the_trial_shorten_the_step(diverged, steps):
    stats = {"diverging": np.arange(800) < diverged, "step_size": np.full(800, 1.5 * 3.3 / 7)}
    assert step_size.safe(stats, 4000) * steps == pytest.approx(3.3)


@given(st.integers(0, 1000), st.booleans())
def test_the_metric_of_a_normal_posterior_is_its_covariance(seed, dense):
    rng = np.random.default_rng(seed)
    factor = np.diag(10.0 ** rng.uniform(-3, 3, 20))
    factor = factor @ (np.eye(20) + dense * np.tril(rng.normal(0, 0.1, (20, 20))))
    covariance, white = factor @ factor.T, rng.standard_normal((4, 50, 20))
    points, gradients = white @ factor.T + 5, -white @ np.linalg.inv(factor)
    rough = 2 * np.diag(covariance)
    found = mass_matrix.refined(np.diag(rough) if dense else rough, points, gradients)
    found = np.linalg.solve(covariance, found if dense else np.diag(found))
    # The covariance of these 200 draws alone would be out by a factor of two.
    assert np.linalg.eigvals(found).real == pytest.approx(1, abs=0.12)


def test_draws_that_teach_nothing_leave_the_metric_as_it_was():
    earlier, stuck = np.array([[2.0, 1], [1, 3]]), np.ones((2, 10, 2))
    assert mass_matrix.refined(earlier, stuck, stuck) == pytest.approx(earlier)
    assert mass_matrix.refined(earlier, stuck, np.nan * stuck) == pytest.approx(earlier)


def normal_mean(backend, longest_step=np.inf, start=2.0, **sampling):
    """Draws from a posterior that is normal, with a mean of 3 and a standard deviation of 0.5."""
    m = Model("mean")
    y = m.data("y", [3.0, 4.0, 5.0], m.axis("point", "N", [1, 2, 3]))
    m.observe(y, normal(m.parameter("mu", normal(0, 1), domain=REAL), 1))
    sampler = BACKENDS[backend]
    job = make_job("mean", m.finish(), "auto", sampler, {"chains": 2, "warmup": 100} | sampling)
    given = None if sampler.starts == "own" else Start(np.full((2, 1), start), np.eye(1))
    setup = Setup(job.spec, job.program, job.settings, given, longest_step=longest_step)
    return attempt(job, setup, 1, lambda share, text: None).draws


@pytest.mark.parametrize("backend", backends_where(lambda sampler: sampler.method == "hmc"))
def test_every_nuts_takes_the_settings_and_records_its_trees(backend):
    draws = normal_mean(backend, draws=300, thin=3, max_depth=2)
    mu, stats = draws.values["mu"], draws.stats
    assert mu.shape == (2, 300, 1) and draws.log_likelihood["y"].shape == (2, 300, 3)
    assert (mu.mean(), mu.std()) == pytest.approx((3, 0.5), abs=0.1)
    every = draws.transitions
    assert every["n_steps"].shape == (2, 900)
    assert (every["tree_depth"].max(), every["n_steps"].max()) == (2, 3)
    assert np.ptp(stats["lp"] + 2 * (mu[..., 0] - 3) ** 2) < 1e-6 < stats["step_size"].min()


@pytest.mark.parametrize("backend", ["stan", "pymc", "numpyro"])
def test_a_retry_can_cap_the_step_and_take_over_the_metric(backend):
    draws = normal_mean(backend, longest_step=0.3, draws=200, max_depth=2)
    assert draws.stats["step_size"].mean() == pytest.approx(0.3, rel=0.05)
    assert draws.end.points == pytest.approx(draws.values["mu"][:, -1])
    assert draws.end.variances == pytest.approx(0.25, rel=0.05)


@pytest.mark.parametrize("start", [3.0, 3 + 1e-9])
def test_nutpie_keeps_a_held_step_from_a_start_with_no_slope(start):
    draws = normal_mean("pymc", longest_step=0.3, start=start, warmup=60, draws=500)
    assert not draws.stats["diverging"].any()
    assert (draws.values["mu"].mean(), draws.values["mu"].std()) == pytest.approx((3, 0.5), abs=0.1)


def test_nutpie_s_thread_keeps_its_python_state_between_gradients(monkeypatch):
    """A thread-local value lasts only as long as the state does."""
    local, kept, whitened = threading.local(), [], nutpie.whitened_gradient

    def watched(*arguments):
        inner = whitened(*arguments)

        def gradient(point):
            kept.append(hasattr(local, "seen"))
            local.seen = True
            return inner(point)

        return gradient

    monkeypatch.setattr(nutpie, "whitened_gradient", watched)
    normal_mean("pymc", draws=100)
    assert len(kept) > 500 and np.mean(kept) > 0.95


@pytest.mark.parametrize("backend", ["stan", "pymc", "numpyro"])
@pytest.mark.parametrize("target", [0.8, 0.98])
def test_a_target_that_the_user_sets_is_the_acceptance_that_results(backend, target):
    draws = normal_mean(backend, warmup=350, draws=1000, target_accept=target)
    assert 1 - draws.stats["acceptance_rate"].mean() == pytest.approx(1 - target, rel=0.5)
