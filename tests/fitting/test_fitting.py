import numpy as np
import pytest

from tests.helpers import QUICK, comparison, fit, jobs, stock, two_indices
from zoo.analysis.diagnostics.agreement import Sample, compare
from zoo.fitting.fit import run_fit


@pytest.mark.slow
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
    # The first peel keeps a changed year.
    assert peels[0][1].model.fingerprint() != peels[1][1].model.fingerprint()
    (first, a), (second, b) = (run_fit(each[2]) for each in peels)
    assert peels[0][2].program == peels[1][2].program
    assert first.sampler.starts == second.sampler.starts
    assert np.array_equal(a.values["B"], b.values["B"])


@pytest.mark.slow
def test_a_short_mhi_series_converges():
    found = fit(comparison("mhi"), "numpyro")
    assert found.status == "converged", found.message
    assert "F[a,2002Q2]" in set(found.summary["variable"]) and "MSY" not in found.posterior
