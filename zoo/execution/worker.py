"""The code that runs inside a worker process, and what is sent to and from it."""

import contextlib
import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from zoo.errors import InputError
from zoo.processes import end_with

# Imports and figures make objects by the million, and by default a fifth of their time goes on
# looking for garbage among them.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
# A worker keeps compiled programs whose data are set in place, so it does one item at a time.
one_at_a_time = threading.RLock()


@dataclass(frozen=True)
class WorkItem:
    """One call for a worker to make: `function(argument, cores, report)`.

    `cores` is how many it may use, and `report(share, stage)` moves its progress bar.
    """

    label: str
    function: Callable[..., Any]
    argument: Any
    program: str = ""  # items that name the same one go to the worker that has compiled it


@dataclass(frozen=True)
class Failure:
    """What a work item gives in place of a result, if it raised, crashed or ran out of time."""

    cause: str
    lost: bool = False  # its process went away, so the work itself may be sound
    timed_out: bool = False


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def collect_less_often() -> None:
    """Make Python's garbage collector run less often in this process."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def preload(modules: Sequence[str]) -> None:
    """Import modules ahead of need. A fault in one is reported later, where it is used."""
    for module in modules:
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            import_module(module)


def become_worker(parent: int, log: Path) -> None:
    """Set up a new worker. Its output goes to `log`, in its pool's folder.

    If its parent is killed, it removes that folder and ends.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_less_often()
    with log.open("w") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    # loky has made itself the start method, which cannot share memory and which spawn cannot find.
    multiprocessing.set_start_method(None, force=True)
    end_with(parent, log.parent)
    if sys.platform != "win32":
        # A fork holds the worker's pipes open, so that a crash would go unseen while it lived.
        worker = os.getpid()
        os.register_at_fork(after_in_child=lambda: end_with(worker))


def perform(item: WorkItem, cores: int, status: Path | None) -> Any:
    """The item's result, or a `Failure`. Its progress is written to the file `status`."""

    def report(share: float, text: str) -> None:
        if status:
            with contextlib.suppress(OSError):
                status.write_text(f"{share} {text}")

    try:
        with one_at_a_time, warnings.catch_warnings(action="ignore"):
            return item.function(item.argument, cores, report)
    except Exception as error:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return Failure(f"{kind}{' '.join(str(error).split())[:500]}")
