"""Thresholds and cuts, on toys whose posteriors are known."""

import numpy as np
import pytest
from scipy import stats

from tests.helpers import comparison, jobs
from zoo import spec as z
from zoo.errors import InputError
from zoo.fitting.cuts import with_first_weights
from zoo.fitting.fit import run_fit
from zoo.fitting.starts.modes import find_modes, shape_at
from zoo.fitting.thresholds import _kept
from zoo.samplers.task import Draws
from zoo.spec.evaluate import value_of
from zoo.spec.statements import Cut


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
    share = fit.diagnosis.share_kept
    if backend == "metropolis":
        assert share == 1 and list(fit.sampler.acceptance) == ["first", "second"]
    else:
        x = np.linspace(-5, 5, 10001)
        density = stats.norm(1, sd).pdf(x) * np.exp(-((np.maximum(x - 0.7, 0) / 0.3) ** 2) / 2)
        assert share == pytest.approx(density[x <= 0.7].sum() / density.sum(), abs=0.05)
        assert fit.posterior["x"].values.shape[1] == fit.attempts[-1].settings["draws"]


def test_a_threshold_out_of_reach_says_so():
    with pytest.raises(InputError, match="no draw within the threshold"):
        fitted(walled, limit=-30.0)


def test_a_dropped_draw_s_divergence_still_counts():
    within = np.array([[True, False, True, False]])
    stats_ = {"diverging": ~within, "n_steps": np.full((1, 4), 3)}
    kept = _kept(Draws("", {}, {}, stats_), within, 2)
    assert kept.stats["diverging"].any() and kept.stats["n_steps"].sum() == 12


def test_the_data_do_not_update_a_parameter_that_is_cut():
    fit = fitted(two_modules)
    assert fit.status == "converged", fit.message
    assert_follows(fit, "a", stats.gamma(4, scale=0.5))
    a, b = (fit.posterior[name].pooled[:, 0] for name in "ab")
    assert stats.ks_1samp(b - (3 - a) / 2, stats.norm(0, 0.5**0.5).cdf).statistic < 0.05


def test_a_cut_that_starts_wrong_is_caught_and_corrected(monkeypatch):
    monkeypatch.setattr("zoo.fitting.fit.with_first_weights", lambda job: job)
    fit = fitted(two_modules)
    assert "the data still move a" in " ".join(fit.attempts[0].faults)
    assert fit.status == "converged", fit.message
    assert_follows(fit, "a", stats.gamma(4, scale=0.5))


@pytest.mark.parametrize("seed", range(5))
def test_no_weights_let_a_cut_rise_in_its_prior_s_tails(seed):
    """Or it could outgrow the prior's fall, and chains would run off for good."""
    model = jobs(comparison(two_modules), ["stan"])[0].model
    (cut,), weights = model.of(Cut), np.random.default_rng(seed).normal(0, 20, 7)
    values = model.data | {cut.weights: weights}
    low, high = stats.gamma(4, scale=0.5).ppf(stats.norm.cdf([-3, 3]))
    for tail in (np.geomspace(low, 1e-9), np.geomspace(high, 1e9)):
        term = value_of(cut.value, values | {"a": tail[:, None]})
        assert term.max() == pytest.approx(term[0, 0])


def beside_a_cliff(m, data):
    """Given a, each b is Normal(a^2, its sd), with a cliff far below that: Z does not rest on a."""
    a = m.parameter("a", z.normal(0, 1), domain=z.REAL)
    entry = m.axis("entry", "E", range(10))
    sd = m.data("sd", np.geomspace(0.1, 0.5, 10), entry)
    b = m.parameter("b", z.normal(a**2, sd), over=entry, domain=z.REAL)
    m.cut(a)
    fall = z.maximum(z.cumulative(a**2 - b - 5 * sd, entry), 0)
    m.observe(m.data("seen", np.zeros(10), entry), z.normal(fall, 1e-3))


def test_a_cut_s_first_weights_are_right_though_its_climbers_start_on_a_cliff():
    model = with_first_weights(jobs(comparison(beside_a_cliff), ["stan"])[0]).model
    term = value_of(model.of(Cut)[0].value, model.data | {"a": np.linspace(-3, 3)[:, None]})
    assert np.ptp(term) < 0.3


def test_the_mode_and_hessian_of_a_normal_are_found():
    rng = np.random.default_rng(1)
    factor = rng.standard_normal((30, 60)) * np.geomspace(0.002, 0.1, 30)[:, None]
    law = stats.multivariate_normal(rng.standard_normal(30), factor @ factor.T)
    (mode,) = find_modes(law.logpdf, rng.standard_normal((20, 30)), rounds=200)
    assert law.logpdf(mode.shape.mean) == pytest.approx(law.logpdf(law.mean), abs=0.5)
    root = shape_at(law.logpdf, law.mean).root
    assert root @ root.T == pytest.approx(law.cov, rel=1e-4, abs=1e-8)
