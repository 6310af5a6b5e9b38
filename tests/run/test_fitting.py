import numpy as np
import pytest

from tests.helpers import QUICK, comparison, fit, jobs, stock, two_indices
from zoo.analysis.agreement import Sample, compare
from zoo.analysis.convergence import Diagnosis
from zoo.run import attempts
from zoo.run.fingerprints import of_model

DIVERGED = Diagnosis(["diverged"], figures={"divergences": 3})
SHORT = Diagnosis(["R-hat"], too_short=True)


def following(diagnosis, backend="stan", **given):
    (job,) = jobs(comparison(), [backend], **given)
    settings, _ = attempts.next_settings(job, job.settings, diagnosis)
    return {key: value for key, value in vars(settings).items() if value != vars(job.settings)[key]}


def test_what_a_retry_changes_and_what_it_never_does():
    assert following(DIVERGED) == {"target_accept": 0.99}
    assert following(SHORT) == {"draws": 2000, "warmup": 500}
    assert following(SHORT, warmup=300) == {"draws": 2000}
    assert following(SHORT, "metropolis") == {"thin": 60}
    assert following(DIVERGED, target_accept=0.8) == following(SHORT, draws=1000) == {}
    assert following(Diagnosis(["Geweke's test finds a drift"])) == {}


def test_retries_are_bounded_and_on_the_record(monkeypatch):
    monkeypatch.setattr(
        attempts.convergence,
        "of_chains",
        lambda *_: Diagnosis(["diverged"], figures={"divergences": 3}),
    )
    found, _ = attempts.run_fit(jobs(comparison(), chains=2, warmup=50, draws=30)[0])
    assert [each["target_accept"] for each in found.attempts] == [0.9, 0.99, 0.998, 0.9995]
    assert found.status == "not converged" and "attempt 4 took a smaller step" in found.message


def test_status_does_not_depend_on_the_units_of_catch_or_index():
    data = stock(1980, 2010)
    scaled = data.assign(catch=data["catch"] * 1e6, cpue=data["cpue"] * 1000)
    fits = [fit(comparison("fox", each), seed=seed) for seed, each in enumerate((data, scaled))]
    a, b = (
        Sample.of({n: f.posterior[n] for n in ("B_Bmsy", "F_Fmsy")}, f.status == "converged")
        for f in fits
    )
    assert compare(a, b).verdict == "agree"


@pytest.mark.parametrize("errors", ["iid", "none"])
def test_nothing_from_a_peeled_year_reaches_its_fit(errors):
    data = two_indices()
    changed = data.copy()
    changed.loc[15:, ["catch", "cpue_a", "cpue_b"]] = [90_000, 70, 0.1]
    status = [{"quantity": "depletion", "years": [2000], "median": 0.1, "sigma": 0.01}]
    options = dict(priors={"sigma": "loess"}, process_error=errors)
    peels = [
        jobs(
            comparison(data=each, status_priors=priors, **options) | {"checks": {"peels": 2}},
            **QUICK,
        )
        for each, priors in ((data, []), (changed, status))
    ]
    assert of_model(peels[0][1].model) != of_model(
        peels[1][1].model
    )  # this one keeps a changed year
    (first, a), (second, b) = (attempts.run_fit(each[2]) for each in peels)
    assert peels[0][2].program == peels[1][2].program
    assert first.details["starts"] == second.details["starts"]
    assert np.array_equal(a.values["B"], b.values["B"])


def test_a_short_mhi_series_converges():
    found = fit(comparison("mhi"), "numpyro")
    assert found.status == "converged", found.message
    assert "F[a,2002Q2]" in set(found.summary["variable"]) and "MSY" not in found.posterior
