"""What a fit is warned of, on the simulated stock whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests.helpers import ROOT, comparison, fit, stock
from zoo.analysis.results import AttemptRecord, Fit, Results, Scenario
from zoo.analysis.warnings.caveats import Caveat
from zoo.analysis.warnings.start_depletion import StartEvidence
from zoo.benchmarks import warning_rates
from zoo.cli import main
from zoo.fitting.refit import Refits
from zoo.report.verdicts import answers
from zoo.spec import REAL, Guide, Model, exp, independent, log, lognormal, maximum, normal

SHORT = {"chains": 2, "draws": 400, "target_accept": 0.9}


def warned(data=None, **scenario):
    source = comparison(data="simulated-stock" if data is None else data, **scenario)
    return {each.kind: each.message for each in fit(source, **SHORT).warnings}


def tight(median):
    return {"dist": "lognormal", "median": median, "sigma": 0.1}


@pytest.mark.slow
def test_a_late_start_keeps_its_figures_and_is_warned_of_everywhere(tmp_path, capsys):
    assert main(["compare", str(ROOT / "tests/cases/late-start.toml"), "--out", str(tmp_path)]) == 0
    result = zoo.load(tmp_path)
    last = result.summary.set_index("variable").loc["B_Bmsy[2024]"]
    assert list(last[["median", "q10", "q90"]]) == pytest.approx([2.09, 1.81, 2.45], abs=0.05)
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "warnings.csv"), result.warnings, check_dtype=False
    )
    (message,) = result.warnings.query("kind == 'start-depletion'")["message"]
    assert "D = 1" in message and "free D" in message
    assert message in capsys.readouterr().out
    headline = (tmp_path / "report.html").read_text("utf-8").partition("<nav")[0]
    assert "D = 1" in headline and "free D" in headline


@pytest.mark.parametrize(
    "scenario",
    [
        {},
        {"start": 2008, "priors": {"D": {"dist": "uniform", "lower": 0.1, "upper": 1}}},
        {"priors": {"r": tight(0.3), "K": tight(120_000)}},
        {
            "priors": {
                # A uniform K would put real mass on a huge, unfished stock, right up to its bound.
                "K": {"dist": "loguniform", "lower": 1, "upper": 1e9},
                "r": {"dist": "uniform", "lower": 0, "upper": 3},
                "sigma": {"dist": "inv_gamma", "shape": 0.001, "scale": 0.001, "on": "variance"},
            }
        },
    ],
    ids=["default", "freed", "tight and right", "vague"],
)
def test_a_sound_fit_has_no_warning(scenario):
    assert warned(**scenario) == {}


def test_the_first_years_alone_can_show_a_stock_already_fished():
    assert "already" in warned(stock(2008, 2024))["start-depletion"]
    case = next(each for each in warning_rates.CASES if each.first_depletion[1] < 1)
    recovering = warning_rates.simulated(
        replace(case, first_depletion=(0.2, 0.2)), np.random.default_rng(0)
    )
    assert "starts depleted" in warned(recovering.to_frame())["start-depletion"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "named"),
    [
        ({"priors": {"K": tight(40_000)}}, "K is held near"),
        ({"priors": {"r": 0.9}}, "r is held near 0.9"),
        ({"priors": {"K": {"dist": "uniform", "lower": 1000, "upper": 30_000}}}, "left to K"),
        ({"priors": {"sigma": {"dist": "lognormal", "median": 2, "sigma": 0.4}}}, "sigma is near"),
        (
            {"status_priors": [dict(quantity="depletion", years=[1981], median=0.2, sigma=0.2)]},
            "status_1",
        ),
    ],
)
def test_a_conflict_names_its_parameter(scenario, named):
    assert named in warned(**scenario)["prior-conflict"]


def in_biomass(m, stock):
    """Schaefer's model with its own names, its own state and no guide.

    Its biomass at most halves in a year, and has no floor. With too small a stock, chains start on
    a path that collapses, and on a floor they would find no gradient to lead them off it.
    """
    seen = stock.observations
    year = m.axis("year", "T", stock.years.tolist(), years=stock.years)
    point = m.axis("point", "N", seen.labels, years=seen.years)
    when, taken = m.lookup("at", seen.year_place, point, year), m.data("C", stock.catch, year)
    size, rate = m.parameter("B0", lognormal(1e5, 0.7)), m.parameter("g", lognormal(0.3, 0.5))
    first = m.let("first_B", size * m.parameter("opening", 1.0))

    def step(b):
        return b + log(maximum(1 + rate * (1 - exp(b) / size) - taken / exp(b), 0.5))

    (b,) = m.process(year, log(first), step, independent(0.05))
    level = log(m.parameter("top", lognormal(2, 1)) / size)
    m.observe(m.data("y", seen.log_value, point), normal(level + b[when], 0.15))
    m.report("B_Bmsy", 2 * exp(b) / size)
    m.report("F_Fmsy", 2 * taken / exp(b) / rate)


def test_a_user_s_model_is_warned_in_its_own_names():
    found = warned(model=in_biomass, start=2008)
    assert "opening = 1" in found["start-depletion"]
    # So small a stock collapses unless its errors hold it up, and only centred states mix there.
    found = warned(model=in_biomass, priors={"B0": 70_000.0, "g": 0.2}, parameterisation="centred")
    assert "errors of b lie above 0" in found["prior-conflict"]
    assert "B0 is held" in found["prior-conflict"] and "g is held" in found["prior-conflict"]


def test_a_refit_s_bayes_factor_is_the_exact_one_of_a_random_walk():
    y = np.array([1.9, 2.3, 2.1, 2.8, 2.6, 3.0])
    m = Model("walk")
    time = m.axis("time", "T", list(range(6)))
    data, level = m.data("y", y, time), m.parameter("level", normal(0, 0.5), domain=REAL)
    (x,) = m.process(
        time, level, lambda x: x, independent(0.3), guide=Guide(data, 0.2**2 + 0 * data)
    )
    m.observe(data, normal(x, 0.2))
    found = Refits(m.finish(), np.random.default_rng(1)).with_prior("level", normal(0, 3))
    steps = 0.3**2 * np.minimum.outer(range(6), range(6)) + 0.2**2 * np.eye(6)
    wide, narrow = (stats.multivariate_normal(cov=steps + sd**2).logpdf(y) for sd in (3, 0.5))
    assert found.log_factor == pytest.approx(wide - narrow, abs=0.05)


def test_a_late_start_is_told_what_to_do():
    evidence = StartEvidence("D", (1990, 2020), earlier_share=1, first_share=1)
    (found,) = replace(evidence, opening=1950).warnings()
    assert "before that year. Start in 1950, where the catch record does, or else" in found.message
    (found,) = evidence.warnings()
    assert "Start in" not in found.message and list(found.remedy.priors) == ["D"]


def test_retries_notes_and_another_backend_s_mode_reach_the_headline():
    attempts = [AttemptRecord(faults=["3 divergent transitions"]), AttemptRecord()]
    fits = [
        Fit("a", "stan", "optimum", attempts=attempts),
        Fit("a", "pymc", "optimum", warnings=[Caveat("other-mode", "Style there.")]),
    ]
    results = Results("", {"notes": ["column 4 is left out"]}, [Scenario("a")], fits)
    lines = answers(results)[-1].lines
    assert [line.partition(":")[0] for line in lines] == ["other-mode", "retried", "data"]
    assert "stan took 2 attempts" in lines[1] and "3 divergent" in lines[1]
    assert "column 4 is left out" in lines[2]
