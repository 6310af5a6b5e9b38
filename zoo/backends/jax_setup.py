"""JAX as every backend needs it. Settings in the user's environment stay, and win."""

import contextlib
import os
import subprocess
import sys
from importlib.metadata import version

import jax

from zoo import files, places

# One thread for each chain, and each loop compiled as one kernel: left to itself, XLA spreads
# a few microseconds of work over a pool of threads, and takes ten times as long.
XLA_FLAGS = (
    "--xla_cpu_multi_thread_eigen=false",
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000",
)
KNOWN_UNTIL = (0, 12)  # the latest jaxlib that is known to take them


def configure() -> None:
    os.environ.setdefault("PJRT_NPROC", "1")
    os.environ["XLA_FLAGS"] = with_our_flags(os.environ.get("XLA_FLAGS", ""))
    if "JAX_PLATFORMS" not in os.environ:
        jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    # Handing each call to another thread would cost more than a small model's gradient.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    # `executables` is the cache. Code that came out of JAX's own is empty when saved again.
    jax.config.update("jax_enable_compilation_cache", False)


def with_our_flags(theirs: str) -> str:
    if theirs.strip() and not theirs.strip().startswith("--"):
        return theirs  # the name of a file of flags, which XLA takes only alone
    named = [flag for flag in XLA_FLAGS if flag.split("=")[-2].lstrip("-") not in theirs]
    return " ".join([*filter(_is_known, named), theirs]).strip()


def _is_known(flag: str) -> bool:
    """XLA aborts on a flag that it does not know, so a later one is asked in another process."""
    jaxlib = version("jaxlib")
    if tuple(map(int, jaxlib.split(".")[:2])) <= KNOWN_UNTIL:
        return True
    answer = places.cache("xla-flags") / files.digest(jaxlib, flag)
    with contextlib.suppress(OSError, ValueError):
        return bool(int(answer.read_text()))
    trial = [sys.executable, "-c", "import jax; jax.jit(abs)(1.0).block_until_ready()"]
    environment = os.environ | {"XLA_FLAGS": flag, "JAX_PLATFORMS": "cpu"}
    known = not subprocess.run(trial, env=environment, capture_output=True, check=False).returncode
    with contextlib.suppress(OSError):
        answer.parent.mkdir(parents=True, exist_ok=True)
        answer.write_text(str(int(known)))
    return known
