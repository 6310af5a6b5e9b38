"""Each backend against a posterior that quadrature can give."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from tests.helpers import backends_where, comparison, fit, row, stock
from zoo import spec as z

DATA = stock(1986, 2010)
SMALL = comparison(
    data=DATA,
    process_error="none",
    priors={
        "r": {"dist": "lognormal", "median": 0.25, "sigma": 0.5, "lower": 0.2},
        "K": {"dist": "uniform", "lower": 5e4, "upper": 3e5},
        "qK": 2.2,
        "sigma": 0.15,
    },
)


@cache
def quadrature():
    """The log marginal likelihood of SMALL, and the posterior means of r and K."""
    r, K = np.meshgrid(0.2 + (np.arange(900) + 0.5) / 600, 5e4 + (np.arange(1000) + 0.5) * 250)
    prior = stats.lognorm(0.5, scale=0.25)
    B, log_density = K, prior.logpdf(r) - prior.logsf(0.2) - np.log(2.5e5)
    for catch, index, cv in DATA[["catch", "cpue", "cv"]].to_numpy():
        if index > 0:
            log_density += stats.norm.logpdf(np.log(index), np.log(2.2 * B / K), np.hypot(cv, 0.15))
        B = np.maximum(B + r * B * (1 - B / K) - catch, 0.001 * K)
    weights = np.exp(log_density)
    return (
        np.log(weights.sum() * 250 / 600),
        np.average(r, weights=weights),
        np.average(K, weights=weights),
    )


def is_exact(sampler):
    """MCLMC tests no step, and so has a bias. test_contrib.py has it, and the approximations."""
    return sampler.has_draws and sampler.method != "approximate" and sampler.name != "mclmc"


@pytest.mark.parametrize("backend", backends_where(is_exact))
def test_means_and_the_marginal_likelihood_match_quadrature(backend, monkeypatch):
    if backend == "pymc-native":  # compiling a scan's gradient to C would take minutes
        monkeypatch.setattr("zoo.backends.pymc.native._mode", lambda: "JAX")
    sampling = {"thin": 5} if backend in ("jags", "metropolis") else {}
    if backend.endswith("-native"):  # NumPyro may compile again for each chain
        sampling = {"chains": 2, "warmup": 400}
    found = fit(SMALL, backend, **sampling)
    log_marginal, *means = quadrature()
    assert found.status == "converged", found.message
    for name, mean in zip("rK", means, strict=True):
        assert abs(row(found, name)["mean"] - mean) < 4 * row(found, name)["mcse_mean"]
    evidence = found.criteria["log_marginal"]
    assert abs(evidence.value - log_marginal) < min(0.05, 5 * evidence.se + 0.002)
    assert all(0.3 < rate < 0.5 for rate in (found.sampler.acceptance or {}).values())


def local_level(m, stock):
    """A random walk seen with noise, whose states a Gaussian integrates out exactly."""
    year = m.axis("year", "T", stock.years.tolist(), years=stock.years)
    y = m.data("y", np.log(stock.catch), year)
    mu = m.parameter("mu", z.normal(8, 1), domain=z.REAL)
    tau = m.parameter("tau", z.lognormal(0.1, 0.5))
    (x,) = m.process(
        year,
        mu,
        lambda x: x,
        z.independent(tau),
        initial_error=True,
        guide=z.Guide(y, 0.1**2 + 0 * mu),
    )
    m.observe(y, z.normal(x, 0.1))


def level_covariance(tau):
    steps = np.arange(1, len(DATA) + 1)
    return tau**2 * np.minimum.outer(steps, steps) + 0.01 * np.eye(len(DATA))


@pytest.mark.slow
def test_bridge_sampling_and_integrated_loo_match_the_exact_state_space_answers():
    # The first point's weights have a heavy tail: at the usual draws its error is as large as 0.14.
    found, y = fit(comparison(local_level, DATA), draws=8000), np.log(DATA["catch"].to_numpy())
    taus = 0.1 * np.exp(0.5 * stats.norm.ppf((np.arange(200) + 0.5) / 200))

    def evidence(keep):
        covariances = [(level_covariance(tau) + 1)[keep][:, keep] for tau in taus]
        return np.log(
            np.mean([stats.multivariate_normal.pdf(y[keep] - 8, cov=c) for c in covariances])
        )

    points = np.arange(len(y))
    exact = [evidence(points) - evidence(points[points != n]) for n in points]
    assert found.criteria["log_marginal"].value == pytest.approx(evidence(points), abs=0.05)
    assert found.criteria["loo_integrated"].elpd == pytest.approx(exact, abs=0.1)


def test_laplace_is_exact_for_a_linear_gaussian_model():
    found, y = fit(comparison(local_level, DATA), "laplace"), np.log(DATA["catch"].to_numpy())

    def log_likelihood(mu, log_tau):
        return stats.multivariate_normal.logpdf(y - mu, cov=level_covariance(np.exp(log_tau)))

    best, h = np.array([row(found, "mu")["mean"], np.log(row(found, "tau")["mean"])]), 1e-3
    moves = h * np.eye(2)
    slope = [(log_likelihood(*best + m) - log_likelihood(*best - m)) / (2 * h) for m in moves]
    hessian = [
        [
            sum(s * t * log_likelihood(*best + s * a + t * b) for s in (1, -1) for t in (1, -1))
            / (4 * h * h)
            for a in moves
        ]
        for b in moves
    ]
    assert slope == pytest.approx([0, 0], abs=1e-3)
    assert found.criteria["aic"].value == pytest.approx(4 - 2 * log_likelihood(*best))
    errors = [row(found, "mu")["sd"], row(found, "tau")["sd"] / row(found, "tau")["mean"]]
    assert errors == pytest.approx(np.sqrt(np.diag(-np.linalg.inv(hessian))), rel=1e-3)


@pytest.mark.slow
@pytest.mark.needs("iotc-albacore")
def test_laplace_s_likelihood_is_fox_s_where_the_shape_and_the_process_error_vanish(monkeypatch):
    from zoo.samplers import laplace

    class Found(Exception):
        pass

    def give_up(task, cost, engine):
        raise Found(cost)

    def likelihoods(scenario, points):
        with pytest.raises(Found) as found:
            fit("albacore-grid", "laplace", [scenario])
        return [found.value.args[0](point) for point in points]

    monkeypatch.setattr(laplace, "maximise", give_up)
    centre = [-9.4, -1.075, 12.62, 0.268, -12, -11.4]  # the logs of z, Fmsy, K, qK, sigma and tau
    points = centre + 0.001 * np.random.default_rng(1).standard_normal((100, 6))
    fox = likelihoods("model-3", points[:, 1:])
    assert likelihoods("model-9", points) == pytest.approx(fox, abs=0.01)


def test_laplace_reports_a_singular_hessian():
    def confounded(m, stock):
        y = m.data("y", np.log(stock.catch), m.axis("year", "T", stock.years.tolist()))
        a, b = (m.parameter(name, z.normal(4, 1), domain=z.REAL) for name in "ab")
        m.observe(y, z.normal(a + b, 0.3))

    found = fit(comparison(confounded), "laplace")
    assert found.status == "not converged" and "singular" in found.message
    assert found.summary["sd"].isna().all()
