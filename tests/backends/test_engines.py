import numpy as np
import pytest

from tests.helpers import QUICK, comparison, fit, jobs, two_indices
from tests.studies.test_verify import FAMILIES
from zoo.analysis.diagnostics.agreement import Sample, compare
from zoo.fitting.fit import run_fit
from zoo.samplers.blocks import group
from zoo.spec.evaluate import evaluate, log_likelihood


@pytest.mark.slow
@pytest.mark.needs("jags")
@pytest.mark.parametrize("form", ["auto", "noncentred", "guided"])
def test_jags_derives_what_the_spec_does_in_every_form(form):
    options = dict(priors=FAMILIES, process_error="ar1", parameterisation=form)
    (job,) = jobs(
        comparison("pella-tomlinson", two_indices(), **options), ["jags"], **QUICK, thin=1
    )
    _, draws = run_fit(job)
    expected = evaluate(
        job.spec, {slot.name: draws.values[slot.name] for slot in job.program.slots}
    )
    for name, values in draws.values.items():  # JAGS writes six digits
        assert values == pytest.approx(expected[name], rel=1e-3, abs=1e-4), name
    assert draws.log_likelihood["log_I"] == pytest.approx(
        log_likelihood(job.spec, expected)["log_I"], abs=0.01
    )


@pytest.mark.slow
@pytest.mark.needs("jags")
def test_gibbs_and_metropolis_agree_with_nuts_on_a_state_space_model():
    q = {"dist": "loguniform", "lower": 1e-9, "upper": 1}
    source = comparison("fox", end=1994, priors={"q": q, "tau": FAMILIES["tau"]})
    fits = [
        fit(source, b, **({} if b == "stan" else {"thin": 10}))
        for b in ("stan", "jags", "metropolis")
    ]
    samples = [Sample.of(each.posterior, each.status == "converged") for each in fits]
    assert [compare(samples[0], other).verdict for other in samples[1:]] == ["agree", "agree"]


def test_metropolis_blocks_hold_the_correlated_coordinates():
    correlation = np.eye(6)
    correlation[0, 2] = correlation[2, 0] = -0.9
    blocks = group(correlation, latent=np.arange(6) > 2)
    assert blocks == [[0, 2], [1], [3, 4, 5]]


@pytest.mark.parametrize("backend", ["stan", "numpyro"])
def test_the_same_seed_gives_the_same_draws_on_any_number_of_cores(backend):
    source = comparison()
    runs = [
        run_fit(jobs(source, [backend], **QUICK, seed=s)[0], cores)[1]
        for s, cores in ((1, 1), (1, 2), (2, 1))
    ]
    assert np.array_equal(runs[0].values["B"], runs[1].values["B"])
    assert not np.array_equal(runs[0].values["B"], runs[2].values["B"])
