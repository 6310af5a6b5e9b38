"""The cache of compiled JAX functions. A later run neither traces nor imports the model."""

import contextlib
import os
import pickle
import platform
import re
from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
from cachetools import LRUCache
from jax.experimental import serialize_executable

from zoo import files, places
from zoo.render.program import MOST_REUSED
from zoo.samplers import code_cache, jax_setup

SETTINGS = ("XLA_FLAGS", "JAX_PLATFORMS", "PYTENSOR_FLAGS")
NUMERICS = re.compile("prng|random|threefry|x64|precision|promotion")

_loaded: LRUCache[str, jax.stages.Compiled] = LRUCache(MOST_REUSED)


def compiled(
    identity: object,
    libraries: tuple[str, ...],
    function: Callable[..., Any],
    example: Sequence[object],
    optimise: bool = True,
) -> jax.stages.Compiled:
    """The function compiled for arguments like the example, from the cache if it is there.

    `identity` must tell it from every other function, but for the versions of the `libraries`.
    """
    key = files.digest(_installation(), _versions(libraries), _numerics(), identity)
    path = places.cache("executables") / key
    if key not in _loaded:
        _loaded[key] = _read(path) or _compile(jax.jit(function).lower(*example), path, optimise)
    return _loaded[key]


@cache
def _versions(libraries: tuple[str, ...]) -> list[str]:
    return [version(each) for each in ("jax", "jaxlib", *libraries)]


@cache
def _installation() -> str:
    """All that machine code depends on besides its program."""
    paths = [p for name in ("backends", "samplers") for p in (places.PACKAGE / name).rglob("*.py")]
    sources = [path.read_bytes() for path in sorted(paths)]
    machine = (code_cache.machine(), platform.python_version())
    return files.digest(sources, machine, [os.environ.get(name) for name in SETTINGS])


def _numerics() -> list[tuple[str, str]]:
    """JAX's settings that change what a function computes, above all its random numbers."""
    settings = jax.config.values.items()
    return sorted((name, str(value)) for name, value in settings if NUMERICS.search(name))


def _read(path: Path) -> jax.stages.Compiled | None:
    """The stored function, or None if it is absent or damaged."""
    if (contents := code_cache.read(path)) is None:
        return None
    parts, device = pickle.loads(contents), jax.devices()[:1]
    with contextlib.suppress(jax.errors.JaxRuntimeError):
        return serialize_executable.deserialize_and_load(*parts, execution_devices=device)
    return None


def _compile(lowered: jax.stages.Lowered, path: Path, optimise: bool) -> jax.stages.Compiled:
    function = lowered.compile(jax_setup.compile_options(optimise))
    # LAPACK's routines are linked only when JAX traces a call to one.
    if "lapack" not in lowered.as_text():
        with contextlib.suppress(ValueError, jax.errors.JaxRuntimeError):
            code_cache.write(path, pickle.dumps(serialize_executable.serialize(function)))
    return function
