"""A Dask cluster that has no workers, other versions, or a scheduler that goes away."""

import json
import signal
import socket
import subprocess
import sys

import pytest

import zoo
from tests.helpers import ROOT, comparison, stock
from zoo.execution import cluster
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers, WorkItem
from zoo.store import versions

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
HERE = {"processes": False, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
QUICK = {"backends": ["fake-quick"], "draws": 100, "quiet": True}
STUDY = {
    "operating": [{"model": "schaefer", "truth": {"K": 150000, "r": 0.3}}],
    "estimation": [{"model": "fox"}],
}
COMMANDS = {
    "compare": lambda **where: zoo.compare(comparison(), **QUICK, **where),
    "survey": lambda **where: zoo.survey(stock(), **QUICK, **where),
    "simulate": lambda **where: zoo.simulate(STUDY, replicates=1, **QUICK, **where),
    "calibrate": lambda **where: zoo.calibrate(comparison(), replicates=10, **QUICK, **where),
}


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("command", COMMANDS)
def test_the_workers_versions_are_recorded_and_noted(command, tmp_path, monkeypatch, capsys):
    theirs = versions.versions() | {"numpy": "0.1"}
    monkeypatch.setattr(cluster, "versions_beside", lambda code: theirs)

    def recorded():
        return json.loads((tmp_path / "manifest.json").read_text()).get("worker_versions")

    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **HERE) as local:
        COMMANDS[command](out=tmp_path, scheduler=local.scheduler_address)
    assert recorded() == [theirs]
    assert capsys.readouterr().err.count("a worker has numpy 0.1 (here ") == 1
    if command == "compare":
        assert "(on workers 0.1)" in (tmp_path / "report.html").read_text("utf-8")
    if command == "survey":
        COMMANDS[command](out=tmp_path)  # which keeps their fits
        assert recorded() == [theirs]
        COMMANDS[command](out=tmp_path, seed=2, force=True)
        assert recorded() is None


def test_other_source_is_another_version():
    assert not versions.differences(versions.versions_beside(versions.own_code()))
    (said,) = versions.differences(versions.versions_beside("another checksum"))
    assert said.startswith("fisheries-zoo") and "+source." in said


def test_no_workers_is_said_and_the_run_goes_on_when_one_comes(monkeypatch):
    monkeypatch.setattr(cluster, "LOOK_SECONDS", 0.05)
    progress, said = Progress(quiet=True), []
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **HERE) as local:
        progress.warn = lambda text: (said.append(text), local.scale(1))
        items = [WorkItem("", lambda n, *_: -n, 3)]
        assert Workers(local.scheduler_address).run_all(items, progress) == [-3]
    assert len(said) == 1 and "has no workers" in said[0]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_lost_scheduler_is_one_line(name, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    serve = ["scheduler", "--host", address, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    ask = ["compare", "--backends", "fake-quick", "--scheduler", address, "--out", tmp_path]
    scheduler = subprocess.Popen(
        [sys.executable, "-m", "dask", *serve], cwd=ROOT, stderr=subprocess.DEVNULL
    )
    run = subprocess.Popen(
        [sys.executable, "-m", "tests.fakes", *ask], cwd=ROOT, stderr=subprocess.PIPE, text=True
    )
    try:
        assert any("has no workers" in line for line in run.stderr)
        scheduler.send_signal(getattr(signal, name))
        assert run.communicate(timeout=60)[1] == (
            f"zoo: error: the Dask scheduler at {address} was lost."
            " Finished fits are kept, and the same command resumes.\n"
        )
        assert run.returncode == 1
    finally:
        for process in (run, scheduler):
            process.kill()
            process.wait()
