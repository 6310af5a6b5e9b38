"""The public interface: its docstrings' examples, and all that release 0.1 promised."""

import doctest
import inspect
import re

import pytest

import zoo
from zoo.cli.parser import make_parser

QUICK = {"InputError", "program", "read_data"}  # the others' examples fit or draw
READING = "decimal columns sheet stock encoding"
CHOOSING = f"data {READING} model backends scenarios"
SAMPLING = "chains warmup draws seed stan-engine time-limit"
RUNNING = "out force scheduler"
# Release 0.1's commands, flags and arguments. Add to the product freely, and never edit these.
RELEASED_FLAGS = {
    "compare [a]": f"{CHOOSING} stock-priors {SAMPLING} {RUNNING} prior-only strict",
    "survey a": f"{CHOOSING} stock-priors {SAMPLING} {RUNNING} stocks strict",
    "init a": f"{READING} model out",
    "render a --to stan": f"data {READING} parameterisation data-out",
    "verify [a]": f"{CHOOSING} stock-priors seed",
    "diagnose a [b]": "out force strict rename",
    "report a": "",
    "data show a": f"{READING} indices",
    "data fetch [a] [b]": "",
    "calibrate [a]": f"{CHOOSING} stock-priors {SAMPLING} {RUNNING} replicates simulate-from",
    "simulate [a]": f"backends {SAMPLING} {RUNNING} replicates operating estimation",
    "bench [a] [b]": "backends replicates out force seeds comparison baseline sample",
    "list": "",
    "doctor": "",
}
SWITCHES = {"stock-priors", "prior-only", "force", "strict"}
VALUES = {"decimal": ",", "columns": "Fang=catch", "stan-engine": "stanli"}
RELEASED_ARGUMENTS = {
    "compare": ("comparison", f"{CHOOSING} stock_priors {RUNNING} quiet"),
    "survey": ("source", f"{CHOOSING} stock_priors stocks {RUNNING} quiet"),
    "verify": ("comparison", f"{CHOOSING} quiet"),
    "calibrate": ("comparison", f"{CHOOSING} replicates simulate_from {RUNNING} quiet"),
    "simulate": ("study", f"replicates operating estimation backends {RUNNING} quiet"),
    "diagnose": ("sources", "out rename force"),
    "load": ("folder", "redraw"),
    "program": ("model to", "parameterisation data data_out"),
    "read_data": ("source", READING),
}


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in zoo.__all__],
)
def test_a_docstring_s_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    example = doctest.DocTestParser().get_doctest(getattr(zoo, name).__doc__, {}, name, None, 0)
    found = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert found.attempted and not found.failed


@pytest.mark.parametrize("name", [name for name in zoo.__all__ if name.islower()])
def test_a_docstring_explains_every_argument_and_no_other(name):
    function = getattr(zoo, name)
    listed = re.findall(r"^    ([\w*, ]+): ", inspect.getdoc(function).split("Returns:")[0], re.M)
    explained = re.findall(r"\w+", " ".join(listed))
    assert sorted(explained) == sorted(inspect.signature(function).parameters)


@pytest.mark.parametrize("command", RELEASED_FLAGS)
def test_every_released_flag_still_parses(command):
    parse = make_parser().parse_args
    bare = re.sub(r"\[\w\]", "", command).split()
    assert parse(bare).run == parse(re.sub(r"[][]", "", command).split()).run
    for flag in RELEASED_FLAGS[command].split():
        value = [] if flag in SWITCHES else [VALUES.get(flag, "7")]
        assert parse([*bare, f"--{flag}", *value]) != parse(bare), flag


@pytest.mark.parametrize("name", RELEASED_ARGUMENTS)
def test_every_released_argument_is_still_taken(name):
    positional, keywords = (each.split() for each in RELEASED_ARGUMENTS[name])
    taken = list(inspect.signature(getattr(zoo, name)).parameters)
    assert taken[: len(positional)] == positional and set(keywords) <= set(taken)
