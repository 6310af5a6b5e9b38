import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.helpers import ROOT, build, fit, jobs, row
from zoo.analysis.checks.conditions import failed_assumptions
from zoo.backends import TARGETS
from zoo.config.comparison import Request, read_comparison
from zoo.data.sources import open_data
from zoo.errors import InputError
from zoo.spec.evaluate import evaluate
from zoo.spec.space import Space
from zoo.store import netcdf
from zoo.transform import parameterise

TRUTH = json.loads((ROOT / "data" / "simulated-ages.truth.json").read_text())
POINT = {name: np.atleast_1d(TRUTH[name]) for name in ("R0", "sigma", "peak", "left", "right")}
POINT["dev"] = np.zeros(11)
ONE_SEX = {"L1": 30, "L2": 70, "k": 0.35}
BIOLOGIES = [
    {},
    {"plus_group": True, "spawning_season": 2, "recruit_season": 1},
    {"growth": ONE_SEX, "spawning_season": 1, "recruit_season": 1, "priors": {"D": 0.25}},
]


def shaped(model, values, name):
    return values[name].reshape([axis.size for axis in model.refs[name].axes])


def long_run(model, values, rates, plus_group=False, years=300):
    """SSB, yield and catch shares after many years at these harvest rates, in plain loops."""
    s, w, fecundity = (shaped(model, values, name) for name in ("s", "w", "fecundity"))
    R0, B0, h = values["R0"][0], values["B0"][0], values["steepness"][0]
    N, SSB = np.zeros(w.shape[1:]), B0
    N[:, 1:] = R0 / 10
    for _ in range(years):
        catch = np.zeros(rates.shape)
        for t in range(len(rates)):
            SSB = (N * fecundity).sum() if values["spawning"][t] else SSB
            if values["recruiting"][t]:
                N[:, 0] = 0.8 * R0 * h * SSB / (0.2 * B0 * (1 - h) + (h - 0.2) * SSB) / len(N)
            asked = rates[t, :, None, None] * s[t]
            taken = asked * np.minimum(1, 0.9 / asked.sum(axis=0).clip(1e-300))
            catch[t] = (taken * N * w[t]).sum(axis=(1, 2))
            N = N * np.exp(-values["M"][0] / len(rates)) * (1 - taken.sum(axis=0))
        oldest, N = N[:, -1], np.roll(N, 1, axis=1)
        N[:, 0] = 0
        N[:, -1] += plus_group * oldest
    return SSB, catch.sum(), catch / max(catch.sum(), 1e-300)


@pytest.mark.parametrize("biology", BIOLOGIES)
def test_the_equilibria_and_msy_match_a_long_run_and_a_search(biology):
    model = build("age-structured", **biology)
    values = evaluate(model, POINT)
    rates, first_catch = shaped(model, values, "h_first"), shaped(model, values, "C")[0]

    def run(times):
        return long_run(model, values, times * rates, biology.get("plus_group", False))

    assert run(0)[0] == pytest.approx(values["B0"][0], rel=1e-9)
    SSB, _, shares = run(1)
    assert SSB / values["B0"][0] == pytest.approx(values["D"][0], rel=1e-4)
    assert shares == pytest.approx(first_catch / first_catch.sum(), rel=1e-4)
    best = minimize_scalar(lambda times: -run(times)[1], bounds=(0.3, 6), method="bounded")
    assert values["MSY"][0] == pytest.approx(-best.fun, rel=1e-6)
    assert values["Bmsy"][0] == pytest.approx(run(best.x)[0], rel=2e-4)


@pytest.mark.parametrize("biology", BIOLOGIES)
def test_with_no_catch_the_stock_stays_at_b0(biology):
    model = build("age-structured", **biology | {"priors": {"D": 1 - 1e-9}})
    values = evaluate(model.with_data({"C": 1e-12 * model.data["C"]}), POINT)
    assert values["SSB"] == pytest.approx(np.full(12, values["B0"][0]), rel=1e-7)


def test_the_catch_taken_is_that_given_until_the_cap_binds():
    model = build("age-structured")
    for R0, is_capped in ((TRUTH["R0"], False), (TRUTH["R0"] / 4, True)):
        point = POINT | {"R0": np.array([R0]), "dev": np.sin(np.arange(11)) / 3}
        values = evaluate(model, point)
        N, w, C = (shaped(model, values, name) for name in ("N", "w", "C"))
        lost = N[1:, 0] - N[1:, 1] * np.exp(0.4 / 2)  # in each later year's first season
        taken, given = (lost * w[0])[..., 1:].sum(axis=(1, 2)), C[1:, 0].sum(axis=1)
        free = shaped(model, values, "u")[1:, 0].max(axis=(1, 2)) < 0.9
        assert taken[free] == pytest.approx(given[free], rel=1e-10)
        assert (taken[~free] < given[~free]).all() and free.all() != is_capped
        warned = failed_assumptions(model, {name: each[None] for name, each in point.items()})
        assert ["could not have yielded" in each.message for each in warned] == [True] * is_capped


@pytest.mark.needs("iotc-albacore-2022")
def test_albacore_meets_the_figures_of_a_hand_written_program():
    comparison = read_comparison(Request("albacore-abc"))
    data = comparison.recipes[0].select(comparison.data.series)
    assert data.catch.sum(axis=(0, 1)).tolist() == [149451, 167341, 257510, 145404, 14228, 34908]
    assert np.log(data.indices["LL1"]).mean() == pytest.approx(-0.254894, abs=1e-6)
    totals = [round(each.sum()) for each in data.lengths.values()]
    assert totals == [62636, 21231, 250754, 345555, 133064]

    model = comparison.recipes[0].build(data)
    point = dict(R0=[14e6], dev=[0] * 20, peak=[110, 110, 85, 85, 110])
    point |= dict(left=[15, 15, 10, 10, 10], right=[25, 25, 20, 20, 25])
    point = {name: np.array(each, float) for name, each in point.items()}
    values, KL = evaluate(model, point), [0.49872, 0.28667, 0.05182, 0.07599, 0.08947]
    assert values["KL_by_fishery"] == pytest.approx(KL, rel=5e-4)
    assert shaped(model, values, "X")[-1, 0, 0] == pytest.approx(159445, rel=5e-4)
    spec = parameterise(model)
    in_stan = (
        TARGETS["stan"]
        .evaluate(TARGETS["stan"].render(spec), Space(spec).unconstrain(point)[None])
        .values
    )
    for each in (values, in_stan):
        found = [each[name].item() for name in ("B0", "Bmsy", "MSY", "KL")]
        expected = [119290.7, 25280.8, 49979.6, sum(KL), 64361.3, 60352.2]
        assert [*found, *each["SSB"].ravel()[[10, 20]]] == pytest.approx(expected, rel=5e-4)


def test_seasonal_q_absorbs_a_season_s_own_level():
    series = open_data("simulated-ages").series
    doubled = replace(series, indices={"longline": series.indices["longline"] * [1, 2]})

    def density(data, seasonal_q):
        model = build("age-structured", seasonal_q=seasonal_q)
        log_I = np.log(data.indices["longline"].T).ravel()
        space = Space(parameterise(model.with_data({"log_I": log_I})))
        return space.log_density(space.unconstrain(POINT))

    assert density(doubled, True) == pytest.approx(density(series, True))
    assert density(doubled, False) < density(series, False) - 10


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"maturity": [0, 0.5, 1]}, "maturity: has 3 values, and needs 8"),
        ({"maturity": [0] * 7 + ["all"]}, "maturity: expected a list of shares"),
        ({"growth": {"L1": 300, "L2": 700, "k": 0.3}}, "same unit"),
        ({"growth": {"a": ONE_SEX, "b": ONE_SEX}}, "one must be named female"),
        ({"weight": {"a": 1e-5}}, "weight: expected a, b"),
        ({"recruit_season": 3}, "recruit_season: 3 is not one of"),
        ({"same_selectivity": {"nets": "longline"}}, "unknown fishery 'nets'"),
        ({"beliefs": [{"quantity": "B_Bmsy", "year": 1990, "mean": 2, "sd": 1}]}, "2013 to 2024"),
        ({"update_D": False}, "D is fixed"),
        (
            {"priors": {"R0": {"dist": "uniform", "lower": 10, "upper": 1e4}}},
            "could not have yield",
        ),
    ],
)
def test_a_mistake_is_named_before_any_sampling(scenario, message):
    with pytest.raises(InputError, match=message):
        build("age-structured", **scenario)


def test_a_user_s_stock_gets_no_other_stock_s_biology():
    with pytest.raises(InputError, match="give the stock's own oldest_age"):
        build("age-structured", open_data("simulated-ages").series.to_frame())


def test_laplace_refuses_a_threshold():
    source = {
        "data": "simulated-ages",
        "scenarios": [{"model": "age-structured", "lengths": "abc"}],
    }
    with pytest.raises(InputError, match="needs chains"):
        jobs(source, ["laplace"])


@pytest.mark.slow
def test_a_fit_recovers_the_truth_and_is_an_operating_model(tmp_path):
    source = {
        "data": "simulated-ages",
        "scenarios": [{"model": "age-structured", "sample_size": 600}],
        "projection": {"years": 3, "catch_fractions": [0, 1.5]},
    }
    found = fit(source, chains=2, warmup=150, draws=150, target_accept=0.9)
    names = {name: TRUTH[name] for name in ("R0", "MSY", "sigma")}
    names |= {"depletion[2024]": TRUTH["depletion"][-1], "peak[net]": TRUTH["peak"][1]}
    for name, true in names.items():
        estimate = row(found, name)
        assert abs(estimate["mean"] - true) < 3 * estimate["sd"] < true, name
    assert not found.criteria

    netcdf.save(tmp_path / "fit.nc", found.groups)
    groups = netcdf.load(tmp_path / "fit.nc")
    numbers = groups["operating_model"]["numbers"].values.reshape(2, 150, 2, -1)
    SSB = numbers[:, :, 0] @ groups["constant_data"]["spawning_weight"].values.ravel()
    assert pytest.approx(groups["posterior"]["SSB"].values[..., -1]) == SSB
    # Spawning opens the year, so the first projected SSB is that of the saved numbers.
    following = groups["operating_model"]["numbers_next"].values
    SSB = following @ groups["constant_data"]["spawning_weight"].values.ravel()
    projected = found.groups["projection"]["SSB"].values
    assert projected[..., 0] == pytest.approx(SSB) and (projected[..., 2] > projected[..., 5]).all()
