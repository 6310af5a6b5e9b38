"""The verdict on accuracy, and the estimates, on draws whose answer is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from zoo.analysis.variables import Variable
from zoo.benchmarks.error_rates import synthetic
from zoo.benchmarks.race_rates import synthetic_race
from zoo.racing import accuracy
from zoo.racing.estimates import advice_of, estimates
from zoo.racing.reference import Reference, table_of
from zoo.spec.axes import Axis

NAMES = list("abcde")


@pytest.fixture(scope="module")
def table():
    return table_of(NAMES, np.random.default_rng(0).standard_normal((5, 8, 2500)))


def verdict(table, *runs, ess=None):
    return accuracy.judge([accuracy.scores_of(each, table, ess) for each in runs], table)


def test_a_sound_sampler_is_seldom_called_biased_and_a_wide_one_is_caught(table):
    rng, wider = np.random.default_rng(8), np.array([1.2, 1, 1, 1, 1])[:, None, None]
    races = [[synthetic(rng, 5, 400, 250) for _ in range(3)] for _ in range(50)]
    sound = [verdict(table, *runs).accuracy for runs in races]
    wide = [verdict(table, *(wider * each for each in runs)).accuracy for runs in races[:20]]
    assert sound.count("biased") <= 1 and wide.count("biased") >= 18


@pytest.mark.slow
def test_the_benchmark_s_races_keep_the_promised_rates():
    races = pd.DataFrame(row for number in range(20) for row in synthetic_race(2, number))
    biased = (races["verdict"] == "biased").groupby([races["case"], races["ess"], races["seeds"]])
    assert biased.mean()["sound"].mean() <= 1 / 50
    assert biased.mean()["sd 20% too large"].loc[[400, 2000], 3].min() >= 0.9
    assert biased.mean()["shifted by 2 sd", 20, 3] >= 0.9  # though it never converges
    accurate = races[races["verdict"] == "accurate"]
    assert set(accurate["case"]) == {"sound"} and accurate["ess"].min() > 20
    assert len(accurate.query("ess == 2000 and seeds == 3")) >= 18


def test_the_worst_error_is_in_sds_and_names_its_variable(table):
    draws = np.random.default_rng(1).standard_normal((5, 4, 5000))
    draws[3] += 0.5
    found = verdict(table, draws)
    assert (found.accuracy, found.worst_variable, found.worst_aspect) == ("biased", "d", "location")
    assert found.worst_error == pytest.approx(0.5, abs=0.04)
    assert found.worst_error_se == pytest.approx(np.sqrt(2 / 20_000), rel=0.15)


def test_chains_that_never_move_are_biased_only_where_that_can_be_shown(table):
    rng = np.random.default_rng(2)
    frozen = [np.repeat(rng.standard_normal((5, 4, 1)), 100, axis=-1) for _ in range(50)]
    assert [verdict(table, each).accuracy for each in frozen].count("undecided") >= 49
    assert verdict(table, frozen[0] + 10).accuracy == "biased"
    assert verdict(table, np.full((5, 4, 100), np.nan)).accuracy == "biased"


def test_long_slow_chains_are_not_taken_for_many_draws(table):
    rng = np.random.default_rng(3)
    found = accuracy.scores_of(synthetic(rng, 5, 12, 100_000), table)
    assert np.median(found.ess[:, 0]) < 30


def test_runs_that_are_wrong_in_opposite_ways_are_not_accurate(table):
    rng = np.random.default_rng(4)
    low, high = (rng.standard_normal((5, 4, 1000)) + shift for shift in (-0.15, 0.15))
    assert verdict(table, low, high, ess=4000).accuracy == "undecided"
    assert verdict(table, low + 0.15, high - 0.15, ess=4000).accuracy == "accurate"


def test_a_floor_written_to_six_digits_is_no_bias_and_a_constant_is_left_out():
    rng = np.random.default_rng(5)
    floored = np.maximum(rng.standard_normal((2, 8, 2500)) + 1.5, 1.23456749)
    floored[1] = np.pi
    table = table_of(["floored", "constant"], floored)
    assert list(table.index) == ["floored"]
    run = np.maximum(rng.standard_normal((1, 4, 2000)) + 1.5, 1.234572)
    assert verdict(table, run).accuracy == "accurate"
    again = Reference.from_json(Reference("tie", table).to_json()).table
    pd.testing.assert_frame_equal(again, table)


def test_monte_carlo_errors_are_those_of_theory():
    ess, rng = 5000, np.random.default_rng(6)
    independent = estimates(NAMES, rng.standard_normal((5, 4, ess // 4))).mean()
    sticky = estimates(NAMES, synthetic(rng, 5, ess, 10_000)).mean()
    assert [independent["mcse_mean"], sticky["mcse_mean"]] == pytest.approx([ess**-0.5] * 2, 0.1)
    assert independent["mcse_sd"] == pytest.approx((2 * ess) ** -0.5, 0.1)
    for name, p in (("q50", 0.5), ("q95", 0.95)):
        error = np.sqrt(p * (1 - p) / ess) / stats.norm.pdf(stats.norm.ppf(p))
        assert independent[f"mcse_{name}"] == pytest.approx(error, 0.2)
        assert independent[name] == pytest.approx(stats.norm.ppf(p), abs=2 * error)


def test_advice_is_for_the_last_year_with_a_whole_status():
    noise = np.random.default_rng(7).standard_normal((4, 2500, 1))
    year = Axis("year", "T", (1, 2, 3))
    posterior = {
        "MSY": Variable(100 * np.exp(noise)),
        "B_Bmsy": Variable(np.exp(0.1 * noise) * [1, 2, 3], year),
        "F_Fmsy": Variable(np.exp(noise + np.array([0, 1])), year.steps),
    }
    for name, true in {"MSY": 100, "B_Bmsy": 2, "p_overfishing": stats.norm.cdf(1)}.items():
        value, error = advice_of(posterior)[name]
        assert abs(value - true) < 3 * error < 0.05 * true


def test_draws_that_are_not_finite_still_have_a_row():
    draws = np.ones((3, 2, 50))
    draws[0, 0, :30], draws[1, 0, :30] = np.inf, np.nan
    assert estimates(NAMES[:3], draws)["mean"].tolist() == pytest.approx(
        [np.inf, np.nan, 1], nan_ok=True
    )
