"""What the page says and draws, on made-up draws whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest

from tests.report import pages
from zoo.analysis import tables
from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.checks.predictive import Predictions
from zoo.analysis.criteria import averaging
from zoo.analysis.criteria.information import Criterion
from zoo.analysis.diagnostics import summary
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.results import AttemptRecord, Checks, Fit, Results, Scenario
from zoo.analysis.survey import without_draws
from zoo.analysis.variables import Variable
from zoo.report.document import Section
from zoo.report.figures import parameters, trajectories
from zoo.report.figures.canvas import Theme
from zoo.report.notation import Notation
from zoo.report.pages.comparison import lay_out
from zoo.report.sections import priors
from zoo.report.sections.timing import add_timing
from zoo.report.verdicts import answers
from zoo.spec.axes import Axis
from zoo.spec.statements import Chart

DRAWS = 2000
STUCK = Diagnosis(["R-hat is 2 for K"])


def fit(scenario, backend, status=2.0, years=(2001, 2002), method="importance", **fields):
    """B/Bmsy is near `status` and F/Fmsy near its inverse, in the past and a year ahead."""
    rng, ahead = np.random.default_rng(list(backend.encode())), years[-1] + 1

    def group(axis):
        noise = rng.lognormal(0, 0.05, (1, DRAWS, axis.size))
        return {"B_Bmsy": Variable(status * noise, axis), "F_Fmsy": Variable(noise / status, axis)}

    posterior = group(Axis("year", "", years, years=years))
    projection = group(Axis("level_year", "", (f"0,{ahead}",), years=(ahead,), series=("0",)))
    projection["catch"] = projection["B_Bmsy"]
    projection["B_Bmsy_after"] = replace(projection["B_Bmsy"], axis=Axis("level", "", (0,)))
    groups = {"posterior": posterior} | ({} if method == "optimum" else {"projection": projection})
    fields.setdefault("diagnosis", Diagnosis(min_ess_bulk=DRAWS))
    table = summary.of_resample(posterior, DRAWS)
    return Fit(scenario, backend, method, summary=table, groups=groups, **fields)


def results(*fits, **special):
    common = {"levels": [CatchLevel(12_450.0)], "charts": [Chart("", ("B_Bmsy",))]}
    scenarios = [
        Scenario(name, "", name, {"weights": "stacking"}, **common, **special.get(name, {}))
        for name in dict.fromkeys(each.scenario for each in fits)
    ]
    return Results("", {}, scenarios, list(fits))


def text(found):
    page = lay_out(found)
    for picture in page.pictures():
        picture.drawn = b""
    return pages.text_of(page.html(""))


def picture(found, file):
    return next(each for each in lay_out(found).pictures() if each.file == file)


def test_a_fit_that_did_not_converge_has_no_part_in_the_kobe_plots_of_scenarios():
    found = results(
        fit("a", "x"), fit("a", "y", 0.5, diagnosis=STUCK), fit("b", "y", 0.5, diagnosis=STUCK)
    )
    panels = picture(found, "kobe.png").drawing()
    assert [each.get_title() for each in panels.axes] == ["a", "b (not converged)"]
    assert [each.get_text() for each in panels.axes[0].texts] == ["100%", "0%", "0%", "0%"]
    labels = [each.get_text() for each in panels.figure.legends[0].get_texts()]
    assert labels[:2] == ["x", "y (not converged)"]


@pytest.mark.parametrize("lost", [np.nan, np.inf, -np.inf])
def test_a_draw_that_is_not_finite_counts_as_collapsed_wherever_a_risk_is_given(lost):
    healthy = fit("a", "x")
    for group in healthy.groups.values():
        for name, variable in group.items():
            variable.values[0, : DRAWS * (3 if name == "F_Fmsy" else 1) // 5] = lost
    healthy.summary = summary.of_resample(healthy.posterior, DRAWS)
    found = results(healthy)
    (status,) = found.statuses(found.scenarios[0])
    assert (status.p_overfished, status.p_overfishing) == (0.2, 0.6)
    assert status.B_Bmsy[1] == 0 and status.F_Fmsy[:2] == [np.inf, pytest.approx(0.5, abs=0.05)]
    for table in (tables.kobe2(found), tables.all_tables(found)["catch_options"]):
        assert list(table[["p_overfished", "p_overfishing"]].iloc[0]) == [0.2, 0.6]
    assert list(tables.kobe2(found)["p_green"]) == [0.4]
    (axes,) = picture(found, "a.kobe.png").drawing().axes
    assert [each.get_text() for each in axes.texts] == ["40%", "0%", "40%", "20%"]
    assert 1.9 < axes.lines[-1].get_xdata()[0] < 2
    (surveyed,) = without_draws(healthy).last_statuses
    assert surveyed.B_Bmsy[1] == 0 and surveyed.F_Fmsy[0] == np.inf


def test_projections_are_compared_only_where_agreement_is():
    said = text(results(fit("a", "x"), fit("a", "y", 0.5, diagnosis=STUCK), fit("a", "z")))
    assert "of x and z differ by at most 0.0 percentage points" in said and "catch 12,450" in said
    mixed = results(fit("m", "x"), fit("m", "y", 0.5), m={"average_of": ["a", "b"]})
    assert "percentage points" not in text(mixed)


def test_the_status_names_its_scenario_and_one_that_failed():
    lines = answers(results(fit("a", "x"), Fit("b", "x", "hmc", failure="no memory")))[1].lines
    assert lines[0].startswith("a, 2002: ") and lines[2].endswith("no sampler converged: b.")


def test_the_status_is_not_said_to_pool_a_peel_s_disagreement():
    fits = fit("a", "x"), fit("peel", "x"), fit("peel", "y", 0.5)
    assert "different statuses" not in str(answers(results(*fits, peel={"peel_of": "a"}))[2])
    assert "different statuses" in str(answers(results(*fits))[2])


def test_scenarios_that_differ_in_their_last_year_alone_tell_one_story():
    status = answers(results(fit("a", "x"), fit("b", "x", years=(2001, 2002, 2003))))[1]
    assert "in each scenario's last year the stock was probably not" in status.verdict


def test_an_average_of_fits_that_end_in_different_years_has_no_projection():
    members = [fit("a", "x"), fit("b", "x", years=(2001, 2002, 2003))]
    mixed = averaging.mix([each.projection for each in members], [np.arange(10)] * 2)
    average = fit("m", "x")
    average.groups["projection"] = mixed
    found = results(*members, average, m={"average_of": ["a", "b"]})
    for table in (tables.kobe2(found), tables.catch_options(found)):
        assert list(table["scenario"]) == ["a", "b"]
    assert "its members end in different years" in text(found)


def test_a_criterion_that_one_scenario_has_is_not_the_best():
    criteria = {name: Criterion(name, 1.0) for name in ("aic", "waic")}
    other = {"waic": Criterion("waic", 5.0)}
    said = text(results(fit("a", "x", criteria=criteria), fit("b", "x", criteria=other)))
    assert said.count("differencebest") == 1


def test_an_estimate_on_a_boundary_is_named_and_does_not_flatten_the_posterior():
    edge = Diagnosis(remarks=["K is at its upper boundary"])
    found = results(fit("a", "x"), fit("a", "ml", 1e4, method="optimum", diagnosis=edge))
    assert "In ml, K is at its upper boundary." in text(found)
    chart = picture(found, "a.series-B_Bmsy.png")
    assert "far above the rest: ml" in chart.caption and chart.drawing().axes[0].get_ylim()[1] < 3
    assert picture(found, "a.intervals.png").drawing().axes[0].get_xlim()[1] < 3


def test_a_prior_of_few_distinct_draws_is_smooth_and_called_rough():
    drawn = fit("a", "x")
    few = np.repeat(np.random.default_rng(0).normal(size=100), 40).reshape(1, -1, 1)
    drawn.groups["prior"] = {"r": Variable(few)}
    drawn.posterior["r"] = Variable(few[:, ::40])
    section = Section("")
    priors.add_prior_table(section, drawn, Notation())
    assert "rest on about 100 distinct draws" in section.html("")
    priors.add_prior_table(section, replace(drawn, checks=Checks(prior_is_whole=False)), Notation())
    assert "leaves them out" in section.html("")
    (area,) = parameters.densities([drawn], ["r"], Theme(["x"])).axes[0].collections
    x, y = area.get_paths()[0].vertices.T
    heights = y[y > 0][np.argsort(x[y > 0])]
    assert max(heights[[0, -1]]) < 0.01 * heights.max()
    assert heights.max() == pytest.approx(0.4, abs=0.08)


def test_a_collapsed_prior_predictive_band_leaves_the_data_in_view():
    band = np.log([[1e-66] * 2, [0.5] * 2, [20] * 2]).tolist()
    record = Predictions([1, 2], ["", ""], "log_I", "", [0, 0], fitted=band, predicted=band)
    drawn = Fit("a", "x", "hmc", checks=Checks(prior_observations=[record]))
    lower, upper = trajectories.fitted([drawn], 0, Theme(["x"]), prior=True).axes[0].get_ylim()
    assert 1e-4 < lower < 1e-3 and 20 < upper < 100


def test_repeated_draws_count_once_and_a_point_mass_does_not():
    draws = np.random.default_rng(0).normal(size=100)
    assert parameters.distinct_draws(np.repeat(draws, 40)) == pytest.approx(100)
    assert parameters.distinct_draws(np.maximum(draws, 0)) == pytest.approx(100)
    assert parameters.distinct_draws(np.maximum(np.arange(4000), 200)) == pytest.approx(4000)


def timing_of(*fits):
    """The rows of the section's tables, and the length of each bar by panel and backend."""
    section, found = Section(""), results(*fits)
    add_timing(section, found, Theme(found.backends))
    tables = [part["rows"] for kind, part in section.blocks if kind == "table"]
    drawn = [part.drawing().axes for kind, part in section.blocks if kind == "figure"]
    bars = {
        (axes.get_title("left") or axes.get_title(), name.get_text()): bar.get_width()
        for panels in drawn
        for axes in panels
        for name, bar in zip(axes.get_yticklabels(), axes.patches, strict=True)
        if bar.get_width()
    }
    return ["|".join(cell.text for cell in row) for rows in tables for row in rows], bars


def test_each_scenario_has_its_own_costs_and_only_sound_samplers_are_rated():
    def costing(scenario, backend, cpu, method="mcmc", **fields):
        thinned = [AttemptRecord({"thin": 100})]
        costs = dict(build_seconds=0.0, sample_seconds=1.0, cpu_seconds=cpu, cores=2)
        return fit(scenario, backend, method=method, attempts=thinned, **costs, **fields)

    rows, bars = timing_of(
        costing("a", "x", 4.0, evaluations=50_000),
        costing("a", "stuck", 0.1, diagnosis=replace(STUCK, min_ess_bulk=900), evaluations=9),
        costing("a", "rough", 0.1, "approximate", evaluations=9),
        costing("b", "x", 40.0),
        costing("b", "weighed", 8.0, "importance"),
    )
    assert bars == {("a", "x"): 500, ("b", "x"): 50, ("b", "weighed"): 250}
    assert {
        "a|x|0.0|1.0|4.0|50,000|100|2",
        "b|x|0.0|1.0|40.0|\u2013|100|2",
        "a|stuck||none: not converged|\u2013",
        "a|rough||none: an approximation|\u2013",
    } <= set(rows)
    assert [float(each) for each in rows[5].split("|")[-2:]] == [500, 40]


def test_a_fit_with_no_processor_time_is_rated_by_the_clock_or_not_at_all():
    old = fit("a", "x", sample_seconds=2.0)
    assert timing_of(old)[1] == {("a", "x"): 1000}
    assert timing_of(old, fit("a", "y", sample_seconds=2.0, cpu_seconds=4.0))[1] == {
        ("a", "y"): 500
    }
    assert timing_of(replace(old, diagnosis=STUCK))[1] == {}


def test_the_headline_says_when_it_rests_on_an_approximation():
    def warns(*fits):
        return [a.question for a in answers(results(*fits)) if "approximation" in " ".join(a.lines)]

    rough, exact = fit("a", "rough", method="approximate"), fit("a", "exact")
    assert warns(rough) == ["Did each fit converge?", "What is the stock's status?"]
    assert warns(rough, exact) == ["Did each fit converge?"] and warns(exact) == []
