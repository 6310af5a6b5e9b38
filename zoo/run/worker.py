"""What happens inside a worker's process."""

import contextlib
import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

# Imports and figures make objects by the million, and by default a fifth of their time goes on
# looking for garbage among them.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
# A worker keeps compiled programs whose data are set in place, so it makes one call at a time.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Errand:
    """`function` is called as function(argument, cores, report)."""

    label: str
    function: Callable[..., Any]
    argument: Any
    program: str = ""  # calls that name the same one go to the worker that has compiled it


@dataclass(frozen=True)
class Failure:
    cause: str
    lost: bool = False  # its process went away, so the call itself may be sound


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def collect_less_often() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def preload(modules: Sequence[str]) -> None:
    """Only a head start: whatever is wrong with a module is reported where it is used."""
    for module in modules:
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            import_module(module)


def become_worker(parent: int, log: Path) -> None:
    """Keep the engines' chatter off the terminal, and never outlive the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_less_often()
    with log.open("w") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def attempt(call: Errand, cores: int, status: Path | None) -> Any:
    def report(share: float, text: str) -> None:
        if status:
            with contextlib.suppress(OSError):
                status.write_text(f"{share} {text}")

    try:
        with _one_at_a_time, warnings.catch_warnings(action="ignore"):
            return call.function(call.argument, cores, report)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {' '.join(str(error).split())[:500]}")
