"""Python offers what the command line does, and the reverse."""

import argparse
import inspect
import tempfile

import pandas as pd
import pytest

import zoo
from tests.helpers import comparison, two_indices
from zoo.backends import options
from zoo.cli import main
from zoo.cli.parser import make_parser
from zoo.config.sampling import sampling_keys

FUNCTIONS = {"render": "program", "report": "load", "data show": "read_data"}  # or the same name
ONLY_COMMANDS = {"init", "data fetch", "bench", "list", "doctor"}
ONLY_FLAGS = {"help", "strict"}  # a function has no exit status
ONLY_ARGUMENTS = {"quiet", "redraw", "priors"}  # a shell hides progress; a file gives priors


def commands(parser, above=""):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, each in action.choices.items():
                inner = dict(commands(each, f"{above}{name} "))
                yield from (inner or {above + name: each}).items()


COMMANDS = dict(commands(make_parser()))


def test_every_function_has_a_command():
    named = {FUNCTIONS.get(name, name) for name in COMMANDS.keys() - ONLY_COMMANDS}
    assert named == {name for name in zoo.__all__ if name.islower()} - {"posterior"}  # an object


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - ONLY_COMMANDS))
def test_a_command_s_flags_are_its_function_s_arguments(command):
    actions = COMMANDS[command]._actions
    flags = {each.dest for each in actions if each.option_strings and not each.required}
    taken = inspect.signature(getattr(zoo, FUNCTIONS.get(command, command))).parameters.values()
    arguments = {each.name for each in taken if each.kind is each.KEYWORD_ONLY}
    positional = [each for each in taken if each.kind < each.KEYWORD_ONLY]
    if any(each.kind is each.VAR_KEYWORD for each in taken):
        arguments |= {"seed", *options()} if command == "verify" else set(sampling_keys())
    assert flags - ONLY_FLAGS - {"priors"} == arguments - ONLY_ARGUMENTS
    assert len(actions) - len(flags) == len(positional)


@pytest.mark.parametrize("name", ["compare", "verify", "calibrate"])
def test_stock_priors_reach_the_comparison(name):
    with pytest.raises(zoo.InputError, match="gives no stock priors"):
        getattr(zoo, name)(stock_priors=True)


@pytest.mark.usefixtures("no_workers")
def test_verify_runs_the_engine_that_is_asked_for(monkeypatch, tmp_path, capsys):
    from zoo.backends.stan import cmdstan, installation
    from zoo.backends.stan.stanli import Stanli

    class StandIn(Stanli):
        def __init__(self, program):
            super().__init__(program)
            self.name = "a stand-in for CmdStan"

    monkeypatch.setattr(installation, "find", lambda: installation.Installation("found", "9.9"))
    monkeypatch.setattr(cmdstan, "CmdStan", StandIn)
    source = comparison(parameterisation="centred")

    def engine(source, **chosen):
        return zoo.verify(source, backends=["stan"], quiet=True, **chosen)["engine"][0]

    assert "stand-in" in engine(source)
    assert "stanli" in engine(source, stan_engine="stanli")
    assert "stanli" in engine(source | {"sampling": {"stan_engine": "stanli"}})
    monkeypatch.setattr(installation, "find", lambda: installation.Installation("missing"))
    assert main(["verify", "--stan-engine", "cmdstan"]) == 2
    assert "CmdStan is missing" in capsys.readouterr().err
    with pytest.raises(zoo.InputError, match="draws"):
        zoo.verify(draws=10)


@pytest.mark.slow
def test_priors_alone_are_the_same_in_python(tmp_path):
    assert main(["compare", "--prior-only", "--seed", "3", "--out", str(tmp_path / "a")]) == 0
    result = zoo.compare(prior_only=True, seed=3, out=tmp_path / "b")
    written = pd.read_csv(tmp_path / "a/summary.csv")
    assert list(result.summary["variable"]) == list(written["variable"])
    assert list(result.summary["mean"]) == pytest.approx(list(written["mean"]), nan_ok=True)
    assert "schaefer.paths" in result.figures and result.fits.empty
    assert "the stock collapses" in repr(result) and "Nothing was fitted" in result._repr_html_()


def test_data_are_read_as_the_commands_read_them(tmp_path):
    two_indices().rename(columns={"catch": "X"}).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "c.toml").write_text('data = "d.csv"\n[[scenarios]]\nmodel = "fox"\n')
    for file in ("d.csv", "c.toml"):
        table = zoo.read_data(tmp_path / file, columns={"X": "catch"}, indices=["b"])
        assert list(table.filter(like="cpue").iloc[:, 0].dropna()) == pytest.approx(
            list(two_indices()["cpue_b"].dropna())
        )
    text = zoo.program("fox", "stan", data=tmp_path / "d.csv", columns={"X": "catch"})
    assert text == zoo.program("fox", "stan", data=two_indices())


@pytest.mark.usefixtures("no_workers")
def test_with_no_out_only_a_folder_that_is_returned_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for call in (
        lambda: zoo.compare(scheduler="tcp://127.0.0.1:1", time_limit=1),  # refused together
        lambda: zoo.diagnose(tmp_path / "absent.csv"),
        lambda: zoo.simulate("absent"),
        lambda: zoo.calibrate(replicates=1),
    ):
        with pytest.raises(zoo.InputError):
            call()
    assert len(zoo.survey(two_indices(), backends=["fake-quick"], draws=50, quiet=True)) == 1
    assert not list(tmp_path.iterdir())
    result = zoo.compare(comparison(), prior_only=True)
    assert list(tmp_path.iterdir()) == [result.folder]
