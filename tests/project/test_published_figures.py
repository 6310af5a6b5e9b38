"""Figures from the literature, and from separate hand-written programs, on the real data."""

import numpy as np
import pytest

import zoo
from tests.helpers import comparison, fit, row

pytestmark = pytest.mark.slow


def within_monte_carlo_error(summary, reference, reference_ess=10_000):
    error = np.hypot(summary["mcse_mean"], summary["sd"] / np.sqrt(reference_ess))
    return abs(summary["mean"] - reference) < 4 * error


@pytest.mark.needs("satl-albacore")
def test_meyer_and_millar_on_the_default_backends_and_native_stan(tmp_path):
    backends = ["stan", "pymc", "numpyro", "stan-native"]
    # A long run, so that a bias of under a tenth of an sd would show.
    result = zoo.compare("meyer-millar", backends=backends, draws=5000, out=tmp_path, quiet=True)
    assert list(result.fits["status"]) == ["converged"] * 4
    assert list(result.agreement["verdict"]) == ["agree"] * 6
    figures = {
        "K": (279.8, 274.7),
        "r": (0.293, 0.2998),
        "q": (0.2389, 0.2437),
        "MSY": (19.26, 19.40),
    }
    for _, found in result.summary[result.summary["variable"].isin(figures)].iterrows():
        published, by_hand = figures[found["variable"]]
        assert found["mean"] == pytest.approx(published, rel=0.05)
        assert within_monte_carlo_error(found, by_hand)


@pytest.mark.needs("iotc-albacore")
def test_albacore_scenario_5():
    found = fit("albacore-samplers", draws=5000)  # as many in all as the reference has
    assert found.status == "converged"
    means = {"K": 438_600, "r": 0.2573, "D": 0.865, "tau": 0.0663, "sigma": 0.0609, "MSY": 36_910}
    for name, mean in (means | {"B_Bmsy[2017]": 1.272, "F_Fmsy[2017]": 0.865}).items():
        assert within_monte_carlo_error(row(found, name), mean), name


@pytest.mark.needs("satl-albacore")
@pytest.mark.parametrize(
    ("D", "expected"),
    [
        (
            {"dist": "lognormal", "median": 1, "sigma": 0.3},
            {"r": 0.3082, "K": 251.5, "B[1967]": 289.5, "MSY": 19.38},
        ),
        (1, {"r": 0.319724, "K": 243.366, "MSY": 19.4525}),
    ],
)
def test_maximum_likelihood_with_no_process_error(D, expected):
    found = fit(comparison(data="satl-albacore", process_error="none", priors={"D": D}), "laplace")
    assert {name: row(found, name)["mean"] for name in expected} == pytest.approx(
        expected, rel=0.002
    )


@pytest.mark.needs("iotc-albacore")
@pytest.mark.parametrize(
    ("scenario", "aic", "at_zero"),
    [(1, -41.58, []), (4, -41.14, []), (6, -25.23, ["sigma", "tau"])],
)
def test_laplace_aic_and_boundaries(scenario, aic, at_zero):
    found = fit("albacore-grid", "laplace", [f"model-{scenario}"])
    assert found.criteria["aic"].value == pytest.approx(aic, abs=0.1)
    assert [
        name for name in ("sigma", "tau") if f"{name} is at its lower" in found.message
    ] == at_zero


@pytest.mark.needs("satl-swordfish")
def test_medians_lie_inside_jabba_s_intervals():
    found = fit("jabba-swordfish")
    assert found.status == "converged"
    assert 12_616 < row(found, "MSY")["median"] < 15_370
    assert 0.545 < row(found, "B_Bmsy[2015]")["median"] < 1.018
    assert 0.723 < row(found, "F_Fmsy[2015]")["median"] < 1.313
