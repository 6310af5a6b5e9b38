import pandas as pd
import pytest

from zoo.errors import InputError
from zoo.studies import shell, whole_runs
from zoo.studies.ratios import ratios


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
