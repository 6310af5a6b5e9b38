"""Whole runs: the output folder, resuming, and what survives a failure."""

import errno
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import zoo
from tests.helpers import ROOT, comparison, run_zoo, stock
from zoo import files
from zoo.cli import main
from zoo.store.folder import opened

TWO = """data = "stock.csv"
backends = ["fake-quick"]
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
    monkeypatch.setattr("zoo.report.pages.comparison.build_report", lambda results, draw: ("", {}))
    monkeypatch.setattr("zoo.report.pages.summary.build_summary", lambda results: None)


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "draws").iterdir()}


@pytest.mark.usefixtures("no_figures", "no_workers")
def test_resuming_overwriting_and_what_is_never_deleted(toml):
    out = toml.parent / "out"
    command = ["compare", str(toml), "--out", str(out)]
    assert main([*command, "--scenarios", "fox"]) == 0
    first = stamps(out)
    (out / "draws" / "mine.txt").write_text("mine")

    assert main([*command, "--strict"]) == 3  # adds a scenario; 100 draws do not converge
    second = stamps(out)
    assert second["fox.fake-quick.nc"] == first["fox.fake-quick.nc"]

    toml.write_text(TWO + "fixed_cv = 0.2\n")
    assert main(command) == 0
    third = stamps(out)
    assert [name for name in third if third[name] != second[name]] == ["schaefer.fake-quick.nc"]

    other = [*command, "--seed", "2", "--scenarios", "fox"]
    assert main(other) == 2 and stamps(out) == third
    assert main([*other, "--force"]) == 0
    assert set(stamps(out)) == {"fox.fake-quick.nc", "mine.txt"}


@pytest.mark.usefixtures("no_figures", "no_workers")
def test_a_long_scenario_says_so_before_any_fit_and_only_if_it_is_to_run(toml, capsys):
    toml.write_text(TWO + "expected_minutes = 25\n")
    command = ["compare", str(toml), "--out", str(toml.parent / "out")]
    assert main([*command, "--scenarios", "fox"]) == 0
    assert "minutes" not in capsys.readouterr().err
    assert main(command) == 0
    said = capsys.readouterr().err
    assert said.index("'schaefer' can take 25 minutes") < said.index("schaefer / fake-quick")


@pytest.mark.usefixtures("no_workers")
def test_someone_else_s_files_and_a_second_run_are_refused(toml, capsys):
    command = ["compare", str(toml), "--out", str(toml.parent)]
    (toml.parent / "summary.csv").write_text("mine")
    assert main(command) == 2 and "zoo did not write it" in capsys.readouterr().err
    assert (toml.parent / "summary.csv").read_text() == "mine"
    with opened(toml.parent):
        assert "another run is writing" in run_zoo(*command, "--force", fakes=True, cwd=ROOT).stderr


@pytest.mark.usefixtures("no_figures", "no_workers")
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
    toml.write_text(TWO + 'backends = ["fake-endless"]\n')
    command = [sys.executable, "-m", "tests.fakes", "compare", toml, "--out", toml.parent / "out"]
    pipes = {"stderr": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = subprocess.Popen(command, cwd=ROOT, **pipes)
    try:
        assert "fox / fake-quick" in process.stderr.readline()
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
@pytest.mark.parametrize("name", ["SIGINT", pytest.param("SIGKILL", marks=pytest.mark.slow)])
def test_a_stopped_run_keeps_finished_fits_and_leaves_no_child(name, toml, half_done):
    process, children = half_done
    process.send_signal(getattr(signal, name))
    said = process.communicate()[1]
    assert all_gone(children)
    assert list(zoo.load(toml.parent / "out").fits["status"]) == ["not converged", "failed"]
    if name == "SIGINT":
        assert process.returncode == 130 and "interrupted" in said and "Traceback" not in said


@pytest.mark.slow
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


@pytest.mark.usefixtures("fakes")
def test_a_time_limit_stops_a_fit(tmp_path):
    result = zoo.compare(comparison(), backends=["fake-endless"], out=tmp_path, time_limit=0.5)
    assert "time limit" in result.fits["message"][0] and (tmp_path / "report.html").exists()


@pytest.mark.usefixtures("no_figures", "no_workers")
@pytest.mark.parametrize(
    ("other", "status"),
    [
        ("fake-twin", 0),
        ("fake-shifted", 3),
        pytest.param("fake-stuck", 3, marks=pytest.mark.slow),
        pytest.param("fake-broken", 1, marks=pytest.mark.slow),
    ],
)
def test_the_strict_exit_status_tells_doubt_from_failure(other, status, toml):
    flags = ["--scenarios=schaefer", f"--backends=fake,{other}", "--chains=4", "--draws=500"]
    toml.write_text(TWO + "start = 1994\n")
    command = ["compare", str(toml), *flags, "--out", str(toml.parent / "out")]
    assert main([*command, "--strict"]) == status
    assert main(command) == (1 if other == "fake-broken" else 0)


def test_a_real_run_s_folder_holds_what_it_returned(default_run):
    assert list(default_run.fits["backend"]) == ["stan", "pymc", "numpyro"]
    assert list(default_run.fits["status"]) == ["converged"] * 3
    again = zoo.load(default_run.folder)
    for name in ("fits", "summary", "agreement", "criteria", "kobe2", "catch_options"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(default_run, name))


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
