"""Thresholds and cuts, on toys whose posteriors are known."""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import comparison, jobs
from zoo import spec as z
from zoo.backends.task import Draws
from zoo.errors import InputError
from zoo.initialise.peaks import covariance_at, find_peaks
from zoo.run.attempts import run_fit
from zoo.run.thresholds import _kept


def walled(m, data):
    """Without its wall, x is Normal(1, sqrt(1/2)); and y is Normal(x, 1) either way."""
    x = m.parameter("x", z.normal(0, 1), domain=z.REAL)
    y = m.parameter("y", z.normal(x, 1), domain=z.REAL)
    m.block("first", x)
    m.block("second", y)
    m.observe(m.data("seen", [2.0], m.axis("point", "P", [1])), z.normal(x, 1))
    m.threshold(x, m.option("limit", 0.7), skirt=0.3)


def two_modules(m, data):
    """Cut, a is its prior, and b given a is Normal((3 - a) / 2, sqrt(1/2))."""
    a = m.parameter("a", z.gamma(4, 2))
    b = m.parameter("b", z.normal(0, 1), domain=z.REAL)
    m.cut(a)
    m.observe(m.data("seen", [3.0], m.axis("point", "P", [1])), z.normal(a + b, 1))


def fitted(model, backend="stan", sampling=None, **options):
    return run_fit(jobs(comparison(model, **options), [backend], **sampling or {})[0])[0]


def assert_follows(fit, name, law):
    ess = fit.summary.set_index("variable").loc[name, "ess_bulk"]
    assert stats.ks_1samp(fit.posterior[name].pooled[:, 0], law.cdf).statistic < 2 / np.sqrt(ess)


@pytest.mark.parametrize("backend", ["stan", "metropolis"])
def test_a_skirt_and_a_wall_give_the_same_truncated_normal(backend):
    fit, sd = fitted(walled, backend), np.sqrt(0.5)
    assert fit.status == "converged", fit.message
    assert fit.posterior["x"].values.max() <= 0.7
    assert_follows(fit, "x", stats.truncnorm(-np.inf, (0.7 - 1) / sd, 1, sd))
    share = fit.diagnosis.figures["share_kept"]
    if backend == "metropolis":
        assert share == 1 and list(fit.details["acceptance"]) == ["first", "second"]
    else:
        x = np.linspace(-5, 5, 10001)
        density = stats.norm(1, sd).pdf(x) * np.exp(-((np.maximum(x - 0.7, 0) / 0.3) ** 2) / 2)
        assert share == pytest.approx(density[x <= 0.7].sum() / density.sum(), abs=0.05)
        assert fit.posterior["x"].values.shape[1] == fit.attempts[-1]["draws"]


def test_a_threshold_out_of_reach_says_so():
    with pytest.raises(InputError, match="no draw within the threshold"):
        fitted(walled, limit=-30.0)


def test_a_dropped_draw_s_divergence_still_counts():
    within = np.array([[True, False, True, False]])
    stats_ = {"diverging": ~within, "n_steps": np.full((1, 4), 3)}
    kept = _kept(Draws("", {}, {}, stats_, 0, 0), within, 2)
    assert kept.stats["diverging"].any() and kept.stats["n_steps"].sum() == 12


def test_the_data_do_not_update_a_parameter_that_is_cut():
    fit = fitted(two_modules)
    assert fit.status == "converged", fit.message
    assert_follows(fit, "a", stats.gamma(4, scale=0.5))
    a, b = (fit.posterior[name].pooled[:, 0] for name in "ab")
    assert stats.ks_1samp(b - (3 - a) / 2, stats.norm(0, 0.5**0.5).cdf).statistic < 0.05


def test_a_cut_that_starts_wrong_is_caught_and_corrected(monkeypatch):
    monkeypatch.setattr("zoo.run.attempts.with_first_weights", lambda job: job)
    fit = fitted(two_modules)
    assert "the data still move a" in " ".join(fit.attempts[0]["faults"])
    assert fit.status == "converged", fit.message
    assert_follows(fit, "a", stats.gamma(4, scale=0.5))


def test_the_mode_and_hessian_of_a_normal_are_found():
    rng = np.random.default_rng(1)
    factor = rng.standard_normal((30, 60)) * np.geomspace(0.002, 0.1, 30)[:, None]
    law = stats.multivariate_normal(rng.standard_normal(30), factor @ factor.T)
    (peak,) = find_peaks(law.logpdf, rng.standard_normal((20, 30)))
    assert peak.height == pytest.approx(law.logpdf(law.mean), abs=0.5)
    assert covariance_at(law.logpdf, law.mean) == pytest.approx(law.cov, rel=1e-4, abs=1e-8)
