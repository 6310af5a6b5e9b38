"""The cache of compiled JAX functions. A later run neither traces nor imports the model."""

import contextlib
import hashlib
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
import numpy as np
from cachetools import LRUCache
from jax.experimental import serialize_executable

from zoo import files, places
from zoo.render.program import MOST_REUSED
from zoo.samplers import jax_setup

SETTINGS = ("XLA_FLAGS", "JAX_PLATFORMS", "PYTENSOR_FLAGS")
NUMERICS = re.compile("prng|random|threefry|x64|precision|promotion")
MOST_BYTES, CHECKSUM_BYTES = 2**30, 32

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
    """All that machine code depends on besides its program. A home folder may serve many hosts."""
    paths = [p for name in ("backends", "samplers") for p in (places.PACKAGE / name).rglob("*.py")]
    sources = [path.read_bytes() for path in sorted(paths)]
    machine = (platform.node(), platform.machine(), platform.python_version(), _processor())
    return files.digest(sources, machine, [os.environ.get(name) for name in SETTINGS])


def _processor() -> list[str]:
    """The processor's features. A container or a virtual machine keeps its name when it moves."""
    with contextlib.suppress(OSError):
        lines = set(Path("/proc/cpuinfo").read_text().splitlines())
        return sorted(line for line in lines if line.lower().startswith(("flags", "features")))
    return [platform.processor(), *np.show_config("dicts")["SIMD Extensions"].get("found", [])]


def _numerics() -> list[tuple[str, str]]:
    """JAX's settings that change what a function computes, above all its random numbers."""
    settings = jax.config.values.items()
    return sorted((name, str(value)) for name, value in settings if NUMERICS.search(name))


def _read(path: Path) -> jax.stages.Compiled | None:
    """The stored function, or None if it is absent or damaged. Damaged code must never be run."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, contents = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    if checksum != _checksum(path, contents):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    parts, device = pickle.loads(contents), jax.devices()[:1]
    with contextlib.suppress(jax.errors.JaxRuntimeError):
        return serialize_executable.deserialize_and_load(*parts, execution_devices=device)
    return None


def _checksum(path: Path, contents: bytes) -> bytes:
    """It covers the key too, so that a whole entry under another's name is refused."""
    return hashlib.sha256(path.name.encode() + contents).digest()


def _compile(lowered: jax.stages.Lowered, path: Path, optimise: bool) -> jax.stages.Compiled:
    function = lowered.compile(jax_setup.compile_options(optimise))
    # LAPACK's routines are linked only when JAX traces a call to one.
    if "lapack" not in lowered.as_text():
        with contextlib.suppress(OSError, ValueError, jax.errors.JaxRuntimeError):
            contents = pickle.dumps(serialize_executable.serialize(function))
            files.write(path, _checksum(path, contents) + contents)
            _drop_oldest(path.parent)
    return function


def _drop_oldest(folder: Path) -> None:
    held = 0
    for each in sorted(folder.iterdir(), key=lambda each: -each.stat().st_mtime):
        held += each.stat().st_size
        if held > MOST_BYTES:
            each.unlink()
