import os
import subprocess
import sys

import jax
import numpy as np
import pytest

from zoo.samplers import code_cache, executables, jax_setup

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


@pytest.mark.slow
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
    traced = []

    def total(identity, numbers):
        def function(y):
            traced.append(identity)
            return identity * y.sum()

        monkeypatch.setattr(executables, "_loaded", {})  # as in a new process
        y = np.array(numbers, np.float32)
        return float(executables.compiled(identity, (), function, [y])(y))

    assert total(2, [1, 2]) == 6 and total(2, [3, 4]) == 14 and traced == [2]
    (path,) = (tmp_path / "executables").iterdir()
    os.truncate(path, path.stat().st_size // 2)
    assert total(2, [1, 2]) == 6 and total(3, [1, 2]) == 9 and traced == [2, 2, 3]


def test_importing_any_module_changes_no_setting_of_jax_or_numpyro():
    script = """
import importlib, os, pkgutil
import jax, numpyro.distributions.distribution, zoo

def settings():
    xla = {k: v for k, v in os.environ.items() if k.startswith(("XLA", "JAX", "PJRT"))}
    return dict(jax.config.values), xla, numpyro.distributions.Normal(0, 1)._validate_args

before = settings()
for module in pkgutil.walk_packages(zoo.__path__, "zoo."):
    if module.name != "zoo.__main__":
        importlib.import_module(module.name)
        assert settings() == before, module.name
"""
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("XLA", "JAX", "PJRT"))}
    done = subprocess.run([sys.executable, "-c", script], env=clean, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def stored(monkeypatch, tmp_path):
    """Calls a cached function as a new process would, and says whether it had to be compiled."""
    monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path))

    def call():
        traced, x = [], np.arange(3, dtype=np.float32)
        monkeypatch.setattr(executables, "_loaded", {})
        function = executables.compiled("", (), lambda x: traced.append(1) or 2.5 * x, [x])
        assert function(x).tolist() == [0, 2.5, 5]
        return bool(traced)

    assert call() and not call()
    return call, next((tmp_path / "executables").iterdir())


def test_any_changed_bit_or_block_of_zeros_is_compiled_again(stored):
    (call, path), rng = stored, np.random.default_rng(1)
    for length in (1, 1, 1, 512, 512):
        contents = bytearray(path.read_bytes())
        at = rng.integers(len(contents) - length)
        contents[at : at + length] = bytes(length) if length > 1 else [contents[at] ^ 4]
        changed = contents != path.read_bytes()
        path.write_bytes(contents)
        assert call() == changed and not call()


def test_other_random_numbers_or_another_processor_share_no_code(stored, monkeypatch):
    call, _ = stored
    with jax.threefry_partitionable(not jax.config.jax_threefry_partitionable):
        assert call()
    with jax.default_prng_impl("rbg"):
        assert call()
    assert not call() and code_cache._processor()
    monkeypatch.setattr(code_cache, "_processor", lambda: ["another"])
    monkeypatch.setattr(executables, "_installation", executables._installation.__wrapped__)
    assert call()


def test_a_failed_write_leaves_nothing(stored, monkeypatch):
    call, path = stored
    path.unlink()

    def full(self, contents):
        self.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", full)
    assert call() and not list(path.parent.iterdir())
