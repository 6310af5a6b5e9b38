import numpy as np
import pytest

from tests.helpers import comparison, jobs
from zoo.analysis import advice, averaging, checks
from zoo.analysis.criteria import Criterion
from zoo.spec.simulate import simulate


def test_projection_timing_reference_points_and_collapse():
    source = comparison(process_error="none") | {
        "projection": {"years": 3, "catches": [2000, 60_000]}
    }
    (job,) = jobs(source)
    K, r = np.array([[1e5], [3e5]]), np.array([[0.4], [0.3]])
    past = simulate(job.model, np.random.default_rng(1), 2, {"K": K, "r": r})
    found = advice.project(job.extras.futures, 3, {n: past[n] for n in job.model.kept}, (1, 2), 1)

    B, expected = past["B"][:, -1:], []
    for catch in (12_008, 2000, 2000):  # the last observed catch comes first
        B = B + r * B * (1 - B / K) - catch
        expected.append(B)
    expected = np.hstack(expected)
    assert found["B"].pooled[:, :3] == pytest.approx(expected)
    assert found["F_Fmsy"].pooled[:, :3] == pytest.approx(2000 / expected / (r / 2))
    assert found["B"].pooled[0, -1] == pytest.approx(100)
    table = advice.kobe2(found, [advice.CatchLevel(2000, 0.2), advice.CatchLevel(60_000, 5)], 100)
    assert list(table["year"]) == [2001, 2002, 2003] * 2
    assert list(table["p_overfished"]) == [0, 0, 0, 0, 0.5, 0.5]
    assert list(table["p_green"]) == [1, 1, 1, 0, 0, 0]


def test_projections_have_process_error_where_the_model_does():
    (job,) = jobs(comparison() | {"projection": {"years": 1}})
    past = simulate(
        job.model, np.random.default_rng(1), 1, {"K": np.array([[2e5]]), "tau": np.array([[0.2]])}
    )
    found = advice.project(
        job.extras.futures[:1], 1, {n: past[n] for n in job.model.kept}, (1, 9000), 1
    )
    assert np.log(found["B"].pooled).std() == pytest.approx(0.2, rel=0.03)


def test_weights_have_their_closed_forms():
    pair = [Criterion("", 10.0), Criterion("", 10 + 2 * np.log(3))]
    assert averaging.weights("akaike", pair) == pytest.approx([0.75, 0.25])
    assert averaging.weights("posterior", pair) == pytest.approx([0.1, 0.9])
    # Each model alone predicts its own points, so stacking gives each its share of them.
    specialists = [Criterion("", 0, elpd=elpd) for elpd in ([0, 0, 0, -50], [-50, -50, -50, 0])]
    assert averaging.weights("stacking", specialists) == pytest.approx([0.75, 0.25], abs=1e-4)


def test_checks_against_cases_worked_by_hand():
    # 2 runs in 5 + 5 signs: the mean is 6 and the variance 20 / 9.
    assert checks.runs_test([1] * 5 + [-1] * 5) == pytest.approx(0.003645, abs=1e-6)
    assert checks.mohns_rho([1, 2, 4, 5], [[1, 2, 5], [1, 1]]) == pytest.approx((0.25 - 0.5) / 2)
    assert checks.mase({1: 0, 2: 1, 4: 4}, {2: 1.5, 4: 3.5}) == pytest.approx(1 / 4)
