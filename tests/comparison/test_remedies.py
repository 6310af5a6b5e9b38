"""A warning's advice, pasted in as a user would paste it, runs and answers the warning."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.fitting.test_advice import failed
from tests.helpers import comparison, fit, stock, two_indices
from zoo.analysis.checks.conditions import failed_assumptions
from zoo.analysis.results import Fit
from zoo.analysis.warnings.caveats import Caveat, Remedy
from zoo.analysis.warnings.widening import wider_prior
from zoo.cli import main
from zoo.cli.fitting import request_of
from zoo.cli.parser import make_parser
from zoo.comparison.building import build_models
from zoo.comparison.remedies import advised
from zoo.config.comparison import Request, read_comparison
from zoo.spec import Model, half_normal, normal
from zoo.store import records

FREE = {"dist": "uniform", "lower": 0.1, "upper": 1}
WIDE = {"dist": "lognormal", "median": 0.25, "sigma": 1}
SHORT = {"chains": 2, "draws": 300, "target_accept": 0.9}


def from_command(words):
    return read_comparison(request_of(make_parser().parse_args(["compare", *map(str, words)])))


def told(read, remedy):
    planted = Fit(read.recipes[0].name, "stan", "hmc", warnings=[Caveat("x", "Do.", remedy)])
    return advised(planted, read).warnings[0]


def snippets(text):
    return re.findall(r"`([^`]+)`", text)


def pasted(text, message):
    """A file with the message's lines in its first scenario, each over any with its key."""
    for line in snippets(message):
        head, mark, rest = text.partition("[[scenarios]]\n")
        same = re.compile(rf"^{re.escape(line.partition(' = ')[0])} = .*\n", re.M)
        text = f"{head}{mark}{line}\n{same.sub('', rest, count=1)}"
    return text


def model_of(read):
    return build_models(read)[0][2].fingerprint()


@pytest.mark.parametrize(
    ("text", "in_file"),
    [
        ('[[scenarios]]\nmodel = "fox"\n', True),
        ('[priors]\nD = 1\nr = 0.3\n[[scenarios]]\nmodel = "fox"\nstart = 1990\n', True),
        ('[[scenarios]]\nmodel = "fox"\npriors = { K = 123456.789012, r = 0.2 }\n', True),
        ('[every_scenario]\nresilience = "low"\n[[scenarios]]\nmodel = "fox"\n', True),
        ('[[scenarios]]\nmodel = "fox"\npriors.K = 2e5\n', False),
        ('[[scenarios]]\nmodel = "fox"\n[scenarios.priors]\nK = 2e5\n', False),
        ('scenarios = [{ model = "fox", name = "a b" }, { model = "schaefer" }]\n', False),
    ],
)
def test_a_remedy_stands_beside_what_the_file_holds(text, in_file, tmp_path):
    path, remedy = tmp_path / "c.toml", Remedy({"D": FREE, "r": WIDE}, {"start": 1985})
    path.write_text(text := f'data = "simulated-stock"\n{text}')
    found = told(before := from_command([path]), remedy)
    by_program = read_comparison(Request(path, **found.remedy.arguments))
    assert ("In c.toml" in found.message) == in_file
    if in_file:
        path.write_text(pasted(text, found.message))
    after = from_command([path, *([] if in_file else shlex.split(*snippets(found.message)))])
    assert model_of(after) == model_of(by_program) != model_of(before)


@pytest.mark.parametrize("name", ["b", "süd 1", "it's $HOME", 'a"b\\c', "a`id`", "x] = 1, y"])
def test_a_name_stays_text_in_a_file_a_flag_and_a_call(name, tmp_path):
    table = two_indices().rename(columns={"cpue_b": f"cpue_{name}"})
    table.to_csv(data := tmp_path / "d.csv", index=False)
    read = from_command(["--data", data])
    key = f"qK[{list(read.data.series.indices)[1]}]"
    remedy = Remedy({key: WIDE})
    wanted = model_of(read_comparison(Request(data=data, priors=remedy.priors)))
    flags = shlex.split(*snippets(told(read, remedy).message))
    assert model_of(from_command(["--data", data, *flags])) == wanted
    (path := tmp_path / "c.toml").write_text('data = "d.csv"\n[[scenarios]]\nmodel = "schaefer"\n')
    path.write_text(pasted(path.read_text(), told(from_command([path]), remedy).message), "utf-8")
    assert model_of(from_command([path])) == wanted
    call = told(read_comparison(Request(data=data)), remedy).message
    assert f"`priors={remedy.priors!r}`" in call


@pytest.mark.parametrize("remedy", [Remedy(options={"start": 1900}), Remedy({"D": 1})])
def test_a_remedy_that_is_refused_or_changes_nothing_is_not_given(remedy):
    found = told(from_command([]), remedy)
    assert (found.message, found.remedy) == ("Do.", None)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--priors", "D = {"], "--priors: 'D = {' is not TOML"),
        (["--options", "start = 1900"], "options.start: 1900 is outside"),
        (["--options", "strat = 1990"], "options.strat: unknown key"),
        (["--options", "model = 'fox'"], "cannot be set as an option"),
    ],
)
def test_a_bad_flag_is_refused_by_name(flags, cause, tmp_path, capsys, no_workers):
    try:
        status = main(["compare", *flags, "--out", str(tmp_path)])
    except SystemExit as stop:
        status = stop.code
    assert status == 2 and cause in capsys.readouterr().err


def tight(median):
    return {"dist": "lognormal", "median": median, "sigma": 0.1}


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("kind", "data", "scenario"),
    [
        ("start-depletion", stock(2008, 2024), {}),
        slow("start-depletion", "simulated-stock", {"start": 2008}),
        slow("prior-conflict", "simulated-stock", {"priors": {"K": tight(40_000)}}),
        slow("prior-conflict", "simulated-stock", {"priors": {"D": tight(0.3)}}),
        slow("prior-conflict", "simulated-stock", {"priors": {"sigma": tight(0.8)}}),
    ],
)
def test_a_remedy_clears_its_warning(kind, data, scenario):
    source = comparison(data=data, **scenario)
    first = advised(fit(source, **SHORT), read_comparison(Request(source)))
    (remedy,) = (each.remedy for each in first.warnings if each.kind == kind)
    assert remedy.priors.get("D", FREE) == FREE  # never above an unfished stock
    assert records.to_fit(json.loads(json.dumps(records.from_fit(first)))).warnings[0].remedy
    priors = scenario.get("priors", {}) | remedy.priors
    followed = comparison(data=data, **scenario | remedy.options | {"priors": priors})
    assert kind not in [each.kind for each in fit(followed, **SHORT).warnings]


def test_a_wider_prior_keeps_its_centre_its_scale_and_its_key():
    on_variance = {"dist": "lognormal", "median": 0.01, "sigma": 0.8, "on": "variance"}
    priors = {"tau": on_variance, "D": 0.5, "K": 1e5, "qK[b]": tight(30)}
    source = comparison(data=two_indices(), priors=priors, process_error="ar1")
    model = build_models(read_comparison(Request(source)))[0][2]
    assert wider_prior(model, "tau_sq") == {"tau": on_variance | {"sigma": 1.6}}
    assert wider_prior(model, "K", reaching=1e6) == {"K": tight(1e5) | {"sigma": 2.3}}
    assert wider_prior(model, "D", reaching=2.14) == {"D": FREE}
    assert wider_prior(model, "qK_entry2") == {"qK[b]": tight(30) | {"sigma": 1}}
    assert wider_prior(model, "rho")["rho"]["dist"] == "normal"


def test_an_assumption_that_names_an_option_doubles_it():
    m = Model("a")
    x = m.parameter("x", half_normal(1))
    m.assume("error", x / m.option("rounds", 8), 0.01, "it was not found: raise `rounds`")
    m.observe(m.data("y", [1.0], m.axis("point", "N", [1])), normal(x, 1))
    (found,) = failed_assumptions(m.finish(), {"x": np.ones((2, 1))})
    assert found.remedy.arguments == {"options": {"rounds": 16}}


@pytest.mark.parametrize(
    ("case", "flag"),
    [
        (dict(form="centred"), "--options \"parameterisation = 'guided'\""),
        (dict(max_depth=3), "--max-depth=10"),
    ],
)
def test_a_fit_that_did_not_converge_gives_settings_to_paste(case, flag, monkeypatch):
    monkeypatch.setattr("zoo.fitting.retries.MOST_ATTEMPTS", 1)
    words = ["--options", "parameterisation = 'centred'"]
    found = advised(replace(failed([1.0], **case), scenario="schaefer"), from_command(words))
    assert flag in found.message
    again = from_command([*words, *shlex.split(*snippets(found.message))])
    assert again.sampling.get("max_depth") == 10 or again.recipes[0].parameterisation == "guided"


@pytest.mark.usefixtures("fakes", "no_workers")
def test_a_survey_is_told_of_its_stocks_own_priors_and_of_no_year_that_is_refused(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    table = stock(1990, 2024).rename(columns={"year": "yr", "catch": "ct", "cpue": "bt"})
    table.loc[table["yr"] == 1994, "ct"] = None
    both = pd.concat([table.assign(Stock=name) for name in ("a", "b c")])
    both[["Stock", "yr", "ct", "bt"]].to_csv("Catch.csv", index=False)
    (tmp_path / "ID.csv").write_text(
        "Stock,StartYear,EndYear,stb.low,stb.hi\na,2008,2024,0.2,0.6\nb c,2008,2024,,\n"
    )
    command = ["survey", "Catch.csv", "--backends=fake-quick", "--draws=50"]

    def warned(flags):
        assert main([*command, *flags]) == 0
        folder = flags[-1].removeprefix("--out=")
        return pd.read_csv(f"{folder}/warnings.csv").set_index(["stock", "kind"])

    first = warned(["--out=first"])
    assert "lower StartYear there, as far as 1995" in first.loc[("a", "data"), "message"]
    for name, flag in (("a", "--stock-priors"), ("b c", "--priors")):
        message = first.loc[(name, "start-depletion"), "message"]
        flags = shlex.split(*snippets(message))
        assert flags[0] == flag and "Start in" not in message
        assert (name, "start-depletion") not in warned(flags).index
    arguments = json.loads(first.loc[("b c", "start-depletion"), "remedy"])
    found = zoo.survey("Catch.csv", stocks=["b c"], backends=["fake-quick"], draws=50, **arguments)
    assert "start-depletion" not in found["warnings"].item()
