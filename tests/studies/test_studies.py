import json
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

import zoo
from tests.helpers import QUICK, ROOT, build, comparison, run_zoo, stock
from zoo.data.sources import open_data
from zoo.studies import calibrate
from zoo.studies.performance import performance

SHORT = {"chains": 2, "warmup": 150, "draws": 300, "target_accept": 0.9, "quiet": True}
STUDY = {
    "data": stock(),
    "operating": [
        {"model": "schaefer", "truth": {"K": 1.2e5, "r": 0.3, "qK": 2, "tau": 0.05, "sigma": 0.05}}
    ],
    "estimation": [{"model": "schaefer"}],
}


@pytest.mark.slow
def test_a_sound_model_calibrates(tmp_path):
    source = comparison(data=stock().assign(cv=0.3))
    sound = zoo.calibrate(source, backends=["stan"], replicates=40, out=tmp_path, **SHORT).iloc[0]
    assert sound["verdict"] == "pass" and sound["coverage_80"] == pytest.approx(0.8, abs=0.1)
    ranks = pd.read_csv(tmp_path / "ranks.csv")
    assert "log-likelihood" in set(ranks["quantity"])
    unconverged = ranks.query("status == 'not converged'")["replicate"].nunique()
    assert unconverged == sound["not_converged"] > 0


@pytest.mark.slow
def test_the_planted_fault_is_caught_by_its_own_instructions(tmp_path):
    docstring = (ROOT / "examples" / "faults.py").read_text("utf-8").split('"""')[1]
    command = docstring.partition("zoo ")[2].split()
    # The larger the cv, the larger the fault, and the fewer replicates it takes to see.
    stock().assign(cv=0.3).to_csv(data := tmp_path / "noisy.csv", index=False)
    quick = [f"--{key}={SHORT[key]}" for key in ("chains", "warmup", "draws")]
    out = tmp_path / "out"
    done = run_zoo(*command, *quick, "--replicates=15", "--data", data, "--out", out, cwd=ROOT)
    assert done.returncode == 1, done.stderr
    (found,) = pd.read_csv(out / "calibration.csv").itertuples()
    assert (found.verdict, found.failed) == ("fail", 0)


@pytest.mark.usefixtures("no_workers")
@pytest.mark.slow
def test_a_calibration_resumes_and_fits_that_fail_never_pass(tmp_path, capsys):
    source = comparison(data=stock(1990, 1995))
    options = dict(backends=["fake-quick", "fake-broken"], replicates=10, out=tmp_path, **QUICK)
    first = zoo.calibrate(source, **options)
    assert first["failed"].tolist() == [0, 10] and first["verdict"][1] == "undecided"
    pd.testing.assert_frame_equal(zoo.calibrate(source, **options), first)
    assert "10 of 20 fits are already in" in capsys.readouterr().err


def test_priors_stay_put_when_the_data_are_simulated():
    original, other = build(), build(data=stock().assign(cpue=stock()["cpue"] * 50))
    held = calibrate.with_priors_of(other, original).data
    assert held["I_mean"] == original.data["I_mean"] and np.array_equal(
        held["log_I"], other.data["log_I"]
    )


def test_a_prior_on_a_derived_quantity_shapes_the_simulated_truth():
    prior = {"quantity": "depletion", "years": [2000], "median": 0.5, "sigma": 0.02}
    model, rng = build(status_priors=[prior]), np.random.default_rng(1)
    truths = [calibrate.draw_truth(model, rng)["depletion"][-1] for _ in range(20)]
    assert truths == pytest.approx([0.5] * 20, rel=0.08)


def test_performance_worked_by_hand():
    estimates = pd.DataFrame(
        {
            "true": 10.0,
            "q10": [9, 11, 5, np.nan],
            "q90": [12, 13, 9.5, np.nan],
            "relative_error": [0.03, 0.2, -0.3, np.nan],
        }
    )
    estimates = estimates.assign(
        operating="o",
        estimation="e",
        backend="b",
        replicate=range(4),
        quantity=["MSY"] * 3 + [None],
    )
    found = performance(
        estimates.assign(status=["converged", "not converged", "converged", "failed"])
    ).iloc[0]
    assert list(found.iloc[4:13]) == [0.03, 0.2, pytest.approx(1 / 3), 0.5, True, False, 4, 1, 3]


@pytest.mark.usefixtures("no_workers")
def test_any_function_can_be_an_operating_model(tmp_path):
    truth = json.loads((ROOT / "data" / "simulated-stock.truth.json").read_text())

    def shipped(rng):
        return open_data("simulated-stock").series.to_frame(), truth

    study = STUDY | {"operating": [{"function": shipped}]}
    table = zoo.simulate(study, replicates=1, out=tmp_path, quiet=True, **QUICK)
    assert table["accurate"].all() and (tmp_path / "figures" / "errors.png").exists()
    assert list(pd.read_csv(tmp_path / "replicates.csv")["true"]) == [
        9000,
        truth["B_Bmsy"][-1],
        truth["F_Fmsy"][-1],
    ]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"

    def start(name, *arguments):
        (tmp_path / name).mkdir()
        common = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common]
        return subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "scheduler", "--host", address)]
    processes += [
        start(
            n,
            "worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--name",
            n,
        )
        for n in "ab"
    ]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)

            def kill_b_part_way():
                def finished(dask_worker):
                    return (
                        dask_worker.name,
                        dask_worker.state.executed_count,
                        len(dask_worker.state.executing),
                    )

                for _ in range(1200):
                    if any(
                        name == "b" and done and busy
                        for name, done, busy in client.run(finished).values()
                    ):
                        return processes[-1].kill()
                    time.sleep(0.05)

            killer = threading.Thread(target=kill_b_part_way)
            killer.start()
            zoo.simulate(STUDY, replicates=14, scheduler=address, out=tmp_path / "far", **SHORT)
            killer.join()
            assert processes[-1].wait(5) != 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    zoo.simulate(STUDY, replicates=14, out=tmp_path / "near", **SHORT)
    far, near = (pd.read_csv(tmp_path / name / "replicates.csv") for name in ("far", "near"))
    assert list(far.query("quantity == 'MSY'")["replicate"]) == list(range(1, 15))
    pd.testing.assert_frame_equal(far, near)
