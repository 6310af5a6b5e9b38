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
from zoo.config.comparison import Request
from zoo.data.sources import open_data
from zoo.run.progress import Progress
from zoo.studies import calibrate, error_rates, speed
from zoo.studies.performance import performance

SHORT = {"chains": 2, "warmup": 150, "draws": 300, "target_accept": 0.9, "quiet": True}
STUDY = {
    "data": stock(),
    "operating": [
        {"model": "schaefer", "truth": {"K": 1.2e5, "r": 0.3, "qK": 2, "tau": 0.05, "sigma": 0.05}}
    ],
    "estimation": [{"model": "schaefer"}],
}


def test_a_sound_model_calibrates_and_a_planted_fault_does_not(tmp_path):
    data = stock().assign(cv=0.3)
    options = dict(backends=["stan"], replicates=40, **SHORT)
    sound = zoo.calibrate(comparison(data=data), out=tmp_path, **options).iloc[0]
    assert sound["verdict"] == "pass" and sound["coverage_80"] == pytest.approx(0.8, abs=0.1)
    ranks = pd.read_csv(tmp_path / "ranks.csv")
    assert "log-likelihood" in set(ranks["quantity"])
    assert (
        ranks.query("status == 'not converged'")["replicate"].nunique()
        == sound["not_converged"]
        > 0
    )

    fault = f"{ROOT / 'examples' / 'faults.py'}:variance_as_sd"
    options |= dict(simulate_from="schaefer", replicates=15, out=tmp_path / "fault")
    assert zoo.calibrate(comparison(fault, data), **options)["verdict"][0] == "fail"


def test_the_planted_fault_runs_by_its_own_instructions(tmp_path):
    docstring = (ROOT / "examples" / "faults.py").read_text("utf-8").split('"""')[1]
    command = docstring.partition("zoo ")[2].split()
    quick = [f"--{key}={SHORT[key]}" for key in ("warmup", "draws")]
    done = run_zoo(*command, *quick, "--replicates=10", "--out", tmp_path, cwd=ROOT)
    assert done.returncode in (0, 1), done.stderr
    assert pd.read_csv(tmp_path / "calibration.csv")["failed"].tolist() == [0]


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


def test_integrated_loo_is_near_exact_refits():
    request = Request(comparison(data=stock(1986, 1994)), sampling={"chains": 2, "warmup": 300})
    found = error_rates.exact_loo(request, Progress(quiet=True))
    assert found["refits"] == 9 and found["loo_integrated"] == pytest.approx(
        found["exact"], abs=0.5
    )


@pytest.mark.needs("iotc-albacore")
def test_the_benchmark_times_a_hand_written_program_with_the_same_gradient():
    found = speed.gradients(["stan"], Progress(quiet=True)).iloc[0]
    assert found["generated_ratio"] == found["generated_us"] / found["hand_written_us"] > 0
