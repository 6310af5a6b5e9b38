"""The refits of `[checks] sensitivity`: what they change, and what is said of them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.helpers import comparison, gears, two_indices
from zoo.analysis import sensitivity
from zoo.analysis.advice.status import LastStatus
from zoo.analysis.checklist.outcomes import of_refit
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.grades import graded
from zoo.analysis.results import Results
from zoo.comparison.building import build_models
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.models.production import growth_rate, surplus_production
from zoo.report.document import Section
from zoo.report.figures.canvas import Theme
from zoo.report.sections.sensitivity import add_sensitivity
from zoo.spec.simulate import simulate

ASKED = {"checks": {"sensitivity": True}}


def planned(*args, backends=("stan",), **scenario):
    source = comparison(*args, **scenario) | ASKED
    plan = make_plan(read_comparison(Request(source, backends=list(backends))))
    return plan, {plan.scenario(job.scenario).alternative: job for job in plan.jobs}


def prior_of(job, name):
    return simulate(job.model, np.random.default_rng(0), 4000)[name]


def test_each_refit_changes_one_thing_on_one_backend():
    plan, jobs = planned(
        data=two_indices(),
        backends=["laplace", "stan", "pymc"],
        timing={"b": 0.5},
        priors={"sigma[b]": 0.1},
    )
    assert [job.sampler.name for job in plan.jobs[3:]] == ["stan"] * 6
    assert np.ptp(prior_of(jobs["first depletion freed"], "D")) == pytest.approx(0.9, abs=0.01)
    for name, sd in (("r", 1.0), ("K", 1.4)):
        before, after = (np.log(prior_of(jobs[a], name)) for a in ("", f"wider prior on {name}"))
        assert (after.mean(), after.std()) == pytest.approx((before.mean(), sd), abs=0.06)
    kept = jobs["without b"].model.data["log_I"]
    assert kept == pytest.approx(np.log(two_indices()["cpue_a"].dropna()))


def test_an_index_that_is_left_out_leaves_its_groups_and_its_timing():
    data = two_indices().assign(cpue_c=lambda table: 3 * table["cpue_a"] ** 0.9)

    def settings(without):
        groups = {"q_groups": {"g": ["a", "b"]}, "sigma_groups": {"b": ["b", "c"]}}
        kept = {
            key: {name: [each for each in own if each != without] for name, own in table.items()}
            for key, table in groups.items()
        }
        return kept | {"timing": {n: f for n, f in {"a": 0.2, "b": 0.5}.items() if n != without}}

    plan, jobs = planned(data=data, **settings(""))
    assert not plan.scenarios[0].left_out
    for name in "abc":
        source = comparison(
            data=data.drop(columns=data.filter(regex=f"_{name}$")), **settings(name)
        )
        ((*_, by_hand),) = build_models(read_comparison(Request(source)))
        refit = replace(jobs[f"without {name}"].model, settings={})
        assert refit.fingerprint() == replace(by_hand, settings={}).fingerprint()


@pytest.mark.parametrize(
    ("model", "scenario", "curve"),
    [
        ("schaefer", {}, "Fox's curve"),
        ("schaefer", {"priors": {"r": {"dist": "gamma", "mean": 0.3, "cv": 0.4}}}, "Fox's curve"),
        ("fox", {"resilience": "low"}, "Schaefer's curve"),
        ("pella-tomlinson", {"priors": {"Bmsy_K": 0.4, "r": 0.9}}, "Schaefer's curve"),
    ],
)
def test_another_curve_keeps_the_prior_on_fmsy(model, scenario, curve):
    _, jobs = planned(model, **scenario)
    before, after = (np.quantile(prior_of(jobs[a], "Fmsy"), [0.1, 0.9]) for a in ("", curve))
    assert after == pytest.approx(before, rel=0.01)


def test_what_does_not_apply_is_left_out_with_a_word():
    def fox(m, stock):
        r = growth_rate(m, 2)
        surplus_production(m, stock, lambda P: r * P * (1 - P), Pmsy=0.5, Fmsy=r / 2)

    plan, _ = planned(fox, priors={"D": {"dist": "uniform", "lower": 0.1, "upper": 1}})
    assert plan.scenarios[0].left_out == {
        "first depletion freed": "the scenario is so already",
        "another curve": "the model is not one of zoo's own curves",
        "each index left out": "there is no other",
    }
    plan, _ = planned("mhi", gears())
    assert len(plan.jobs) == 1 and "no stock status" in plan.config_warnings[0]


def test_a_crossing_counts_only_if_the_risk_changes_much():
    def status(median, risk):
        return LastStatus([median, 0, 9], [0.5, 0, 9], p_overfished=risk, p_overfishing=0.1)

    def judged(refit):
        found = of_refit("a", status(1.02, 0.45), refit)
        return found.passed, found.counts

    assert judged(status(2.0, 0.01)) == (True, False)
    assert judged(status(0.98, 0.55)) == (False, False)
    assert judged(status(0.6, 0.9)) == (False, True)
    assert judged(None) == (None, False)


@pytest.mark.usefixtures("fakes", "no_workers")
def test_refits_are_saved_resumed_and_reach_the_tables_and_the_grade(tmp_path):
    def run():
        source = comparison() | ASKED
        return zoo.compare(source, backends=["fake-quick"], draws=100, out=tmp_path, report=False)

    result = run()
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("draws/*")}
    run()
    assert len(saved) == 5 and saved == {path: path.stat().st_mtime_ns for path in saved}
    table = pd.read_csv(tmp_path / "sensitivity.csv").set_index("alternative")
    summary = result.summary.set_index(["scenario", "variable"])["median"]
    own = summary["schaefer (Fox's curve)", "B_Bmsy[2000]"]
    assert table.loc["Fox's curve", "B_Bmsy"] == pytest.approx(own, rel=1e-4)
    assert table.loc["each index left out", "status"] == "left out"
    assert list(result.status["scenario"]) == ["schaefer"]
    pd.testing.assert_frame_equal(zoo.load(tmp_path).sensitivity, result.sensitivity)

    # The same fits, with the first refit's biomass on the other side of Bmsy.
    held = result._results
    base, moved, stuck, *_ = fits = [replace(fit, diagnosis=Diagnosis()) for fit in held.fits]
    for fit, level in ((base, 10.0), (moved, 0.01), (stuck, 0.01)):
        fit.posterior["B_Bmsy"] = replace(
            each := fit.posterior["B_Bmsy"], values=each.values * 0 + level
        )
    stuck.diagnosis.faults.append("R-hat is 2")
    results = Results("", held.data, held.scenarios[:3], fits[:3])
    assert "sensitivity" in graded(results)[0].kinds
    section = Section("")
    add_sensitivity(section, results, results.scenarios[0], Theme.of(results))
    said = section.blocks[0][1]
    assert "refits: first depletion freed." in said and "show nothing: Fox's curve." in said
    assert sensitivity.table(results)["status"][2] == "not converged"
    assert next(section.pictures()).png
