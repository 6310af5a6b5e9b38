"""Several stocks in one model, held to each stock's own model and to plain arithmetic."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zoo
from zoo.analysis.advice import risks
from zoo.analysis.advice.projection import project
from zoo.cli import main
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.data.sources import open_stocks
from zoo.models.stock_grid import StockGrid, StockTable
from zoo.spec import exp, log, lognormal, mean, normal
from zoo.spec.evaluate import evaluate, log_terms
from zoo.spec.simulate import simulate
from zoo.spec.statements import Observation

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'shared_growth.py'}:shared_growth"
TABLE = open_stocks("simulated-stocks").together().series
ENDS = {"bay": 2024, "bank": 2024, "firth": 2021, "shelf": 2024, "reef": 2023}
LARGE = {"K": 1e6, "r": 0.4, "tau": 0.05}  # so that no stock collapses


def plan_of(projection=None, model=EXAMPLE, data="simulated-stocks", scenario=(), **rest):
    source = {"data": data, "scenarios": [{"model": model, **dict(scenario)}], **rest}
    source |= {"projection": projection} if projection else {}
    return make_plan(read_comparison(Request(source, backends=["fake-quick"])))


pytestmark = pytest.mark.usefixtures("fakes")


def test_a_stock_s_states_and_likelihood_are_those_of_its_own_model():
    joint = plan_of(priors={"sigma": 0.2, "qK": 1.5, **LARGE}).jobs[0].model
    values = simulate(joint, np.random.default_rng(0), 3)
    (observed,) = joint.of(Observation)
    terms, series = log_terms(observed, values), np.array(observed.value.axis.series)
    for place, (name, stock) in enumerate(TABLE.stocks.items()):
        x = values["x"].reshape(3, -1, 5)[:, stock.years - TABLE.years[0], place]
        seen = stock.observations
        expected = stats.norm.logpdf(seen.log_value, np.log(1.5) + x[:, seen.year_place], 0.2)
        assert terms[:, np.char.startswith(series, name)] == pytest.approx(expected)
        own = np.array(joint.refs["F_Fmsy"].axis.series) == name
        assert values["F_Fmsy"][:, own] == pytest.approx(stock.catch / (1e6 * np.exp(x)) / 0.2)
        assert np.array(joint.refs["F_Fmsy"].axis.years)[own].tolist() == stock.years.tolist()


def test_each_stock_is_projected_from_its_own_last_year_under_its_own_catch():
    tonnes = {name: [100.0 * n] for n, name in enumerate(ENDS, 1)}
    asked = {"years": 3, "catch_fractions": [2], "catches": tonnes, "f_fractions": [0.5]}
    priors = LARGE | {"tau": 1e-9}
    plan = plan_of(asked | {"interim": {"firth": [50_000, 60_000]}}, priors=priors)
    (job,), levels = plan.jobs, plan.scenarios[0].levels
    past = simulate(job.model, np.random.default_rng(0), 2)
    found, doubts = project(
        job.extras.projection_models, {n: past[n] for n in job.model.kept}, (1, 2), 1
    )
    assert not doubts
    series, years = (np.array(getattr(found["B"].axis, each)) for each in ("series", "years"))
    assert [level.stock for level in levels] == [name for name in ENDS for _ in range(3)]
    for number, level in enumerate(levels):
        stock, interim = TABLE.stocks[level.stock], [50_000, 60_000] * (level.stock == "firth")
        later = [2 * stock.catch[-1], *tonnes[level.stock], None][number % 3]
        B, path = 1e6, []
        for catch in [*stock.catch, *interim, later, later, later]:
            path.append(B)
            B += 0.4 * B * (1 - B / 1e6) - (0.1 * B if catch is None else catch)
        own, added = series == str(number), len(interim) + 3
        assert found["B"].pooled[0, own] == pytest.approx(path[-added:], rel=1e-6)
        assert years[own].tolist() == [ENDS[level.stock] + 1 + n for n in range(added)]
    options = risks.catch_options(found, levels).drop_duplicates("stock")
    assert options["year"].tolist() == [2025, 2025, 2024, 2025, 2024]


def test_a_projection_draws_new_errors_where_the_fit_had_padding():
    plan = plan_of({"years": 2, "catch_fractions": [0]}, priors=LARGE)
    (job,) = plan.jobs
    past = simulate(job.model, np.random.default_rng(0), 2000)
    given = {name: past[name] for name in job.model.kept}
    future = job.extras.projection_models[0].run(given, 2000, 1)["B"][:, 2] / 1e6
    errors = np.log(future[:, 1:] / (future + 0.4 * future * (1 - future))[:, :-1])
    assert stats.kstest(errors.ravel(), stats.norm(0, 0.05).cdf).pvalue > 0.001
    assert evaluate(job.model, given)["B"] == pytest.approx(past["B"])  # the draws are untouched


def padded(m, stocks: StockTable):
    d = StockGrid(m, stocks)
    b = m.parameter("b", lognormal(1, 0.3), over=d.stock)
    m.observe(d.log_I, normal(log(d.at_points(b)), 1))
    m.report("B_Bmsy", b + 0 * d.C)
    m.report("F_Fmsy", d.C / b)


def ragged(m, stocks: StockTable):
    d = StockGrid(m, stocks)
    C = d.own_years(d.C)
    e = m.parameter("e", normal(0, 1), over=C.axis, latent=True)
    m.observe(d.log_I, normal(mean(e), 1))
    m.report("B_Bmsy", exp(e))
    m.report("F_Fmsy", C * exp(e))


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"projection": {"catches": [500]}}, "catches: one stock's catch does not suit another"),
        ({"projection": {"interim": [500]}}, "interim: one stock's catch does not suit another"),
        ({"projection": {"catches": {"bay": [1]}}}, "every stock, so 'bank' needs 1"),
        ({"projection": {"interim": {"bey": [1]}}}, "unknown stock 'bey'"),
        ({"projection": {"catches": {"bay": [-1]}}}, "none of them negative"),
        ({"model": padded}, "but the catch of stock bank only from 1995 to 2024"),
        ({"model": ragged, "projection": {"years": 1}}, "e must run over the years and the stocks"),
        ({"stocks": ["bay"]}, "there is only one"),
        ({"stocks": ["bay", "cod"]}, "unknown stock 'cod'"),
        ({"stock": "bay"}, "choose them with --stocks"),
        ({"data": "simulated-stock"}, "there is only one"),
        ({"data": "simulated-gears"}, "no yearly catch and index of several stocks"),
        ({"model": "schaefer", "stocks": ["bay", "reef"]}, "the model takes one stock"),
        ({"scenario": {"indices": ["bay"]}}, "each stock must keep an index .stock bank."),
        ({"scenario": {"start": 2019}}, r"too few; a fit needs 4 \(stock firth\)"),
        (
            {"model": "fox", "data": "simulated-stock", "projection": {"catches": {"a": [1]}}},
            "these data hold one catch",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_before_sampling(asked, cause):
    with pytest.raises(zoo.InputError, match=cause):
        plan_of(**asked)


def test_stocks_with_the_same_years_need_no_cutting():
    plan = plan_of({"years": 2}, padded, scenario={"start": 2000, "end": 2021})
    assert plan.scenarios[0].projected_stocks == list(ENDS)


def test_a_first_comparison_file_names_the_stocks_and_their_own_catches(tmp_path):
    path = tmp_path / "first.toml"
    assert main(["init", "simulated-stocks", "--model", EXAMPLE, "--out", str(path)]) == 0
    top, _, rest = path.read_text().partition("# [projection]")
    path.write_text(f"{top}[projection]" + rest.replace("\n# ", "\n"))
    read = read_comparison(Request(path))
    assert read.projection.by_stock["interim"]["firth"] == [TABLE.stocks["firth"].catch[-1]]
    assert not read.data.remarks and ("cpue", "index cpue") in read.data.roles


def test_a_survey_sends_such_a_model_to_compare():
    with pytest.raises(zoo.InputError, match="fits several stocks together"):
        zoo.survey("simulated-stocks", model=EXAMPLE)


def test_a_last_index_with_no_catch_is_kept_and_gives_no_status():
    reef = TABLE.stocks["reef"]
    open_ended = replace(reef, catch=np.append(reef.catch[:-1], np.nan))
    data = StockTable({"bay": TABLE.stocks["bay"], "reef": open_ended}).to_frame()
    (job,) = plan_of({"years": 1, "catch_fractions": [1]}, data=data, priors=LARGE).jobs
    assert job.model.refs["B_Bmsy"].axis.labels[-1] == "reef,2022"
    assert job.model.of(Observation)[0].value.axis.labels[-1] == "reef,2023"
    past = simulate(job.model, np.random.default_rng(0), 2)
    future = job.extras.projection_models[0].run({n: past[n] for n in job.model.kept}, 2, 1)
    assert future["B"][:, 1, 0] == pytest.approx(
        1e6 * np.exp(past["x"].reshape(2, -1, 2)[:, -2, 1])
    )


def test_peels_and_refits_take_from_each_stock_what_it_has():
    plan = plan_of(checks={"peels": 1, "sensitivity": True}, stocks=["bank", "firth"])
    labels = plan.jobs[1].model.refs["B"].axis.labels
    assert {"bank,2023", "firth,2020"} <= set(labels)
    assert not {"bank,2024", "firth,2021"} & set(labels)
    assert [each.alternative for each in plan.scenarios if each.refit_of] == [
        "first depletion freed",
        "without bank,survey",
        "without bank,trawl",
    ]


@pytest.mark.usefixtures("no_workers")
def test_stocks_with_odd_names_each_get_their_own_advice(tmp_path):
    names = {"bank": "Cod, <b>3NO</b>", "firth": "7"}
    data = TABLE.to_frame().query("stock in @names and year >= 2008").replace({"stock": names})
    asked = {"projection": {"years": 2, "catch_fractions": [1]}, "checks": {"peels": 1}}
    result = zoo.compare(
        asked, data=data, model=EXAMPLE, backends=["fake-quick"], priors=LARGE, chains=2, draws=400,
        report=False, out=tmp_path, quiet=True,
    )  # fmt: skip
    cod, last = names["bank"], data.groupby("stock", sort=False)["catch"].last().tolist()
    for found in (result, zoo.load(tmp_path)):
        assert found.status[["stock", "year"]].to_numpy().tolist() == [[cod, 2024], ["7", 2021]]
        options = found.catch_options[["stock", "year", "catch"]].to_numpy().tolist()
        assert options == [[cod, 2025, last[0]], ["7", 2022, last[1]]]
        assert found.kobe2["year"].tolist() == [2025, 2026, 2022, 2023]
    made = result.checks.dropna(subset="value").groupby("check")["stock"].agg(list)
    assert made["runs-test"] == made["mase"] == [cod, cod, "7"] and made["index-conflict"] == [cod]
    starts = result.warnings.query("kind == 'start-depletion' and scenario == 'shared_growth'")
    assert [each.split(":")[0] for each in starts["message"]] == [f"Stock {cod}", "Stock 7"]
    assert pd.read_csv(tmp_path / "kobe2.csv")["stock"].unique().tolist() == [cod, "7"]
