"""JAX as every backend needs it. Settings in the user's environment stay, and win."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from typing import Any

import jax

from zoo import files, places
from zoo.samplers.cost import Meter

# One thread for each chain, and each loop compiled as one kernel: left to itself, XLA spreads
# a few microseconds of work over a pool of threads, and takes ten times as long.
XLA_FLAGS = (
    "--xla_cpu_multi_thread_eigen=false",
    "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000",
)
KNOWN_UNTIL = (0, 12)  # the latest jaxlib that is known to take them
# Both also shorten a compilation, by half between them.
COMPILE_OPTIONS = {
    # These emitters keep any loop that has a scatter, such as an index with gaps, in many kernels.
    "xla_cpu_use_fusion_emitters": False,
    # It splits each sum of over 32 terms in two, and every call allocates for each sum.
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
}
UNOPTIMISED = {"xla_backend_optimization_level": 0}
COMPILING = "/jax/core/compile/"  # how JAX names its events of tracing, lowering and compiling


def configure() -> None:
    """Set this process's JAX to double precision and one thread, before it computes anything."""
    os.environ.setdefault("PJRT_NPROC", "1")
    os.environ["XLA_FLAGS"] = with_our_flags(os.environ.get("XLA_FLAGS", ""))
    if "JAX_PLATFORMS" not in os.environ:
        jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    # Handing each call to another thread would cost more than a small model's gradient.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    # `executables` is the cache. Code that came out of JAX's own is empty when saved again.
    jax.config.update("jax_enable_compilation_cache", False)


@contextlib.contextmanager
def booking_compilation(meter: Meter) -> Iterator[None]:
    """Book as building all that JAX traces or compiles inside, for code that does so as it goes."""

    def began(event: str, *_: object, **__: object) -> None:
        if event.startswith(COMPILING):
            meter.begin_building()

    def ended(event: str, *_: object, **__: object) -> None:
        if event.startswith(COMPILING):
            meter.end_building()

    jax.monitoring.register_scalar_listener(began)
    jax.monitoring.register_event_time_span_listener(ended)
    try:
        yield
    finally:
        jax.monitoring.unregister_scalar_listener(began)
        jax.monitoring.unregister_event_time_span_listener(ended)


def with_our_flags(theirs: str) -> str:
    """The user's XLA_FLAGS, with those of ours that they do not name."""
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


def compile_options(optimise: bool) -> dict[str, Any]:
    """The options to compile with: those of ours that this XLA knows, and the user has not set."""
    wanted = COMPILE_OPTIONS | ({} if optimise else UNOPTIMISED)
    theirs = os.environ.get("XLA_FLAGS", "")
    return {key: each for key, each in wanted.items() if key not in theirs and _takes(key, each)}


@cache
def _takes(name: str, value: Any) -> bool:
    try:
        jax.jit(lambda x: x).lower(0.0).compile({name: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True
