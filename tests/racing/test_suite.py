"""The shipped suite, and its references."""

import os
import subprocess
import sys

import pytest

from zoo.analysis.variables import Variable
from zoo.config.comparison import Request
from zoo.racing import reference
from zoo.racing.problems import read_problems

NEEDS_DATA = pytest.mark.needs("iotc-albacore", "satl-swordfish")


@pytest.mark.slow
@pytest.mark.parametrize("part", ["quick", pytest.param("production", marks=NEEDS_DATA), "large"])
def test_no_shipped_reference_is_stale_or_missing(part):
    for problem in read_problems(Request(part))[1]:
        found = reference.find(problem.tie, [reference.shipped_folder() / f"{problem.name}.json"])
        assert found, f"run: python -m zoo.racing {problem.name}"
        refs = problem.model.refs
        names = {
            e for n in problem.model.reported for e in Variable(None, refs[n].axis).entry_names(n)
        }
        assert set(found.table.index) <= names and found.table.notna().all(axis=None)
        assert len({run["backend"] for run in found.runs}) == 2
        for run in found.runs:
            assert run["chains"] * run["draws"] == 10_000 and run["divergences"] == 0
            assert run["max_r_hat"] < 1.01 and run["autocorrelation"] < 0.05
            assert min(run["bfmi"]) > 0.2


@pytest.mark.slow
def test_a_tie_is_the_same_with_other_instructions_and_another_hash_seed():
    code = (
        "from zoo.racing.problems import *\n"
        "for part in ('quick', 'large'): print(*(p.tie for p in read_problems(Request(part))[1]))"
    )
    plain = {"NPY_DISABLE_CPU_FEATURES": "AVX2 FMA3 AVX512F X86_V3 X86_V4", "PYTHONHASHSEED": "7"}
    plain["GLIBC_TUNABLES"] = "glibc.cpu.hwcaps=-AVX2,-FMA"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | plain, capture_output=True)
    ties = [each.tie for part in ("quick", "large") for each in read_problems(Request(part))[1]]
    assert done.stdout.decode().split() == ties, done.stderr
