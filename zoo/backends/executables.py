"""Compiled JAX functions, kept on disk whole: a later run neither traces nor imports the model."""

import contextlib
import os
import pickle
import platform
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import jax
import numpy as np
from jax.experimental import serialize_executable

from zoo import files, places
from zoo.backends import jax_setup
from zoo.backends.task import MOST_REUSED
from zoo.render.program import Program
from zoo.spec.statements import Array

jax_setup.configure()

LIBRARIES = ("jax", "jaxlib", "numpyro", "pymc", "pytensor")
SETTINGS = ("XLA_FLAGS", "JAX_PLATFORMS", "PYTENSOR_FLAGS")
MOST_BYTES = 2**30
BATCH = 250  # points or draws in one call, so that no compilation depends on the settings

Numbers = dict[str, jax.Array]
# From a point and the data to the outputs, and then the pointwise log-likelihoods.
Row = Callable[[jax.Array, Numbers], list[jax.Array]]

_loaded: dict[str, jax.stages.Compiled] = {}


def compiled(
    program: Program,
    purpose: object,
    lower: Callable[[], jax.stages.Lowered],
    optimise: bool = True,
) -> jax.stages.Compiled:
    """`purpose` must tell apart all functions of one program. Its other numbers are arguments."""
    shapes = {name: each.shape for name, each in program.numbers.items()}
    names = (program.outputs, program.log_likelihoods)
    key = files.digest(
        _installation(), repr((program.text, program.structure, shapes, names, purpose))
    )
    path = places.cache("executables") / key
    _loaded[key] = _loaded.pop(key, None) or _read(path) or _compile(lower(), path, optimise)
    if len(_loaded) > MOST_REUSED:
        del _loaded[next(iter(_loaded))]
    return _loaded[key]


def outputs(
    program: Program, library: str, build: Callable[[], Row], points: Array
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The values and the pointwise log-likelihood, each as (..., entry), at any points."""
    flat, data = points.reshape(-1, points.shape[-1]), program.numbers
    batches = np.resize(flat, (-(-len(flat) // BATCH), BATCH, flat.shape[1]))
    rows = compiled(
        program,
        (library, "outputs"),
        lambda: jax.jit(jax.vmap(build(), (0, None))).lower(batches[0], data),
        optimise=False,  # which would take far longer than all its calls
    )
    columns = (
        np.concatenate(parts)[: len(flat)].reshape(*points.shape[:-1], -1)
        for parts in zip(*(rows(batch, data) for batch in batches), strict=True)
    )
    values = dict(zip(program.outputs, columns, strict=False))
    return values, dict(zip(program.log_likelihoods, columns, strict=True))


@cache
def _installation() -> str:
    """All that machine code depends on besides its program. A home folder may serve many hosts."""
    sources = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = []
    for library in LIBRARIES:
        with contextlib.suppress(ImportError):
            versions.append(version(library))
    machine = (platform.node(), platform.machine(), platform.python_version())
    return files.digest(sources, versions, machine, [os.environ.get(name) for name in SETTINGS])


def _read(path: Path) -> jax.stages.Compiled | None:
    try:
        stored = pickle.loads(path.read_bytes())
        found = serialize_executable.deserialize_and_load(
            *stored, execution_devices=jax.devices()[:1]
        )
        path.touch()
    except Exception:  # absent or damaged, so it is compiled again
        return None
    return found


def _compile(lowered: jax.stages.Lowered, path: Path, optimise: bool) -> jax.stages.Compiled:
    function = lowered.compile(jax_setup.compile_options(optimise))
    # LAPACK's routines are linked only when JAX traces a call to one.
    if "lapack" not in lowered.as_text():
        with contextlib.suppress(OSError, ValueError, jax.errors.JaxRuntimeError):
            _write(pickle.dumps(serialize_executable.serialize(function)), path)
    return function


def _write(contents: bytes, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(contents)
    Path(file.name).replace(path)
    held = 0
    for each in sorted(path.parent.iterdir(), key=lambda each: -each.stat().st_mtime):
        held += each.stat().st_size
        if held > MOST_BYTES:
            each.unlink()
