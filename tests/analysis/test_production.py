import numpy as np
import pytest
from scipy import stats

from tests.helpers import jobs, stock
from zoo.analysis.checks import production
from zoo.analysis.diagnostics import summary
from zoo.analysis.variables import Variable
from zoo.spec.distributions import REAL
from zoo.spec.simulate import simulate


def test_the_path_is_the_catch_and_the_change_in_biomass_that_it_hid():
    scenario = {"model": "schaefer", "priors": {"K": 2e5, "r": 0.3}}
    (job,) = jobs({"data": stock(), "scenarios": [scenario]})
    model, unfished = job.model.pruned(), job.extras.unfished.pruned()
    values = simulate(model, np.random.default_rng(1), 1)
    given, catch = {name: values[name] for name in model.kept}, stock()["catch"].to_numpy()
    curve = production.curve(model, unfished, given)
    assert curve.path.removed == pytest.approx(catch)
    assert curve.path.produced == pytest.approx(np.diff(values["B"][0]) + catch[:-1])
    grid = np.array(curve.depletion)
    assert curve.band[1] == pytest.approx(0.3 * 2e5 * grid * (1 - grid), abs=1e-6)


def test_an_interval_of_any_level_has_its_quantiles_beside_the_fixed_ones():
    ends, expected = ["q10", "q90", "lower", "upper"], stats.norm.ppf([0.1, 0.9, 0.025, 0.975])
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[None, :, None]
    sampled = summary.of_resample({"x": Variable(draws)}, 1000, 0.95)
    estimate = {"x": Variable(np.zeros((1, 1, 1)))}
    wald = summary.of_estimates(estimate, {"x": np.ones(1)}, {"x": REAL}, 0.95)
    for table in (sampled, wald):
        assert table[ends].iloc[0].tolist() == pytest.approx(expected, abs=1e-3)
