"""What the tables, the headline and the figure say of pairs of fits."""

from dataclasses import replace

import numpy as np

from tests.report.test_claims import DRAWS, fit, picture, results, text
from zoo.analysis import tables
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.cli.fitting import _conclude
from zoo.comparison.building import build_models
from zoo.comparison.plan import describe
from zoo.config.comparison import Request, read_comparison
from zoo.report.verdicts import answers

DIVERGED = Diagnosis(["2 divergent transitions"], min_ess_bulk=DRAWS)


def with_forms(*fits, **forms):
    """Results whose scenarios have these fingerprints and parameterisations."""
    found = results(*fits)
    for each in found.scenarios:
        each.fingerprint, each.settings["parameterisation"] = forms[each.name]
    return found


def test_agreement_claims_only_what_was_tested():
    answer = answers(results(fit("a", "x"), fit("a", "y")))[1]
    assert answer.verdict.endswith(
        "no difference beyond Monte Carlo error was found between x and y."
    )
    assert "tails, and the dependence of pairs" in answer.lines[0]


def test_a_gross_difference_is_in_the_headline_the_terminal_and_a_figure(capsys, tmp_path):
    found = results(fit("a", "x"), fit("a", "y", 2.11, diagnosis=DIVERGED))
    assert list(tables.agreement(found)["verdict"]) == ["undecided"]
    headline = answers(found)[1].verdict
    assert headline.startswith("Undecided") and "differs in location" in headline
    left, _ = picture(found, "disagreement.png").drawing().axes
    assert "ECDF of y minus x" in left.get_title() and abs(left.lines[-1].get_ydata()).max() > 0.3
    for each in found.scenarios:
        each.levels = []
    _conclude(found, tmp_path, strict=False)
    printed = capsys.readouterr().out
    assert headline in printed and "undecided (draws differ)" in printed


def test_lost_dependence_is_drawn_as_each_fit_s_draws_of_the_two_variables():
    x, y = fit("a", "x"), fit("a", "y")
    before = y.posterior["F_Fmsy"]
    shuffled = np.random.default_rng(1).permutation(before.values, axis=1)
    y.posterior["F_Fmsy"] = replace(before, values=shuffled)
    found = results(x, y)
    (row,) = tables.agreement(found).itertuples()
    assert (row.verdict, row.worst_variable[:6], row.other_variable[:6]) == (
        "disagree", "B_Bmsy", "F_Fmsy",
    )  # fmt: skip
    panels = picture(found, "disagreement.png").drawing().axes
    drawn = [np.corrcoef(*axes.lines[0].get_data())[0, 1] for axes in panels]
    assert drawn[0] > 0.999 and abs(drawn[1]) < 0.1


def test_only_parameterisations_of_one_model_are_paired_across_scenarios():
    found = with_forms(
        *(fit("a", "x"), fit("a", "y"), fit("b", "x", 2.2), fit("c", "z"), fit("d", "x")),
        a=("one", "centred"), b=("one", "guided"), c=("one", "guided"), d=("other", "guided"),
    )  # fmt: skip
    table = tables.agreement(found)[["scenario", "backend_a", "scenario_b", "backend_b", "verdict"]]
    assert table.to_numpy().tolist() == [
        ["a", "x", "a", "y", "agree"],
        ["a", "x", "b", "x", "disagree"],
        ["a", "x", "c", "z", "agree"],
    ]
    assert "x on a and x on b: disagree" in text(found)
    assert "pool backends" not in text(found)


def test_scenarios_stored_with_no_fingerprint_are_not_paired():
    assert not with_forms(fit("a", "x"), fit("b", "x"), a=("", "centred"), b=("", "guided")).pairs


def test_a_scenario_s_fingerprint_ignores_only_its_name_and_parameterisation(tmp_path):
    (tmp_path / "stock.csv").write_text(
        "year,catch,cpue\n" + "".join(f"{2000 + n},{90 + n},{50 - n**1.1:.2f}\n" for n in range(12))
    )
    changes = [
        'parameterisation = "centred"',
        'parameterisation = "noncentred"',
        "start = 2001",
        'priors = { r = { dist = "lognormal", median = 0.31, sigma = 0.4 } }',
    ]
    scenarios = (
        f'[[scenarios]]\nname = "s{n}"\nmodel = "fox"\n{each}\n' for n, each in enumerate(changes)
    )
    (path := tmp_path / "forms.toml").write_text('data = "stock.csv"\n' + "".join(scenarios))
    built = build_models(read_comparison(Request(str(path))))
    marks = [describe(recipe, model).fingerprint for recipe, _, model in built]
    assert marks[0] == marks[1] and len(set(marks)) == 3
