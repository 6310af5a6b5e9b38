import os
from dataclasses import replace

import jax
import numpy as np
import pytest

from zoo.backends import executables, jax_setup
from zoo.render.program import Program

THREADS, KERNELS = jax_setup.XLA_FLAGS


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        ("", f"{THREADS} {KERNELS}"),
        ("--xla_dump_to=here", f"{THREADS} {KERNELS} --xla_dump_to=here"),
        ("--xla_cpu_multi_thread_eigen=true", f"{KERNELS} --xla_cpu_multi_thread_eigen=true"),
        ("flags.txt", "flags.txt"),
    ],
)
def test_the_users_flags_stay_and_win(theirs, expected):
    assert jax_setup.with_our_flags(theirs) == expected == jax_setup.with_our_flags(expected)


def test_a_flag_that_a_later_jax_does_not_know_is_left_out(monkeypatch, tmp_path):
    monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jax_setup, "KNOWN_UNTIL", (0, 0))
    monkeypatch.setattr(jax_setup, "XLA_FLAGS", ("--xla_long_gone=1", THREADS))
    assert jax_setup.with_our_flags("") == THREADS


def test_a_compile_option_is_left_out_if_unknown_or_set_by_the_user(monkeypatch):
    known = {"xla_cpu_enable_fast_math": False}
    monkeypatch.setattr(jax_setup, "COMPILE_OPTIONS", {"xla_long_gone": True} | known)
    assert jax_setup.compile_options(optimise=True) == known
    monkeypatch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true")
    assert jax_setup.compile_options(optimise=True) == {}


def test_compiled_code_is_reused_for_other_numbers_unless_it_is_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path))
    first, built = Program("text", {"T": 2, "y": [1.0, 2.0]}, (), {}, {}), []

    def total(program):
        def lower():
            built.append(program)
            return jax.jit(lambda data: program.data["T"] * data["y"].sum()).lower(program.numbers)

        monkeypatch.setattr(executables, "_loaded", {})  # as in a new process
        return float(executables.compiled(program, "total", lower)(program.numbers))

    assert total(first) == 6 and total(replace(first, data={"T": 2, "y": [3.0, 4.0]})) == 14
    assert len(built) == 1
    (path,) = (tmp_path / "executables").iterdir()
    os.truncate(path, path.stat().st_size // 2)
    assert total(first) == 6 and total(replace(first, data={"T": 3, "y": [1.0, 2.0]})) == 9
    assert total(replace(first, data={"T": 2, "y": np.ones(3)})) == 6
    assert len(built) == 4
