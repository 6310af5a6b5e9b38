"""A survey of three short simulated stocks, of which one cannot be fitted."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.fakes import FAKES, in_this_process
from tests.helpers import QUICK, ROOT, comparison, fit, registered, row, stock
from zoo.analysis.grades import graded
from zoo.analysis.results import Results, Scenario
from zoo.cli import main
from zoo.cli.fitting import request_of
from zoo.cli.parser import make_parser
from zoo.comparison.building import build_models
from zoo.config.comparison import Request, read_comparison
from zoo.config.survey import read_survey
from zoo.spec.simulate import simulate

pytestmark = pytest.mark.usefixtures("no_workers")

ODD = "=cod <b>&'4"
FLAGS = ["--backends", "fake", "--chains", "2", "--draws", "100"]


def stocks():
    parts = {"early": stock(1980, 1996), ODD: stock(2008, 2024), "blank": stock(1980, 1985)}
    table = pd.concat([part.assign(stock=name) for name, part in parts.items()])
    return table.sample(frac=1, random_state=1)


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    stocks().to_csv(folder / "stocks.csv", index=False)
    settings = {"backends": ["fake"], "out": folder / "out", "quiet": True, **QUICK}
    with registered(*FAKES), in_this_process():
        return zoo.survey(folder / "stocks.csv", **settings), folder, settings


def stamps(folder):
    return {
        json.loads(path.read_text())["stock"]: path.stat().st_mtime_ns
        for path in folder.glob("out/fits/*.json")
    }


def test_each_stock_gets_the_very_fit_that_it_would_alone(surveyed):
    found = surveyed[0].set_index("stock").loc[ODD]
    alone = fit(comparison(data=stock(2008, 2024)), "fake", **QUICK)
    for name in ("B_Bmsy", "F_Fmsy"):
        assert found[name] == row(alone, f"{name}[2024]")["median"]
    assert found["status"] == alone.status and found["message"].startswith(alone.message)
    run = Results("", {}, [Scenario(alone.scenario)], [alone])
    assert found["warnings"].split("; ") == [each.kind for each in run.warnings(run.scenarios[0])]
    (status,) = graded(run)
    assert (found["grade"], found["reasons"]) == (status.grade, "; ".join(status.kinds))
    assert "start-depletion" in found["warnings"]


def test_the_tables_and_the_page_hold_every_stock_and_keep_names_as_text(surveyed):
    folder = surveyed[1] / "out"
    table = pd.read_csv(folder / "survey.csv").set_index("stock")
    stored = pd.read_csv(ROOT / "tests" / "stored" / "format-1" / "fits.csv")
    assert list(table.columns[: stored.shape[1]]) == list(stored.columns)
    assert sorted(table.index) == [f"'{ODD}", "blank", "early"]
    assert table.loc["blank", "status"] == "skipped" and table.loc["blank", "message"]
    assert table["B_Bmsy"].notna().sum() == 2
    assert f"'{ODD}" in set(pd.read_csv(folder / "warnings.csv")["stock"])
    page = (folder / "report.html").read_text("utf-8")
    assert "cod &lt;b&gt;" in page and "cod <b>" not in page
    assert (folder / "figures" / "kobe.png").exists()


def test_resuming_makes_only_what_is_damaged_or_changed_and_drops_nothing(surveyed):
    first, folder, settings = surveyed
    before = stamps(folder)
    pd.testing.assert_frame_equal(zoo.survey(folder / "stocks.csv", **settings), first)
    assert stamps(folder) == before
    with pytest.raises(zoo.InputError, match="a different run"):
        zoo.survey(folder / "stocks.csv", stocks=["early"], **settings)

    next(p for p in folder.glob("out/fits/*") if '"early"' in p.read_text()).write_text("{")
    again = zoo.survey(folder / "stocks.csv", **settings)
    assert [name for name, time in stamps(folder).items() if time != before[name]] == ["early"]
    assert again["B_Bmsy"].equals(first["B_Bmsy"])


def test_a_prior_that_one_stock_cannot_meet_skips_only_that_stock(tmp_path):
    small = stock().assign(catch=lambda table: table["catch"] / 1000, stock="in kt")
    source = comparison(data=pd.concat([stock().assign(stock="in t"), small]))
    source["priors"] = {"K": {"dist": "uniform", "lower": 50, "upper": 500}}
    table = zoo.survey(source, backends=["fake"], out=tmp_path, quiet=True, **QUICK)
    assert list(table["status"] == "skipped") == [True, False]
    assert "units" in table["message"][0]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--stocks", "erly"], "Did you mean 'early'"),
        (["--stocks", "blank"], "no stock can be read"),
        (["--model", "mhi"], "no stock can be fitted"),
        (["--data", "simulated-stock"], "given twice"),
    ],
)
def test_bad_input_is_refused_before_any_fit(flags, cause, tmp_path, capsys):
    stocks().to_csv(tmp_path / "stocks.csv", index=False)
    command = ["survey", str(tmp_path / "stocks.csv"), "--out", str(tmp_path / "out"), *FLAGS]
    assert main([*command, *flags]) == 2 and cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.fixture
def cmsy_files(tmp_path):
    series = stock().rename(columns={"year": "yr", "catch": "ct", "cpue": "bt"}).drop(columns="cv")
    parts = [series.assign(Stock=name) for name in ("ranged", "plain one")]
    pd.concat(parts).to_csv(tmp_path / "catch.csv", index=False)
    (tmp_path / "id.csv").write_text(
        "Stock,StartYear,EndYear,Resilience,r.low,r.hi,stb.low,stb.hi\n"
        "ranged,1984,2000,High,0.3,0.7,0.2,0.6\n"
        "plain one,1984,2000,Low,NA,NA,NA,NA\n"
    )
    return tmp_path / "catch.csv"


@pytest.mark.parametrize("model", ["schaefer", "pella-tomlinson"])
def test_stock_priors_are_each_stock_s_own_ranges(cmsy_files, model):
    asked = read_survey(cmsy_files, Request(model=model, stock_priors=True))
    ranged, plain = (
        simulate(build_models(each)[0][2], np.random.default_rng(1), 20_000)
        for each in asked.stocks.values()
    )
    for drawn, ends in ((ranged, [0.3, 0.7]), (plain, [0.05, 0.5])):
        assert np.quantile(2 * drawn["Fmsy"], [0.025, 0.975]) == pytest.approx(ends, rel=0.05)
    assert (ranged["D"].min(), ranged["D"].max()) == pytest.approx((0.2, 0.6), abs=1e-3)
    assert plain["D"] == 1 and "first depletion" in asked.stocks["plain one"].data.notes[-1]


def test_stock_priors_yield_to_the_user_s_and_need_cmsy_s_files(cmsy_files):
    source = {"data": cmsy_files, "stock_priors": True, "priors": {"r": 0.4, "D": 0.9}}
    model = build_models(read_survey(source, Request()).first)[0][2]
    assert (model.data["r"], model.data["D"]) == (0.4, 0.9)
    with pytest.raises(zoo.InputError, match="gives no stock priors"):
        zoo.survey(stocks(), stock_priors=True)


def test_the_page_s_command_makes_the_same_comparison(cmsy_files):
    request = Request(model="fox", backends=["sir"], sampling={"seed": 0}, stock_priors=True)
    asked = read_survey(cmsy_files, request, ["PLAIN ONE"])
    alone = read_comparison(request_of(make_parser().parse_args(shlex.split(asked.alone)[1:])))
    assert alone.data.stock == "plain one"
    assert alone.sampling == {"seed": 0} and alone.backends == asked.first.backends
    assert [each.name for each in alone.backends["fox"]] == ["sir"]
    models = [build_models(each)[0][2].fingerprint() for each in (alone, asked.first)]
    assert models[0] == models[1]
