"""Priors that cannot be, priors on derived quantities, and the scale of a Wald interval."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import zoo
from tests.helpers import ROOT, build, comparison, fit, row, stock
from zoo.analysis.prior import draw_prior
from zoo.cli import main
from zoo.spec import REAL, Model, exp, logistic, normal

CASES = ROOT / "tests" / "cases"


def test_a_k_below_the_catch_is_refused_before_sampling(tmp_path, capsys):
    assert main(["compare", str(CASES / "k-below-catch.toml"), "--out", str(tmp_path / "out")]) == 2
    said = capsys.readouterr().err
    assert "k-below-catch.toml, line" in said and "no allowed K" in said and "units" in said
    assert not (tmp_path / "out").exists()


@settings(max_examples=15)
@given(
    st.sampled_from(["schaefer", "fox", "pella-tomlinson"]),
    st.sampled_from(["iid", "ar1", "none"]),
    st.floats(-4, 4).map(lambda power: 10**power),
    st.sampled_from(
        [
            lambda K: K,
            lambda K: {"dist": "uniform", "lower": K / 100, "upper": K},
            lambda K: {"dist": "lognormal", "median": K, "sigma": 0.5},
        ]
    ),
)
def test_only_a_k_in_the_wrong_units_is_refused(model, errors, unit, prior):
    data = stock().assign(catch=lambda table: unit * table["catch"])
    build(model, data, process_error=errors, priors={"K": prior(100_000 * unit)})
    with pytest.raises(zoo.InputError, match="no allowed K"):
        build(model, data, process_error=errors, priors={"K": prior(100 * unit)})


@pytest.mark.parametrize("prior", [9.0, {"dist": "lognormal", "range": [5, 15]}])
def test_an_msy_in_the_wrong_units_is_refused_under_its_own_name(prior):
    with pytest.raises(zoo.InputError, match="no allowed MSY"):
        build(priors={"MSY": prior})


@pytest.mark.slow
def test_a_vacuous_status_prior_leaves_the_weights_equal():
    result = zoo.compare(CASES / "vacuous-status-prior.toml", quiet=True)
    errors = result.criteria.query("criterion == 'log_marginal'")["se"]
    weights = result.weights.query("method == 'posterior'")["weight"]
    assert np.hypot(*errors) < 0.05
    assert list(weights) == pytest.approx([0.5, 0.5], abs=np.hypot(*errors))  # four of its sds


def penalised(m, stock, sd=0.5):
    """The prior N(0, 1) times N(2, sd) on twice mu, which is normal again."""
    y = m.data("y", [0.4, 1.2, 0.9], m.axis("point", "N", ["a", "b", "c"]))
    mu = m.parameter("mu", normal(0, 1), domain=REAL)
    m.penalty("twice", 2 * mu, normal(2, sd))
    m.observe(y, normal(mu, 1))


@pytest.mark.parametrize("backend", ["stan", "sir"])
def test_the_drawn_prior_and_the_marginal_likelihood_are_those_of_the_whole_prior(backend):
    fitted = fit(comparison(penalised), backend)
    mean, variance = 16 / 17, 1 / 17
    drawn = fitted.groups["prior"]["mu"].values
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, variance**0.5), abs=0.025)
    exact = stats.multivariate_normal([mean] * 3, np.eye(3) + variance).logpdf([0.4, 1.2, 0.9])
    found = fitted.criteria["log_marginal"]
    assert found.value == pytest.approx(exact, abs=4 * found.se) and found.se < 0.03


def test_only_what_a_derived_prior_rests_on_is_resampled(monkeypatch):
    monkeypatch.setattr("zoo.analysis.prior.MOST_NUMBERS", 10_000)
    m = Model("narrow")
    mu = m.parameter("mu", normal(0, 1), domain=REAL)
    child = m.parameter("child", normal(mu, 0.1), domain=REAL)
    m.penalty("twice", m.let("double", 2 * mu), normal(2, 0.2))
    m.observe(m.data("y", [0.4], m.axis("point", "N", ["a"])), normal(child, 1))
    drawn = draw_prior(m.finish(), 4000, np.random.default_rng(1)).values
    assert len(np.unique(drawn["mu"])) < 2000 and len(np.unique(drawn["child"])) == 4000
    assert drawn["double"].mean() == pytest.approx(200 / 101, abs=0.03)
    assert (drawn["child"] - drawn["mu"]).std() == pytest.approx(0.1, abs=0.005)


def test_a_prior_that_no_draw_meets_has_no_mass(monkeypatch):
    monkeypatch.setattr("zoo.analysis.prior.MOST_NUMBERS", 10_000)
    m = Model("narrow")
    penalised(m, None, sd=1e-7)
    assert np.isnan(draw_prior(m.finish(), 100, np.random.default_rng(1)).log_mass)


def test_laplace_gives_a_mean_of_either_sign_a_symmetric_interval():
    found = row(fit(comparison(f"{CASES / 'near_zero.py'}:near_zero"), "laplace"), "mu")
    assert (found["q10"], found["q90"]) == pytest.approx((-0.640, 0.840), abs=1e-3)


def test_each_interval_takes_its_scale_from_what_its_quantity_can_be():
    def model(m, stock):
        point = m.axis("point", "N", ["a", "b", "c"])
        mu = m.parameter("mu", normal(0, 3).truncated(-20, 20), domain=REAL)
        rho = m.parameter("rho", normal(0, 1), domain=(-1, 1))
        m.observe(m.data("y", [0.1, -0.3, 0.5], point), normal(mu, 1))
        m.observe(m.data("z", [0.7, 0.8, 0.9], point), normal(rho, 0.5))
        m.report("shifted", mu + 50)
        m.report("excess", exp(mu) - 1)
        m.report("size", exp(mu))
        m.report("debt", -exp(mu))
        m.report("share", logistic(mu))

    fitted = fit(comparison(model), "laplace")
    reach = special.ndtri([0.1, 0.9]) / np.sqrt(3)
    expected = {
        "shifted": 50.1 + reach,
        "excess": np.expm1(0.1) + np.exp(0.1) * reach,
        "size": np.exp(0.1 + reach),
        "debt": -np.exp(0.1 - reach),
        "share": special.expit(0.1 + reach),
        "rho": np.tanh(np.arctanh(0.8) + 0.5 * reach / (1 - 0.8**2)),
    }
    for name, ends in expected.items():
        assert list(row(fitted, name)[["q10", "q90"]]) == pytest.approx(ends, abs=1e-3), name
