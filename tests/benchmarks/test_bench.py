import shutil
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.helpers import ROOT, comparison, stock
from zoo.benchmarks import error_rates, shell, speed, whole_runs
from zoo.benchmarks.aims import ratios
from zoo.config.comparison import Request
from zoo.errors import InputError
from zoo.execution.progress import Progress


def test_spans_that_overlap_count_once():
    assert whole_runs.busy_seconds([(10, 2), (1, 4), (2, 1), (4, 3)]) == 8


def test_a_baseline_runs_its_own_code_with_a_cache_of_its_own(tmp_path):
    with pytest.raises(InputError, match="not a checkout"):
        shell.check_baseline(tmp_path)
    (tmp_path / "zoo").mkdir()
    (tmp_path / "zoo/__init__.py").touch()
    (tmp_path / "zoo/__main__.py").write_text("import os\nexit(os.environ['ZOO_CACHE_DIR'])")
    with pytest.raises(ChildProcessError, match=r"elsewhere.cache"):
        shell.Shell(tmp_path / "elsewhere", tmp_path).run("list")


def test_each_ratio_is_judged_on_its_own_side_and_only_if_measured():
    sampling = {
        "backend": ["stan", "numpyro", "metropolis"],
        "times_jags": [59, 300, 5],
        "gradients_per_ess": [12, 20, None],
    }
    overhead = {
        "cache": ["cold", "warm"],
        "other_share": [0.1, 0.3],
        "times_baseline": float("nan"),
    }
    found = ratios({"sampling": pd.DataFrame(sampling), "overhead": pd.DataFrame(overhead)})
    assert found["ratio"].tolist() == [0.3, 0.1, 59, 300, 20]
    assert found["result"].tolist() == ["missed", "met", "missed", "met", "met"]
    assert ratios({}).empty


def test_a_command_s_memory_is_read_while_it_runs(tmp_path):
    (tmp_path / "zoo").mkdir()
    (tmp_path / "zoo/__init__.py").touch()
    (tmp_path / "zoo/__main__.py").write_text("import time\nheld = b'x' * 2**28\ntime.sleep(1.5)")
    run = shell.Shell(tmp_path / "elsewhere", tmp_path).run("list")
    assert 256 < run.main_megabytes < 300 and run.worker_megabytes == 0


@pytest.mark.slow
def test_integrated_loo_is_near_exact_refits():
    request = Request(comparison(data=stock(1986, 1994)), sampling={"chains": 2, "warmup": 300})
    found = error_rates.exact_loo(request, Progress(quiet=True))
    assert found["refits"] == 9 and found["loo_integrated"] == pytest.approx(
        found["exact"], abs=0.5
    )


@pytest.mark.slow
@pytest.mark.needs("iotc-albacore")
@pytest.mark.usefixtures("no_workers")
def test_a_hand_written_program_is_timed_only_if_it_has_the_same_gradient(tmp_path, monkeypatch):
    once = partial(speed._time_gradients, builds=1, rounds=1)
    monkeypatch.setattr(speed, "_time_gradients", once)
    found = speed.gradients(["stan"], Progress(quiet=True))
    assert found.filter(like="_us").iloc[0].between(0, np.inf, "neither").tolist() == [True] * 6

    program = shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks") / "albacore_stan.stan"
    program.write_text(program.read_text().replace("log(0.25), 0.5", "log(0.25), 0.6"))
    monkeypatch.setattr(speed, "places", SimpleNamespace(shipped=tmp_path.joinpath))
    with pytest.raises(ChildProcessError, match="has not the generated one's gradient"):
        speed.gradients(["stan"], Progress(quiet=True))


@pytest.mark.needs("iotc-albacore")
def test_a_generated_gradient_that_is_slower_than_by_hand_misses_its_aim(monkeypatch):
    times = {"generated": 30.0, "hand-written": 20.0, "years_40": 10.0, "years_400": 90.0}
    times |= {"indices_3": 20.0, "indices_30": 260.0}
    monkeypatch.setattr(speed, "alone", lambda *_: times)
    found = ratios({"gradients": speed.gradients(["stan"], Progress(quiet=True))})
    assert found["ratio"].tolist() == [1.5, 9, 13]
    assert found["result"].tolist() == ["missed", "met", "missed"]
