"""Whole runs: the output folder, resuming, and what survives a failure."""

import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import zoo
from tests.helpers import QUICK, ROOT, comparison, run_zoo, stock
from zoo import files
from zoo.cli import main
from zoo.store import saved
from zoo.store.folder import opened

STORED = ROOT / "tests" / "stored" / "format-1"
TWO = """data = "stock.csv"
backends = ["stan"]
[sampling]
chains = 2
warmup = 150
draws = 100
target_accept = 0.9
[[scenarios]]
model = "fox"
[[scenarios]]
model = "schaefer"
"""


@pytest.fixture
def toml(tmp_path):
    stock().to_csv(tmp_path / "stock.csv", index=False)
    (tmp_path / "c.toml").write_text(TWO)
    return tmp_path / "c.toml"


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("zoo.report.page.build_report", lambda results, draw: ("", {}))


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "draws").iterdir()}


@pytest.mark.usefixtures("no_figures")
def test_resuming_overwriting_and_what_is_never_deleted(toml):
    out = toml.parent / "out"
    command = ["compare", str(toml), "--out", str(out)]
    assert main([*command, "--scenarios", "fox"]) == 0
    first = stamps(out)
    (out / "draws" / "mine.txt").write_text("mine")

    assert main([*command, "--strict"]) == 3  # adds a scenario; 100 draws do not converge
    second = stamps(out)
    assert second["fox.stan.nc"] == first["fox.stan.nc"]

    toml.write_text(TWO + "fixed_cv = 0.2\n")
    assert main(command) == 0
    third = stamps(out)
    assert [name for name in third if third[name] != second[name]] == ["schaefer.stan.nc"]

    other = [*command, "--seed", "2", "--scenarios", "fox"]
    assert main(other) == 2 and stamps(out) == third
    assert main([*other, "--force"]) == 0
    assert set(stamps(out)) == {"fox.stan.nc", "mine.txt"}


def test_someone_else_s_files_and_a_second_run_are_refused(toml, capsys):
    command = ["compare", str(toml), "--out", str(toml.parent)]
    (toml.parent / "summary.csv").write_text("mine")
    assert main(command) == 2 and "zoo did not write it" in capsys.readouterr().err
    assert (toml.parent / "summary.csv").read_text() == "mine"
    with opened(toml.parent):
        assert "another run is writing" in run_zoo(*command, "--force").stderr


@pytest.mark.usefixtures("no_figures")
def test_a_full_disk_keeps_finished_fits_and_leaves_no_partial_file(toml, monkeypatch, capsys):
    out, write = toml.parent / "out", Path.write_bytes

    def filling(path, content):
        if list(out.glob("fits/*.json")):
            write(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        assert main(["compare", str(toml), "--out", str(out)]) == 1
    assert "the disk is full. Finished fits are kept" in capsys.readouterr().err
    assert len(stamps(out)) == 1
    assert main(["compare", str(toml), "--out", str(out)]) == 0
    assert "1 of 2 fits are already" in capsys.readouterr().err


@pytest.fixture
def half_done(toml):
    """A run in which one fit has finished, and the processes that are still at work."""
    long = stock().reindex(range(1500)).assign(year=range(1500), catch=100.0)
    long.to_csv(toml.parent / "stock.csv", index=False)
    toml.write_text(TWO.replace('"fox"', '"fox"\nend = 16') + 'parameterisation = "centred"\n')
    command = [sys.executable, "-m", "zoo", "compare", str(toml), "--out", str(toml.parent / "out")]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    try:
        assert "fox / stan" in process.stderr.readline()
        yield process, psutil.Process(process.pid).children(recursive=True)
    finally:
        process.kill()


def all_gone(processes):
    for _ in range(100):
        try:
            if not any(
                each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in processes
            ):
                return True
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.1)
    return False


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_keeps_finished_fits_and_leaves_no_child(name, toml, half_done):
    process, children = half_done
    process.send_signal(getattr(signal, name))
    said = process.communicate()[1]
    assert all_gone(children)
    assert list(zoo.load(toml.parent / "out").fits["status"]) == ["not converged", "failed"]
    if name == "SIGINT":
        assert process.returncode == 130 and "interrupted" in said and "Traceback" not in said


def test_a_killed_worker_fails_its_own_fit_only(toml, half_done):
    process, children = half_done
    for child in children:
        if "LokyProcess" in " ".join(child.cmdline()):
            child.kill()
    assert "killed or crashed" in process.communicate()[0] and process.returncode == 1
    assert list(pd.read_csv(toml.parent / "out" / "fits.csv")["status"]) == [
        "not converged",
        "failed",
    ]


def test_a_time_limit_stops_a_fit(tmp_path):
    result = zoo.compare(
        comparison(),
        backends=["stan"],
        out=tmp_path,
        quiet=True,
        **QUICK,
        thin=1000,
        time_limit=1,
    )
    assert "time limit" in result.fits["message"][0] and (tmp_path / "report.html").exists()


def test_a_folder_of_format_1_opens_whole_and_redraws(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    assert main(["report", str(out)]) == 0
    for table in STORED.glob("*.csv"):
        stored = pd.read_csv(table)
        pd.testing.assert_frame_equal(
            pd.read_csv(out / table.name)[stored.columns], stored, rtol=1e-4
        )
    assert "The program that stan ran" in (out / "report.html").read_text("utf-8")


def test_a_damaged_or_newer_folder_is_named(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    next(out.glob("draws/*.nc")).write_text("not netCDF")
    with pytest.raises(zoo.InputError, match=r"\.nc: is missing or damaged"):
        zoo.load(out)
    manifest["scenarios"][0]["stem"] = "../../outside"
    (out / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(zoo.InputError, match="not a name of a file in this folder"):
        saved.redraw(out)
    (out / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(zoo.InputError, match="format version 99"):
        zoo.load(out)


def test_names_become_distinct_safe_stems():
    names = [
        "model-5",
        "../up",
        "a/b",
        "a\\b",
        "a b",
        "CON",
        "nul.x",
        "é",
        "漢",
        ".",
        "x" * 300,
        "-rf",
    ]
    stems = [files.stem(name) for name in names]
    assert stems[0] == "model-5" and len(set(stems)) == len(names)
    assert all(s.isascii() and s[0].isalnum() and Path(s).name == s and len(s) < 80 for s in stems)
