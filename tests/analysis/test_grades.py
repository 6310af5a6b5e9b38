"""Checks and grades, on made-up fits whose faults are known."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from tests.helpers import ROOT, stock
from tests.report import pages
from zoo.analysis import sensitivity, tables
from zoo.analysis.checklist import outcomes
from zoo.analysis.checks import statistics
from zoo.analysis.checks.predictive import Forecast, Predictions
from zoo.analysis.diagnostics import summary
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.grades import graded
from zoo.analysis.results import Checks, Fit, Results, Scenario
from zoo.analysis.variables import Variable
from zoo.analysis.warnings.caveats import Caveat, Remedy
from zoo.benchmarks import official
from zoo.config.comparison import Request
from zoo.report.pages.comparison import lay_out
from zoo.report.verdicts import answers
from zoo.spec import lognormal, normal
from zoo.spec.axes import Axis

YEARS, DRAWS = np.arange(1991, 2021), 1000
ALTERNATING = 0.1 * (-1.0) ** np.arange(len(YEARS))
IN_TWO_RUNS = np.where(YEARS < 2006, 0.1, -0.1)


def record(*residuals):
    """Indices that lie this far from a fit of 0."""
    observed = np.concatenate(residuals).tolist()
    names = [f"i{n}" for n, each in enumerate(residuals) for _ in each]
    years = [float(year) for each in residuals for year in YEARS[: len(each)]]
    band = [[0.0] * len(observed)] * 3
    return Predictions(years, names, "log_I", "the index", observed, band, band)


def fit(scenario="a", backend="x", depletion=0.7, fishing=0.6, peeled=0, **fields):
    """A converged fit that passes every check, but for what is changed."""
    years = tuple(YEARS[: len(YEARS) - peeled].tolist())
    axis, rng = Axis("year", "", years, years=years), np.random.default_rng([*backend.encode()])
    levels = {"depletion": depletion, "B_Bmsy": 2 * depletion, "F_Fmsy": fishing}
    posterior = {
        name: Variable(level * rng.lognormal(0, 0.1, (1, DRAWS, axis.size)), axis)
        for name, level in levels.items()
    }
    known = {
        "method": "importance",
        "diagnosis": Diagnosis(min_ess_bulk=DRAWS, prior_score=0, **fields.pop("found", {})),
        "checks": Checks([record(ALTERNATING[: len(years)])]),
        "summary": summary.of_resample(posterior, DRAWS),
    }
    return Fit(scenario, backend, groups={"posterior": posterior}, **known | fields)


def results(*fits, **special):
    names = dict.fromkeys(each.scenario for each in fits)
    scenarios = [Scenario(n, "", n, {"weights": "equal"}, **special.get(n, {})) for n in names]
    return Results("", {}, scenarios, list(fits))


def with_peels(predicted=ALTERNATING, faults=(), **levels):
    peels = [fit(f"a to {2020 - n}", peeled=n, **levels) for n in range(1, 6)]
    for n, peel in enumerate(peels, 1):
        peel.checks.forecast = Forecast(2021.0 - n, {"i0": predicted[-n]})
    peels[0].diagnosis.faults = list(faults)
    return results(fit(), *peels, **{each.scenario: {"peel_of": "a"} for each in peels})


def status_answer(found):
    return next(each for each in answers(found) if "status" in each.question)


def warned(kind, remedy=None):
    return {"warnings": [Caveat(kind, "Look.", remedy)]}


@pytest.mark.parametrize(
    ("changes", "grade", "reasons"),
    [
        ({}, "sound", ""),
        ({"depletion": 1.2}, "sound", ""),
        (warned("retried"), "sound", ""),
        (warned("projection"), "sound", ""),
        ({"found": {"floor_share": 0.5, "collapsed_share": 0}}, "sound", ""),
        ({"found": {"faults": ["R-hat is 2"]}}, "do not quote", "not-converged"),
        ({"depletion": 1.3}, "do not quote", "implausible"),
        (warned("collapse"), "do not quote", "collapse"),
        ({"found": {"floor_share": 0.5}}, "do not quote", "floor"),
        (warned("start-depletion"), "doubtful", "start-depletion"),
        ({"fishing": 0.1}, "doubtful", "no-contrast"),
        ({"checks": Checks([record(IN_TWO_RUNS)])}, "doubtful", "misfit"),
        ({"diagnosis": Diagnosis(min_ess_bulk=DRAWS)}, "doubtful", "unchecked"),
        ({"method": "approximate"}, "doubtful", "approximation"),
        ({"method": "optimum"}, "doubtful", "point-estimate"),
        ({"depletion": 1.3, **warned("other-mode")}, "do not quote", "implausible; other-mode"),
    ],
)
def test_each_fault_has_its_grade_in_the_table_and_the_headline(changes, grade, reasons):
    found = results(fit(**changes))
    (row,) = tables.status(found).itertuples()
    assert (row.grade, row.reasons, bool(row.next)) == (grade, reasons, grade != "sound")
    answer = status_answer(found)
    assert answer.verdict.startswith(f"Grade: {grade}.")
    assert ("overfished" in str(answer)) == (grade != "do not quote")


def test_the_next_step_treats_the_cause_of_an_implausible_size():
    remedy = Remedy(stock_priors=True, text="Add `--stock-priors`.")
    (row,) = tables.status(results(fit(depletion=2, **warned("start-depletion", remedy)))).iloc
    assert row["next"].endswith(remedy.text) and json.loads(row["remedy"]) == remedy.arguments


def test_backends_that_disagree_lower_the_grade_by_how_much_it_matters():
    def grade(**other):
        return graded(results(fit(), fit(backend="y", **other)))[0].grade

    assert (grade(), grade(fishing=0.5), grade(fishing=1.5)) == (
        "sound",
        "doubtful",
        "do not quote",
    )
    assert grade(fishing=1.5, found={"faults": ["stuck"]}) == "sound"


def test_an_average_is_no_better_than_its_worst_member():
    fits = fit(), fit("b", depletion=1.5), fit("m", method="mixture", checks=Checks())
    found = results(*fits, m={"average_of": ["a", "b"]})
    assert [each.grade for each in graded(found)] == ["sound", "do not quote", "do not quote"]
    assert graded(found)[2].why.endswith("(in b).")
    assert "do not quote for b and m. By a, in 2020 the stock" in status_answer(found).verdict


def test_checks_that_were_not_run_are_never_passed():
    table = tables.checks(results(fit())).set_index("check")["passed"]
    assert table[["mohns-rho", "mase"]].isna().all() and table["runs-test"]
    partial = tables.checks(with_peels(faults=["stuck"])).query("check in ('mohns-rho', 'mase')")
    assert partial["passed"].isna().all() and "1 of 5 peels" in partial["note"].iloc[0]
    assert tables.checks(with_peels())["passed"].fillna(False).all()


def test_a_retrospective_pattern_reaches_the_top_and_each_peel_has_a_colour():
    found = with_peels(depletion=0.7 * 1.36)
    rho = tables.checks(found).query("check == 'mohns-rho'").set_index("subject")
    assert rho["value"].tolist() == pytest.approx([0.36, 0], abs=0.01)
    assert rho["passed"].tolist() == [False, True]
    assert tables.status(found)[["grade", "reasons"]].iloc[0].tolist() == [
        "doubtful",
        "retrospective",
    ]
    assert "retrospective" in set(tables.warnings(found)["kind"])
    page = lay_out(found)
    for name in ("a.retrospective.png", "a.hindcast.png"):
        axes = next(each for each in page.pictures() if each.file == name).drawing().axes[0]
        assert len({line.get_color() for line in axes.lines}) == 6
    for picture in page.pictures():
        picture.drawn = b""
    top = pages.text_of(page.html("")).partition("Checks, passed and failed")[0]
    assert "Failed: Mohn" in top and "0.36" in top


def test_a_mase_over_1_fails_and_counts_only_beyond_chance():
    erratic = ALTERNATING + np.resize([0.6, 0.05, 0.4, 0, 0.1], len(YEARS))
    for predicted, grade in ((erratic, "sound"), (ALTERNATING + 0.5, "doubtful")):
        found = with_peels(predicted)
        (row,) = tables.checks(found).query("check == 'mase'").itertuples()
        assert row.value == pytest.approx(np.abs(predicted - ALTERNATING)[-5:].mean() / 0.2)
        assert not row.passed and graded(found)[0].grade == grade
        assert "Failed: MASE" in str(answers(found))


def test_eight_sound_indices_often_fail_a_check_and_seldom_lower_the_grade():
    rng, failed, counted, trials = np.random.default_rng(1), 0, 0, 150
    for _ in range(trials):
        own = [record(*rng.normal(0, 0.15, (8, len(YEARS))))]
        checks = outcomes.of_runs(own, []) + outcomes.of_conflict(own, [])
        failed += any(each.passed is False for each in checks)
        counted += any(each.counts for each in checks)
    assert failed > stats.binom.ppf(0.001, trials, 1 - 0.96**8)
    assert counted <= stats.binom.ppf(0.999, trials, outcomes.LEVEL) < failed


def test_an_index_that_drifts_is_named_with_its_factor():
    rising = np.log(3) * np.linspace(0, 1, len(YEARS))
    noise = np.random.default_rng(1).normal(0, 0.02, (5, len(YEARS)))
    checks = outcomes.of_conflict([record(*noise[:4], noise[4] + rising, noise[0, :3])], [])
    assert [each.passed for each in checks] == [True] * 4 + [False, None]
    assert checks[4].counts and checks[4].value == pytest.approx(3, rel=0.05)
    (one_sided,) = outcomes.of_runs([record(0.2 + ALTERNATING)], [])
    assert one_sided.counts and one_sided.value == stats.binomtest(0, len(YEARS)).pvalue


def test_the_statistics_are_scipy_s():
    rng = np.random.default_rng(2)
    values, p = rng.normal(0.3, 1, len(YEARS)), rng.uniform(0, 0.4, 20) ** 2
    line = stats.linregress(YEARS, values)
    assert statistics.drift(YEARS, values) == pytest.approx((29 * line.slope, line.pvalue))
    expected = stats.ttest_1samp(values, 0, alternative="greater").pvalue
    assert statistics.p_of_mean_above_zero(values) == pytest.approx(expected)
    real = (stats.false_discovery_control(p) < 0.05).tolist()
    assert statistics.beyond_chance([*p, np.nan], 0.05) == [*real, False] and 0 < sum(real) < 20


def two_stocks(m, stock):
    unit = m.axis("unit", "S", ["A", "B"], letter="s")
    year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
    b = m.parameter("b", lognormal(1, 0.3), over=unit)
    C = m.data("C", stock.catch / 10000, year)
    m.observe(m.data("y", [0.4, 1.6], unit), normal(b, 0.1))
    m.report("B_Bmsy", b * (1.2 - 0.3 * C))
    m.report("depletion", b * (1.2 - 0.3 * C))
    m.report("F_Fmsy", C / b)


@pytest.mark.usefixtures("no_workers")
def test_each_of_a_model_s_stocks_has_its_own_status_and_grade(tmp_path):
    asked = {"model": two_stocks, "backends": ["sir"], "quiet": True}
    result = zoo.compare(report=False, out=tmp_path / "one", **asked)
    medians = result.summary.set_index("variable")["median"]
    for status in (result.status, zoo.load(result.folder).status):
        assert status[["stock", "year"]].to_numpy().tolist() == [["A", 2024], ["B", 2024]]
        assert status["B_Bmsy"].tolist() == [medians[f"B_Bmsy[{s},2024]"] for s in "AB"]
        assert status["grade"].tolist() == ["doubtful", "do not quote"]
    assert "A? Grade: doubtful. Taken at face value, in 2024 the stock was probably o" in repr(
        result
    )
    assert "Why: No check of how well the model follows the data could be made." in repr(result)
    assert result.checks.query("check == 'runs-test'")["note"].tolist() == [
        "no fitted series is at hand"
    ]

    table = zoo.survey(stock().assign(stock="s"), out=tmp_path / "all", **asked)
    assert table["stock"].tolist() == ["s: A", "s: B"]
    kept = pd.read_csv(tmp_path / "all" / "status.csv")
    assert kept["grade"].tolist() == table["grade"].tolist() == ["doubtful", "do not quote"]


@pytest.mark.usefixtures("no_workers")
def test_stocks_that_share_one_catch_are_each_projected_under_it(tmp_path):
    asked = {"model": two_stocks, "backends": ["sir"], "quiet": True, "report": False}
    result = zoo.compare({"projection": {"years": 3, "catches": [5000]}}, out=tmp_path, **asked)
    b = result.summary.set_index("variable").loc[["b[A]", "b[B]"], "median"]
    assert result.catch_options["stock"].tolist() == ["A", "B"]
    assert result.catch_options["B_Bmsy"].tolist() == pytest.approx(b * (1.2 - 0.3 * 0.5))
    assert result.kobe2["p_overfished"].round(2).tolist() == [1] * 3 + [0] * 3
    with pytest.raises(zoo.InputError, match="share one catch, which cannot give each its own F"):
        zoo.compare({"projection": {"f_fractions": [1]}}, **asked)


def test_draws_from_elsewhere_are_unchecked_and_their_depletion_is_worked_out(tmp_path):
    rng = np.random.default_rng(1)
    levels = {"K": 100, "B[2000]": 140, "B_Bmsy[2000]": 2.8, "F_Fmsy[2000]": 0.3}
    draws = pd.DataFrame({n: v * rng.lognormal(0, 0.1, 2000) for n, v in levels.items()})
    draws.assign(chain=np.repeat([1, 2], 1000)).to_csv(tmp_path / "draws.csv", index=False)
    (row,) = zoo.diagnose(tmp_path / "draws.csv", out=tmp_path / "out").status.itertuples()
    assert row.reasons == "implausible; unchecked"
    assert row.depletion == pytest.approx(np.median(draws["B[2000]"] / draws["K"]))


@pytest.mark.parametrize("folder", ["format-1", "release-0.1/comparison"])
def test_an_earlier_release_s_folder_is_graded_from_what_it_holds(folder):
    result = zoo.load(ROOT / "tests" / "stored" / folder)
    assert len(result.status) and result.checks["passed"].any()
    assert ("unchecked" in result.status["reasons"][0]) == (folder == "format-1")


def test_the_official_figures_are_counted_at_the_first_fit_and_the_last():
    columns = ["stock", "round", "official", "F_Fmsy", "lower", "upper", "grade"]
    rows = [
        ["a", 0, 2.0, 0.5, 0.2, 1.0, "do not quote"],
        ["b", 0, 0.5, 1.5, 0.4, 2.0, "sound"],
        ["a", 1, 2.0, 1.5, 1.0, 2.5, "sound"],
    ]
    table = official.against_official(pd.DataFrame(rows, columns=columns))
    counts = table.set_index(["fits", "grade"])[["stocks", "found", "false_alarms", "in_interval"]]
    assert counts.loc["defaults", "all"].tolist() == [2, 0, 1, 1]
    assert counts.loc[official.ADVISED, "sound"].tolist() == [2, 1, 1, 2]
    first = official.following(Request(), Remedy(stock_priors=True, priors={"r": 1}))
    then = official.following(first, Remedy(priors={"K": 2}))
    assert then.stock_priors and then.priors == {"r": 1, "K": 2}


@pytest.mark.parametrize("depletion", [0.7, 1.5])
def test_a_section_of_figures_says_when_they_are_not_to_be_quoted(depletion):
    parts = {
        s.title: s
        for kind, s in lay_out(results(fit(depletion=depletion))).blocks
        if kind == "section"
    }
    for title in ("Estimates", "Over time"):
        assert ("only for tracing" in str(parts[title].blocks[0])) == (depletion > 1.25)


def test_a_fit_that_did_not_converge_does_not_pass_its_checks():
    found = results(fit(found={"faults": ["stuck"]}))
    (answer,) = (each for each in answers(found) if "checks" in each.question)
    assert answer.verdict.startswith("Unknown") and "did not converge" in answer.lines[0]
    assert set(tables.checks(found).dropna(subset="passed")["note"]) == {outcomes.UNSETTLED}


def test_a_refit_that_favours_a_collapsed_stock_cannot_show_that_the_status_holds():
    def check(**changes):
        found = results(fit(), fit("b", **changes), b={"refit_of": "a", "alternative": "wider"})
        (made,) = (each for each in graded(found)[0].checks if each.kind == "sensitivity")
        return made.passed, sensitivity.table(found)["note"].iloc[-1]

    assert check() == (True, "")
    assert check(**warned("collapse")) == (None, outcomes.ON_FLOOR)
    assert check(depletion=0.01, **warned("collapse")) == (False, outcomes.ON_FLOOR)


def test_the_table_has_the_effective_sample_size_that_the_fault_gives():
    found = results(fit(found={"faults": ["tail ESS is 399 for K"], "min_ess_tail": 399.6}))
    (part,) = (s for kind, s in lay_out(found).blocks if kind == "section" and "Converg" in s.title)
    assert "'399'" in str(part.blocks) and "'400'" not in str(part.blocks)


def test_a_survey_prints_each_status_with_its_grade(tmp_path, monkeypatch, capsys):
    from zoo.analysis.survey import SurveyRow, survey_table
    from zoo.cli import studying
    from zoo.cli.parser import make_parser

    table = survey_table([SurveyRow("cod", fit(depletion=2)), SurveyRow("hake", fit())])
    monkeypatch.setattr("zoo.config.survey.read_survey", lambda *_: Scenario("s"))
    monkeypatch.setattr("zoo.studies.survey.survey", lambda *_: table)
    studying.survey(make_parser().parse_args(["survey", "stocks.csv", "--out", str(tmp_path)]))
    _, cod, hake, *_ = capsys.readouterr().out.splitlines()
    assert "do not quote" in cod and "sound" in hake
