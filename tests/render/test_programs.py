import json
import re
import subprocess
import sys

import pytest

import zoo
from tests.helpers import ROOT, build, two_indices
from zoo.backends import TARGETS
from zoo.models import MODELS
from zoo.render.latex import equations
from zoo.report.mathml import mathml
from zoo.transform import parameterise


@pytest.mark.parametrize("model", MODELS)
def test_the_checked_in_stan_programs_are_current(model):
    forms = ("centred", "noncentred", "guided")
    programs = {f"{model}.{f}.stan": zoo.program(model, "stan", parameterisation=f) for f in forms}
    if len({text.partition("\n")[2] for text in programs.values()}) == 1:  # all but the heading
        programs = {f"{model}.stan": programs[f"{model}.guided.stan"]}
    stored = {path.name: path.read_text("utf-8") for path in (ROOT / "stan").glob(f"{model}.*")}
    assert stored == programs, "run: make stan"


def test_no_stan_function_reads_an_argument_in_a_loop():
    """stanli would work out an expression that was passed to it again at each turn."""
    programs = "".join(path.read_text("utf-8") for path in (ROOT / "stan").glob("*.stan"))
    blocks = "".join(re.findall(r"^functions {\n(.*?)^}", programs, re.S | re.M))
    functions = set(re.findall(r"^  \w+ (\w+)\((.*?)\) {\n(.*?)^  }", blocks, re.S | re.M))
    assert {name for name, *_ in functions} >= {"sum_by", "counts_lpdf", "counts_rng"}
    for name, arguments, body in functions:
        reals = re.findall(r"(?:real|vector|matrix) (\w+)", arguments)
        in_loops = re.findall(r"\w+", "".join(re.split(r"\b(?:for|while) \(", body)[1:]))
        assert not set(reals) & set(in_loops), f"{name} must first copy what its loop reads"


def test_the_centred_program_is_a_textbook_s_and_the_guide_stands_apart():
    centred, guided = (
        zoo.program("fox", "stan", parameterisation=f) for f in ("centred", "guided")
    )
    assert "x_later ~ normal(x_next[1:T - 1], tau);" in centred
    assert "trend" not in centred and "target +=" not in centred
    assert "// Change of variables" in guided


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "call"),
    [("pymc", "build(data).point_logps()"), ("numpyro", "numpyro.handlers.seed(model, 1)(data)")],
)
def test_a_python_program_runs_without_this_package(target, call, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTENSOR_FLAGS", "mode=FAST_COMPILE,cxx=")
    program = TARGETS[target].render(parameterise(build(process_error="none"), "centred"))
    (tmp_path / "program.py").write_text(program.text)
    (tmp_path / "data.json").write_text(json.dumps(dict(program.data)))
    code = (
        "import sys; sys.modules['zoo'] = None\nfrom program import *\ndata ="
        f" json.load(open('data.json'))\n{call}"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("target", TARGETS)
def test_users_names_never_enter_a_program(target):
    odd = two_indices().rename(columns={"cpue_b": 'cpue_"); import os # */ é'})
    texts = [zoo.program("schaefer", target, data=data) for data in (two_indices(), odd)]
    assert texts[0] == texts[1]


@pytest.mark.parametrize("model", MODELS)
def test_every_equation_becomes_mathml(model):
    options = {
        "mhi": {"fat_tails": True, "correlated_errors": True},
        "age-structured": {"lengths": "abc"},
        "spatial": {"data": "simulated-regions", "selectivity": "varying"},
    }.get(model, {"process_error": "ar1"})
    for each in equations(build(model, **options)):
        markup = mathml(f"{each.left} {each.relation} {each.right}")
        assert markup.startswith("<math") and "\\" not in markup


def test_the_equations_hold_the_model_and_not_its_guide():
    latex = zoo.program("schaefer", "latex")
    assert (
        r"\max\left(P_{t} + r\, P_{t}\, \left(1 - P_{t}\right) - \frac{C_{t}}{K},\ 0.001\right)"
        in latex
    )
    assert "trend" not in latex


def test_inner_layers_know_no_model_and_the_report_no_backend():
    def words(*packages):
        paths = [path for package in packages for path in (ROOT / "zoo" / package).rglob("*.py")]
        assert {path.relative_to(ROOT).parts[1] for path in paths} == set(packages)
        return set(
            re.findall(r"[a-z]+", " ".join(path.read_text("utf-8").lower() for path in paths))
        )

    assert not words("spec", "transform", "render", "backends", "analysis", "report") & {
        "mhi",
        "fox",
        "schaefer",
        "pella",
    }
    harness = words("config", "comparison", "fitting", "execution", "store")
    assert not harness & {"mhi", "fox", "schaefer", "qk", "tau", "loess"}
    assert not words("analysis", "report") & {"stan", "pymc", "numpyro", "jags", "sir"}


def test_the_equations_name_each_index_and_nothing_from_inside_a_program():
    def lognormal(median):
        return {"dist": "lognormal", "median": median, "sigma": 1}

    priors = {"q[a]": lognormal(2), "sigma[a]": lognormal(3), "sigma[b]": lognormal(4)}
    found = equations(build(data=two_indices(), priors=priors, timing=0.5, catch_cv=0.1))
    written = "\n".join(f"{each.left} {each.relation} {each.right} {each.about}" for each in found)
    assert not re.search(r"entry|is.?_index|\\_|[a-z]_[A-Za-z]|mean\d", written)
    assert r"q_{\text{a}} \sim \mathrm{Lognormal}\left(2," in written
    assert r"\sigma_{\text{b}} \sim \mathrm{Lognormal}\left(4," in written
    assert r"\mathrm{qK}_{\text{a}} = q_{\text{a}}\, K" in written
    assert r"x_{t(n)} + f_{n}\, x_{t_{\mathrm{after}}(n)}" in written


def test_a_comparison_file_is_rendered_with_its_options_and_never_overwritten(tmp_path):
    file, data = tmp_path / "study.toml", tmp_path / "d.csv"
    data.write_text("year,catch,cpue\n" + "".join(f"{2000 + n},10,{9 - n}\n" for n in range(6)))
    scenario = '[[scenarios]]\nmodel = "fox"\nindex_errors = "student_t"\n'
    file.write_text(f'data = "d.csv"\n{scenario}')
    assert "~ dt(" in zoo.program(str(file), "jags") and "~ dt(" not in zoo.program("fox", "jags")
    for read in (file, data):
        with pytest.raises(zoo.InputError, match="is the file that is read"):
            zoo.program(str(file), "jags", data_out=read)
    file.write_text(f'data = "d.csv"\n{scenario}{scenario}name = "b"\n')
    with pytest.raises(zoo.InputError, match="has 2 scenarios"):
        zoo.program(str(file), "jags")
