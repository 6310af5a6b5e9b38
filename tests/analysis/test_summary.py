import numpy as np
import pytest
from arviz_stats.base import array_stats

from zoo.analysis.diagnostics import summary
from zoo.analysis.variables import Variable
from zoo.spec.axes import Axis


@pytest.mark.parametrize("length", [200, 201])
def test_ranking_once_gives_arvizs_own_bulk_ess_and_r_hat(length):
    noise = np.random.default_rng(1).standard_normal((4, 3, length))
    wider = noise[3] * np.array([[1], [1], [3]])
    draws = np.array([noise[0].cumsum(axis=-1), noise[1].round(), np.exp(3 * noise[2]), wider])
    table = summary.of_chains({"x": Variable(np.moveaxis(draws, 0, -1), Axis("x", "", (*"abcd",)))})
    assert table["ess_bulk"].tolist() == pytest.approx(array_stats.ess(draws, method="bulk"))
    assert table["r_hat"].tolist() == pytest.approx(array_stats.rhat(draws, method="rank"), 1e-4)
