import numpy as np
import pytest

from zoo.analysis.checks import statistics
from zoo.analysis.criteria import averaging
from zoo.analysis.criteria.information import Criterion
from zoo.analysis.variables import Variable
from zoo.spec import Axis


def test_weights_have_their_closed_forms():
    pair = [Criterion("", 10.0), Criterion("", 10 + 2 * np.log(3))]
    assert averaging.weights("akaike", pair) == pytest.approx([0.75, 0.25])
    assert averaging.weights("posterior", pair) == pytest.approx([0.1, 0.9])
    # Each model alone predicts its own points, so stacking gives each its share of them.
    specialists = [Criterion("", 0, elpd=elpd) for elpd in ([0, 0, 0, -50], [-50, -50, -50, 0])]
    assert averaging.weights("stacking", specialists) == pytest.approx([0.75, 0.25], abs=1e-4)


def test_checks_against_cases_worked_by_hand():
    # 2 runs in 5 + 5 signs: the mean is 6 and the variance 20 / 9.
    assert statistics.runs_test([1] * 5 + [-1] * 5) == pytest.approx(0.003645, abs=1e-6)
    assert statistics.mohns_rho([1, 2, 4, 5], [[1, 2, 5], [1, 1]]) == pytest.approx(
        (0.25 - 0.5) / 2
    )
    assert statistics.mase({1: 0, 2: 1, 4: 4}, {2: 1.5, 4: 3.5}) == pytest.approx(1 / 4)


def test_a_mixture_takes_from_each_member_the_share_that_its_weight_says():
    members = [{"x": Variable(np.full((1, size, 1), size))} for size in (400, 1000)]
    chosen = averaging.choose_draws([400, 1000], np.array([0.3, 0.7]), np.random.default_rng(1))
    values, counts = np.unique(averaging.mix(members, chosen)["x"].values, return_counts=True)
    assert (values.tolist(), counts.tolist()) == ([400, 1000], [120, 280])


def test_a_mixture_keeps_the_years_that_all_its_members_have():
    def biomass(years, value):
        axis = Axis("year", "T", tuple(years), years=tuple(years))
        return {"B": Variable(np.full((1, 2, 1), value) * years, axis)}

    members, chosen = [biomass([1, 2, 3], 5.0), biomass([1, 2], 7.0)], [np.array([0])] * 2
    assert averaging.mix(members, chosen)["B"].pooled.tolist() == [[5, 10], [7, 14]]
    later = averaging.mix([members[0], biomass([2, 3, 4], 7.0)], chosen)["B"]
    assert later.axis.labels == (2, 3) and later.pooled.tolist() == [[10, 15], [14, 21]]
    assert not averaging.mix([members[0], biomass([4, 5], 7.0)], chosen)
