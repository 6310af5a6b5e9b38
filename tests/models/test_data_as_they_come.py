"""An index's timing, an index after the last catch, and an uncertain catch."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests.helpers import build, comparison, jobs, stock, two_indices
from zoo.analysis.advice.projection import project
from zoo.spec.evaluate import log_likelihood
from zoo.spec.simulate import simulate

GIVEN = {"K": np.array([[2e5]]), "r": np.array([[0.3]]), "sigma": np.array([[0.2]])}


def run(model, draws=1, **given):
    return simulate(model, np.random.default_rng(1), draws, GIVEN | given)


def path(catch):
    """Schaefer's biomass, to the year after the last catch."""
    B = [2e5]
    for each in catch:
        B.append(B[-1] + 0.3 * B[-1] * (1 - B[-1] / 2e5) - each)
    return np.array(B)


def with_later_index():
    return pd.concat([stock(), pd.DataFrame([{"year": 2001, "cpue": 0.9, "cv": 0.1}])])


@pytest.mark.parametrize("timing", [{"b": 0.75}, {"a": 0.25, "b": 1}, 0.5])
def test_an_index_sees_the_stock_part_way_through_its_year(timing):
    data = two_indices()
    model = build(data=data, timing=timing, process_error="none")
    values = run(model, qK=np.array([[2.0, 40.0]]))
    log_P, expected = np.log(path(data["catch"]) / 2e5), []
    for name, qK, cv in (("a", 2, data["cv_a"]), ("b", 40, 0)):
        f = timing.get(name, 0) if isinstance(timing, dict) else timing
        mean = np.log(qK) + (1 - f) * log_P[:-1] + f * log_P[1:]
        terms = stats.norm.logpdf(np.log(data[f"cpue_{name}"]), mean, np.hypot(cv, 0.2))
        expected += list(terms[np.isfinite(terms)])
    assert log_likelihood(model, values)["log_I"][0] == pytest.approx(expected)
    assert values["F_Fmsy"][0] == pytest.approx(data["catch"] / path(data["catch"])[:-1] / 0.15)


def test_the_last_catch_does_not_change_that_year_s_opening_biomass():
    """So an index after the last catch has the likelihood that it would have with any catch."""
    open_year, filled = (
        build(data=with_later_index().fillna({"catch": catch}), process_error="none")
        for catch in (np.nan, 9000)
    )
    a, b = (run(model, qK=np.array([[2.0]])) for model in (open_year, filled))
    assert a["B"][0] == pytest.approx(path(stock()["catch"]))
    assert log_likelihood(open_year, a)["log_I"] == pytest.approx(
        log_likelihood(filled, b)["log_I"]
    )
    assert open_year.refs["F_Fmsy"].axis.labels[-1] == 2000
    assert a["F_Fmsy"] == pytest.approx(b["F_Fmsy"][:, :-1])


def test_the_true_catch_is_lognormal_about_the_reported_one_and_is_what_is_taken():
    data = stock()
    data.loc[3, "catch"] = 0
    values = run(build(data=data, catch_cv=0.3, process_error="none"), 20_000)
    true, fished = values["true_catch"], data["catch"] > 0
    assert np.median(true, axis=0) == pytest.approx(data["catch"], rel=0.015)
    assert stats.variation(true[:, fished]) == pytest.approx(0.3, rel=0.03)
    assert values["B"][0] == pytest.approx(path(true[0])[:-1])
    assert values["F_Fmsy"][0] == pytest.approx(true[0] / values["B"][0] / 0.15)


@pytest.mark.parametrize("scenario", [dict(timing=0.5), dict(data=with_later_index())])
def test_a_projection_starts_from_the_fitted_state_after_the_last_catch(scenario):
    wanted = {"years": 2, "catch_fractions": [0.5], "f_fractions": [1]}
    (job,) = jobs(comparison(catch_cv=0.3, **scenario) | {"projection": wanted})
    past = run(job.model, 5)
    found, _ = project(
        job.extras.projection_models, {n: past[n] for n in job.model.kept}, (1, 5), 1
    )
    assert found["B"].axis.years == (2001, 2002) * 2
    assert found["B"].pooled[:, 0] == pytest.approx(past["B"][:, -1])
    assert found["F_Fmsy"].pooled[:, 0] == pytest.approx(12_008 / 2 / past["B"][:, -1] / 0.15)
    assert found["catch"].pooled[:, 2] == pytest.approx(0.15 * past["B"][:, -1])


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (dict(timing=6), "timing: is the share of the year gone"),
        (dict(timing={"cpu": 0.5}), "Did you mean 'cpue'"),
        (dict(timing={"cpue": "June"}), "timing: expected a number for 'cpue'"),
        (dict(timing=0.5, data=with_later_index()), "Enter the catch expected for 2001"),
        (dict(catch_cv=10), "catch_cv: must be from 0"),
        (
            dict(
                data=with_later_index(),
                status_priors=[{"quantity": "F_Fmsy", "years": [2001], "median": 1, "sigma": 1}],
            ),
            "2001 has no catch yet",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(scenario, message):
    with pytest.raises(zoo.InputError, match=message):
        build(**scenario)
