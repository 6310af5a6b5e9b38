import numpy as np
import pytest
from scipy import stats

from tests.helpers import build, gears
from zoo.spec.evaluate import evaluate, log_likelihood, log_terms, value_of
from zoo.spec.simulate import simulate
from zoo.spec.statements import Density, Process
from zoo.transform import parameterise


def one_draw(**options):
    model = build("mhi", **options)
    drawn = simulate(model, np.random.default_rng(3), 1)
    values = {name: each.ravel() for name, each in drawn.items()}
    values |= {f"{n}_later": values[n][1:] for n in ("log_N1", "log_N2")}
    spec = parameterise(model, "centred")
    values = evaluate(spec, values)
    terms = {each.name: log_terms(each, values) for each in spec.of(Density)}
    return model, spec, values, terms


def test_the_step_against_the_equations_worked_by_hand():
    model = build("mhi")
    numbers = dict(log_N1=np.log(500), log_N2=np.log(100), K=1000, r=0.2, T12=0.01, T21=0.002)
    numbers |= dict(a=0.54, B2=5000, F_all=0.05)
    values = {name: np.array([float(value)]) for name, value in numbers.items()}
    local, immigrant = (value_of(step, values) for step in model.of(Process)[-1].steps)
    # 0.2 (1 - 0.5) - 0.05 - 0.01 - 0.46 * 0.4 * 0.1, and 0.18 - 0.06 - 0.54 * 0.4 * 0.5 + 0.1
    assert local - np.log(500) == pytest.approx(0.0216)
    assert immigrant - np.log(100) == pytest.approx(0.112)


def test_with_no_noise_immigration_or_immigrants_it_is_the_single_logistic():
    model, K, r = build("mhi", season=False), 63_500, 0.3
    given = dict(r=[r], T12=[0], T21=[0], N1_first=[5000], N2_first=[1e-9], tau=[0, 0])
    given["f"] = np.full(len(model.data["gap"]), -np.inf)
    drawn = simulate(
        model, np.random.default_rng(1), 1, {k: np.array([v], float) for k, v in given.items()}
    )
    expected = [5000]
    for _ in range(15):
        expected.append(expected[-1] * np.exp(r * (1 - expected[-1] / K)))
    assert drawn["N"][0] == pytest.approx(expected)


def test_catch_is_f_times_the_mean_biomass_and_unknown_catch_is_not_zero_catch():
    model, spec, values, _ = one_draw()
    labels = model.refs["F"].axis.labels
    assert "a,2002Q2" in labels and "a,2002Q2" not in model.refs["log_C"].axis.labels
    assert not {"b,2000Q1", "b,2001Q4", "b,2002Q2"} & set(labels)
    N, F = values["N"], dict(zip(labels, values["F"], strict=True))
    catch = gears()["catch_a"]
    expected = [
        stats.norm.logpdf(np.log(c), np.log(F[label] * n), values["sigma_C"][0])
        for c, label, n in (
            (catch[0], "a,2000Q1", N[0]),
            ((catch[3] + catch[5]) / 2, "a,2001Q1", N[3:5].mean()),
        )
    ]
    assert log_likelihood(spec, values)["log_C"][[0, 4]] == pytest.approx(expected)
    assert values["season"].reshape(2, 4).sum(axis=1) == pytest.approx(0)


def test_a_lone_zero_is_filled_or_left_out_and_reported():
    filled, omitted = build("mhi"), build("mhi", lone_zeros="omit")
    assert len(filled.data["log_C"]) == len(omitted.data["log_C"]) + 1
    assert all("a 2001Q1" in model.notes[0] for model in (filled, omitted))


@pytest.mark.parametrize("share", [0, 0.05])
def test_each_gear_walks_on_its_own_and_bridges_gaps(share):
    model, _, values, terms = one_draw(fat_tails=bool(share))
    axis, expected = model.refs["f"].axis, 0
    for gear, sd in zip("ab", values["sigma_F"], strict=True):
        own = np.array(axis.series) == gear
        f, scale = values["f"][own], sd * np.sqrt(4 * np.diff(np.array(axis.years)[own]))
        steps = (1 - share) * stats.norm.pdf(np.diff(f), 0, scale) + share * stats.t.pdf(
            np.diff(f), 3, 0, scale
        )
        expected += stats.norm.logpdf(f[0], np.log(0.001), 3) + np.log(steps).sum()
    assert terms["f_process"].sum() == pytest.approx(expected)


def test_correlated_errors_are_bivariate_normal():
    _, _, v, terms = one_draw(correlated_errors=True)
    errors = np.transpose([v[n][1:] - v[f"{n}_next"][:-1] for n in ("log_N1", "log_N2")])
    covariance = np.outer(v["tau"], v["tau"]) * np.where(np.eye(2), 1, v["rho"])
    found = terms["log_N1_process"] + terms["log_N2_process"]
    assert found == pytest.approx(stats.multivariate_normal.logpdf(errors, cov=covariance))


@pytest.mark.needs("mhi-yellowfin")
def test_the_real_data_have_983_observations():
    model = build("mhi", "mhi-yellowfin")
    assert len(model.data["log_C"]) == 983
    assert model.notes[0].startswith("9 lone zero")
    assert (model.data["K"], model.data["B2"].mean()) == pytest.approx((144_800, 79_953), abs=1)
