"""A survey of three short simulated stocks, of which one cannot be fitted."""

import json

import pandas as pd
import pytest

import zoo
from tests.helpers import QUICK, ROOT, comparison, fit, row, stock
from zoo.cli import main
from zoo.run import workers
from zoo.run.workers import Call

ODD = "=cod <b>&'4"
FLAGS = ["--backends", "stan", "--chains", "2", "--draws", "100"]


def stocks():
    parts = {"early": stock(1980, 1996), ODD: stock(2008, 2024), "blank": stock(1980, 1985)}
    table = pd.concat([part.assign(stock=name) for name, part in parts.items()])
    return table.sample(frac=1, random_state=1)


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    stocks().to_csv(folder / "stocks.csv", index=False)
    settings = {"backends": ["stan"], "out": folder / "out", "quiet": True, **QUICK}
    return zoo.survey(folder / "stocks.csv", **settings), folder, settings


def stamps(folder):
    return {
        json.loads(path.read_text())["stock"]: path.stat().st_mtime_ns
        for path in folder.glob("out/fits/*.json")
    }


def test_each_stock_gets_the_very_fit_that_it_would_alone(surveyed):
    found = surveyed[0].set_index("stock").loc[ODD]
    alone = fit(comparison(data=stock(2008, 2024)), **QUICK)
    for name in ("B_Bmsy", "F_Fmsy"):
        assert found[name] == row(alone, f"{name}[2024]")["median"]
    assert (found["status"], found["message"]) == (alone.status, alone.message)
    assert found["warnings"].split("; ") == [each.kind for each in alone.all_warnings]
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
    table = zoo.survey(source, backends=["stan"], out=tmp_path, quiet=True, **QUICK)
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


def test_a_worker_keeps_to_its_program_and_leaves_another_s_alone(tmp_path):
    waiting = dict(enumerate(Call("", print, None, program) for program in "aaabbc"))
    one, two = slots = [workers._Slot(tmp_path / name, {}) for name in "12"]
    taken = []
    for slot in (one, two, two, two, two, one):
        slot.program = workers._next_for(slot, slots, waiting)[1].program
        taken.append(slot.program)
    assert "".join(taken) == "abbcaa"
