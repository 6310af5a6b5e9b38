"""Run calls in other processes: on this machine's cores, or on a Dask cluster."""

import contextlib
import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent import futures
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import loky
import psutil

from zoo.errors import InputError
from zoo.run.progress import Progress

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a worker's compiled programs for a leak at 300 MB, and start it again.
ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
CONNECT_SECONDS = 10
# A worker keeps compiled programs whose data are set in place, so it makes one call at a time.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Call:
    """`function` is called as function(argument, cores, report)."""

    label: str
    function: Callable[..., Any]
    argument: Any
    program: str = ""  # calls that name the same one go to the worker that has compiled it


@dataclass(frozen=True)
class Failure:
    cause: str
    lost: bool = False  # its process went away, so the call itself may be sound


@dataclass(frozen=True)
class Workers:
    """With `reuse`, a process serves many calls and keeps what it has compiled."""

    scheduler: str | None = None
    time_limit: float | None = None
    reuse: bool = False
    cores: int | None = None
    environment: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.scheduler and self.time_limit:
            raise InputError(
                "a time limit cannot be enforced on a Dask cluster; drop one of the two"
            )

    def run(
        self, calls: Sequence[Call], progress: Progress
    ) -> Generator[tuple[int, Any], None, None]:
        """Each call's place and its result or Failure, once each, as they finish."""
        if calls:
            yield from self._on_cluster(calls) if self.scheduler else self._here(calls, progress)

    def _here(self, calls: Sequence[Call], progress: Progress) -> Iterator[tuple[int, Any]]:
        cores = self.cores or loky.cpu_count()
        waiting, count = dict(enumerate(calls)), min(cores, len(calls))
        with tempfile.TemporaryDirectory(prefix="zoo-", ignore_cleanup_errors=True) as folder:
            slots = [_Slot(Path(folder) / str(n), self.environment) for n in range(count)]
            try:
                while waiting or any(slot.future for slot in slots):
                    for slot in slots:
                        if waiting and not slot.future:
                            slot.start(*_next_for(slot, slots, waiting), cores // count)
                    futures.wait(
                        [s.future for s in slots if s.future], 0.2, futures.FIRST_COMPLETED
                    )
                    finished = []
                    for slot in (slot for slot in slots if slot.future):
                        outcome = slot.outcome(self.time_limit)
                        if outcome is None:
                            progress.update(calls[slot.place].label, *slot.status())
                            continue
                        finished.append((slot.place, outcome))
                        if not self.reuse or isinstance(outcome, Failure):
                            slot.stop()
                        if waiting:
                            slot.start(*_next_for(slot, slots, waiting), cores // count)
                    yield from finished
            finally:
                for slot in slots:
                    slot.stop()

    def _on_cluster(self, calls: Sequence[Call]) -> Iterator[tuple[int, Any]]:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
        try:
            client = distributed.Client(
                self.scheduler, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self.scheduler}: {error}") from None
        with client, warnings.catch_warnings(action="ignore"):
            # Dask hands a lost worker's calls to another, and a future resolves only once.
            pending = {
                client.submit(_attempt, call, 1, None, pure=False): n
                for n, call in enumerate(calls)
            }
            for future in distributed.as_completed(list(pending), loop=client.loop):
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = Failure(f"the cluster lost it: {type(error).__name__}")
                yield pending.pop(future), outcome
                future.release()


class _Slot:
    """One worker process, and the call that it is making."""

    def __init__(self, path: Path, environment: Mapping[str, str]) -> None:
        self._status, self._log = path.with_suffix(".status"), path.with_suffix(".log")
        self._environment = {**ONE_THREAD, **ROOM_TO_GROW, **environment}
        self._executor: Any = None
        self.future: futures.Future[Any] | None = None
        self.place, self._started, self.program = 0, 0.0, ""

    def start(self, place: int, call: Call, cores: int) -> None:
        if self._executor is None:
            self._executor = loky.ProcessPoolExecutor(
                1,
                initializer=_become_worker,
                initargs=(os.getpid(), self._log),
                env=self._environment,
            )
        self._status.write_text("0 starting")
        self.place, self._started, self.program = place, time.monotonic(), call.program
        self.future = self._executor.submit(_attempt, call, cores, self._status)

    def status(self) -> tuple[float, str]:
        share, _, text = self._status.read_text().partition(" ")
        return (float(share), text) if text else (0.0, "")

    def outcome(self, time_limit: float | None) -> Any:
        """None while the call is still running."""
        assert self.future is not None
        if not self.future.done():
            if time_limit is None or time.monotonic() - self._started < time_limit:
                return None
            self.future = None
            return Failure(f"it was stopped at the time limit of {time_limit:g} s")
        future, self.future = self.future, None
        if future.exception() is None:
            return future.result()
        said = (
            self._log.read_text(errors="replace").strip().splitlines() if self._log.exists() else []
        )
        last = f" Its last words: {said[-1][:200]}" if said else ""
        return Failure(
            f"its process was killed or crashed, perhaps for want of memory.{last}", lost=True
        )

    def stop(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        self._executor = self.future = None


def _next_for(slot: _Slot, slots: Sequence[_Slot], waiting: dict[int, Call]) -> tuple[int, Call]:
    """Take the first call with this worker's program, or else one with no other worker's."""
    others = {each.program for each in slots if each.program}
    choices = chain(
        (place for place, call in waiting.items() if call.program == slot.program),
        (place for place, call in waiting.items() if call.program not in others),
        waiting,
    )
    place = next(choices)
    return place, waiting.pop(place)


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def _become_worker(parent: int, log: Path) -> None:
    """Keep the engines' chatter off the terminal, and never outlive the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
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


def _attempt(call: Call, cores: int, status: Path | None) -> Any:
    def report(share: float, text: str) -> None:
        if status:
            with contextlib.suppress(OSError):
                status.write_text(f"{share} {text}")

    try:
        with _one_at_a_time, warnings.catch_warnings(action="ignore"):
            return call.function(call.argument, cores, report)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {' '.join(str(error).split())[:500]}")
