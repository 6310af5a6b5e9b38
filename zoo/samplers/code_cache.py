"""Machine code that is kept from one run to the next, each entry in a file with its checksum."""

import contextlib
import hashlib
import platform
from pathlib import Path

import numpy as np

from zoo import files

MOST_BYTES, CHECKSUM_BYTES = 2**30, 32


def machine() -> tuple[object, ...]:
    """The host, which belongs in every entry's key. A home folder may serve many hosts."""
    return platform.node(), platform.machine(), _processor()


def _processor() -> list[str]:
    """The processor's features. A container or a virtual machine keeps its name when it moves."""
    with contextlib.suppress(OSError):
        lines = set(Path("/proc/cpuinfo").read_text().splitlines())
        return sorted(line for line in lines if line.lower().startswith(("flags", "features")))
    return [platform.processor(), *np.show_config("dicts")["SIMD Extensions"].get("found", [])]


def read(path: Path) -> bytes | None:
    """An entry, or None if it is absent or damaged. Damaged code must never be run."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, contents = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    if checksum != _checksum(path, contents):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return contents


def write(path: Path, contents: bytes) -> None:
    """Keep an entry if the folder can be written, and drop the least used once it is full."""
    with contextlib.suppress(OSError):
        files.write(path, _checksum(path, contents) + contents)
        _drop_oldest(path.parent)


def _checksum(path: Path, contents: bytes) -> bytes:
    """It covers the key too, so that a whole entry under another's name is refused."""
    return hashlib.sha256(path.name.encode() + contents).digest()


def _drop_oldest(folder: Path) -> None:
    held = 0
    for each in sorted(folder.iterdir(), key=lambda each: -each.stat().st_mtime):
        held += each.stat().st_size
        if held > MOST_BYTES:
            each.unlink()
