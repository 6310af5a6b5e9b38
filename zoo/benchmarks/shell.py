"""Runs zoo's commands as a user would, and measures their time and memory."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import psutil

from zoo import places
from zoo.errors import InputError

LOOK_SECONDS = 0.5  # between readings of memory


@dataclass(frozen=True)
class Timed:
    """One command's output folder, time and memory."""

    out: Path
    seconds: float
    cpu_seconds: float  # of all its processes; 0 on Windows, which does not count them
    main_megabytes: float
    worker_megabytes: float  # the most that any one held


class Shell:
    """Runs zoo's commands, from this installation or a checkout, with a cache that starts empty."""

    def __init__(self, folder: Path, checkout: Path | None) -> None:
        self._outs = (folder / f"out-{number}" for number in count())
        self._environment = {"ZOO_DATA_DIR": str(places.cache("data")), **os.environ}
        self._environment["ZOO_CACHE_DIR"] = str(folder / "cache")
        self._python = [sys.executable]
        if checkout:
            compileall.compile_dir(checkout / "zoo", quiet=2)  # as installing it would
            self._environment["PYTHONPATH"] = str(checkout.resolve())
            self._python.append("-P")

    def run(self, *arguments: str) -> Timed:
        """Run one command into a new folder, and raise ChildProcessError if it fails."""
        out, before, start = next(self._outs), _children_seconds(), time.perf_counter()
        command, held = [*self._python, "-m", "zoo", *arguments, f"--out={out}"], np.zeros(2)
        with subprocess.Popen(
            command, env=self._environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as process:
            while True:
                try:
                    said = process.communicate(timeout=LOOK_SECONDS)[1].decode(errors="replace")
                    break
                except subprocess.TimeoutExpired:
                    held = np.maximum(held, _megabytes(process.pid))
        if process.returncode:
            raise ChildProcessError(f"zoo {' '.join(arguments)} failed: {said[-300:]}")
        return Timed(out, time.perf_counter() - start, _children_seconds() - before, *held)


def _megabytes(pid: int) -> tuple[float, float]:
    """What this process holds, and the largest of its children."""
    try:
        main = psutil.Process(pid)
        children = [each.memory_info().rss for each in main.children()]
        return main.memory_info().rss / 2**20, max(children, default=0) / 2**20
    except psutil.Error:  # one has just ended
        return 0, 0


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


@contextmanager
def shells(*checkouts: Path | None) -> Iterator[list[Shell]]:
    """A `Shell` for each checkout, where None is this installation. Their files go at the end."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield [Shell(Path(folder) / str(n), each) for n, each in enumerate(checkouts)]


def check_baseline(checkout: Path) -> None:
    """Refuse a `--baseline` that is no checkout of zoo."""
    if not (checkout / "zoo" / "__main__.py").is_file():
        raise InputError(
            f"--baseline: {checkout} is not a checkout of zoo: it has no zoo/__main__.py"
        )
