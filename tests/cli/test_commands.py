import io
import subprocess
import sys

import pandas as pd
import pytest

import zoo
from tests.helpers import run_zoo
from zoo.backends import BACKENDS
from zoo.cli import listing, main
from zoo.models import MODELS


@pytest.mark.parametrize("arguments", [["--help"], ["list"]])
def test_help_and_list_load_no_numerical_library_and_are_plain(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "zoo", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "zoo.cli.parser" in imported and not imported & {
        "numpy",
        "pandas",
        "jax",
        "pymc",
        "stanli",
    }
    assert "compar" in done.stdout and "\x1b" not in done.stdout


def test_list_knows_every_model():
    assert set(listing.models()) == set(MODELS)


def test_data_show_prints_what_was_understood():
    shown = pd.read_csv(io.StringIO(run_zoo("data", "show", "simulated-gears").stdout))
    pd.testing.assert_frame_equal(shown, zoo.read_data("simulated-gears"))


@pytest.mark.parametrize(
    "command",
    [
        "compare meyer-miller",
        "compare --data nowhere.csv",
        "compare --model shaefer",
        "compare --backends stan,gibbs",
        "compare --chains 0",
        "compare --draws 1000000 --chains 64",
        "compare --scenarios none",
        "render fox --to cobol",
        "verify --backends jags",
        "report nowhere",
        "diagnose nowhere.nc",
        "data fetch nothing",
        "simulate nothing",
        "calibrate --replicates 0",
        "bench nothing",
    ],
)
def test_bad_arguments_exit_2_and_write_nothing(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(command.split()) == 2
    assert capsys.readouterr().err.startswith("zoo: error: ") and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_doctor_runs_each_engine_and_says_how_to_get_a_missing_one(capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "blackjax", None)
    assert main(["doctor"]) == 0
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    missing = ("jags", "nimble", "tmb", "mclmc", "pathfinder")
    assert [lines[name].split()[1] for name in BACKENDS] == [
        "missing" if n in missing else "ok" for n in BACKENDS
    ]
    assert "pip install blackjax" in lines["mclmc"]
    assert "apt install jags" in lines["jags"] and "Install g++" in lines["C++"]
