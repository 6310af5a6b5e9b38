"""Priors as assessors state them, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import stats

import zoo
from tests.helpers import build, comparison, jobs, two_indices
from zoo.models.production import surplus_production
from zoo.spec import lognormal
from zoo.spec.simulate import simulate

CURVES = ["schaefer", "fox", "pella-tomlinson"]
ENDS = [0.025, 0.975]


def drawn(*args, count=40_000, **scenario):
    return simulate(build(*args, process_error="none", **scenario), np.random.default_rng(1), count)


def between(lower, upper):
    return {"dist": "lognormal", "range": [lower, upper]}


def test_a_range_and_a_cv_mean_what_they_say():
    values = drawn(
        priors={
            "r": between(0.1, 0.7),
            "K": {"dist": "lognormal", "median": 2e5, "cv": 0.6},
            "D": {"dist": "beta", "mean": 0.7, "cv": 0.2},
            "sigma": {"dist": "gamma", "mean": 0.2, "cv": 0.5},
        }
    )
    assert np.quantile(values["r"], ENDS) == pytest.approx([0.1, 0.7], rel=0.02)
    assert np.median(values["K"]) == pytest.approx(2e5, rel=0.01)
    assert [values[name].mean() for name in ("D", "sigma")] == pytest.approx([0.7, 0.2], rel=0.01)
    cvs = [stats.variation(values[name].ravel()) for name in ("K", "D", "sigma")]
    assert cvs == pytest.approx([0.6, 0.2, 0.5], rel=0.02)


@pytest.mark.parametrize("model", CURVES)
def test_resilience_gives_every_curve_the_same_prior_on_fmsy(model):
    Fmsy = drawn(model, resilience="low")["Fmsy"]
    assert np.quantile(2 * Fmsy, ENDS) == pytest.approx([0.05, 0.5], rel=0.025)


@pytest.mark.parametrize("model", CURVES)
@pytest.mark.parametrize("fixed", [False, True])
def test_priors_on_reference_points_are_on_the_curve_s_own(model, fixed):
    priors = {"Fmsy": between(0.1, 0.3), "MSY": between(5e3, 2e4)}
    priors = {"Fmsy": 0.2, "MSY": 1e4} if fixed else priors
    if model == "pella-tomlinson":
        priors["Bmsy_K"] = 0.4 if fixed else {"dist": "uniform", "lower": 0.368, "upper": 0.99}
    v = drawn(model, priors=priors, count=200)
    P, z = np.linspace(1e-6, 1, 20_001), v.get("z", 1)
    production = v["r"] * v["K"] * P * (-np.log(P) if model == "fox" else 1 - P**z)
    peak = P[production.argmax(axis=-1)].ravel()
    assert production.max(axis=-1).ravel() == pytest.approx(v["MSY"].ravel(), rel=1e-4)
    assert (v["MSY"] / v["K"] / v["Fmsy"]).ravel() == pytest.approx(peak, abs=1e-4)
    if model == "pella-tomlinson":
        assert (z + 1) ** (-1 / z) == pytest.approx(v.get("Bmsy_K", 0.4), rel=1e-12)
    if fixed:
        assert [v["Fmsy"].item(), v["MSY"].item()] == pytest.approx([0.2, 1e4])
    else:
        assert np.median(v["MSY"]) == pytest.approx(1e4, rel=0.1)


@pytest.mark.parametrize(
    ("priors", "expected"),
    [
        ({"q[a]": between(1, 4), "qK[b]": between(3, 9)}, {"q": (1, 4), "qK": (None, (3, 9))}),
        ({"qK[a]": between(1, 4), "qK[b]": between(3, 9)}, {"qK": ((1, 4), (3, 9))}),
        ({"q": between(1, 4), "q[b]": 1}, {"q": ((1, 4), (1, 1))}),
        ({"sigma[a]": 0, "sigma": between(1, 4)}, {"sigma": ((0, 0), (1, 4))}),
        ({"sigma[a]": between(1, 4) | {"on": "variance"}}, {"sigma": ((1, 2), (0.0375, 0.266))}),
    ],
)
def test_each_index_takes_its_own_prior(priors, expected):
    values = drawn(data=two_indices(), priors=priors)
    for name, by_index in expected.items():
        for place, ends in enumerate([by_index] if np.isscalar(by_index[0]) else by_index):
            if ends:
                assert np.quantile(values[name][..., place], ENDS) == pytest.approx(ends, rel=0.02)


def test_an_entry_s_prior_survives_a_choice_of_indices_and_a_peel():
    data = two_indices().assign(cpue_late=[np.nan] * 16 + [2.0])
    source = comparison(data=data, priors={"q[late]": 1}, timing={"late": 0.5})
    source["scenarios"].append({"model": "fox", "indices": ["b"]})
    source |= {"priors": {"q[b]": 1, "q[late]": 2}, "checks": {"peels": 1}}
    for job in jobs(source):
        values = simulate(job.model, np.random.default_rng(1), 3)
        assert values["qK"][:, min(1, values["qK"].shape[1] - 1)] == pytest.approx(
            values["K"][:, 0]
        )
    with pytest.raises(zoo.InputError, match=r"priors\.q\[bb\]: .* Did you mean 'q\[b\]'"):
        jobs(source | {"priors": {"q[bb]": 1}})


def own_curve(m, stock):
    r = m.parameter("r", lognormal(0.25, 0.5))
    surplus_production(m, stock, lambda P: r * P * (1 - P), 0.5, r / 2)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (dict(priors={"r": 0.3, "Fmsy": 0.1}), "priors.Fmsy: it stands in for that of r"),
        (dict(priors={"K": 1e5, "MSY": 1e4}), "priors.MSY: it stands in for that of K"),
        (dict(priors={"z": 1, "Bmsy_K": 0.4}), "priors.Bmsy_K: it stands in for that of z"),
        (dict(priors={"Bmsy_K": 0.3}), "priors.Bmsy_K: a fixed value must be between 0.367"),
        (dict(priors={"Fmsy": 0.1}, resilience="low"), "resilience: it sets the prior of Fmsy"),
        (dict(resilience="lowish"), "resilience: 'lowish' is not one of"),
        (dict(priors={"q[a]": 1, "qK[a]": 1}), "on q or on qK, not on both"),
        (dict(priors={"q[b]": -1}), r"priors.q\[b\]: a fixed value must be above 0"),
        (dict(priors={"sigma[a]": 0.1}, sigma_by_index=False), "cannot be false"),
        (dict(priors={"r": between(0.8, 0.2)}), "priors.r: a range runs upwards"),
        (dict(priors={"r": between(1, 2) | {"cv": 1}}), "give median and sigma, or"),
        (dict(priors={"D": {"dist": "beta", "mean": 0.9, "cv": 0.5}}), "cv must be below 0.333"),
        (dict(model=own_curve, priors={"Fmsy": 0.1}), "declare it with growth_rate"),
    ],
)
def test_priors_that_cannot_hold_are_refused(scenario, message):
    with pytest.raises(zoo.InputError, match=message):
        build(**{"model": "pella-tomlinson", "data": two_indices()} | scenario)
