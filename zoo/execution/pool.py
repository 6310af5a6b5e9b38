"""Worker processes on this machine, which may start before there is work and stay after it."""

import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent import futures
from itertools import chain
from pathlib import Path
from typing import Any, Self

import loky
import psutil

from zoo.execution.progress import Progress
from zoo.execution.stages import out_of_time
from zoo.execution.worker import Failure, WorkItem, become_worker, perform, preload
from zoo.processes import end_family

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a worker's compiled programs for a leak at 300 MB, and start it again.
ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


class Pool:
    """One worker process for each core. A worker keeps what it has compiled for its next item.

    One that holds over `most_megabytes` after an item is replaced. Once no item is waiting, idle
    workers and this process import the modules `when_idle`. All their temporary files are in
    `folder`, which goes when the pool does.
    """

    def __init__(
        self,
        cores: int | None = None,
        environment: Mapping[str, str] | None = None,
        when_idle: Sequence[str] = (),
        most_megabytes: float | None = None,
    ) -> None:
        self._cores = cores or loky.cpu_count()
        self._when_idle, self._most_megabytes = when_idle, most_megabytes
        self._folder = tempfile.TemporaryDirectory(prefix="zoo-", ignore_cleanup_errors=True)
        self.folder = Path(self._folder.name)
        self.slots = [
            WorkerSlot(self.folder / str(n), environment or {}) for n in range(self._cores)
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for slot in self.slots:
            slot.stop()
        self._folder.cleanup()

    def run(
        self, items: Sequence[WorkItem], progress: Progress, time_limit: float | None
    ) -> Iterator[tuple[int, Any]]:
        """Each item's position and its result or `Failure`, as they finish."""
        waiting, slots = dict(enumerate(items)), self.slots[: len(items)]

        def fill() -> None:
            for slot in slots:
                if waiting and not slot.future:
                    slot.start(*_next_for(slot, slots, waiting), self._cores // len(slots))

        fill()
        while busy := [slot for slot in slots if slot.future]:
            if not waiting:
                for slot in self.slots:
                    if slot.is_ready:
                        slot.preload(self._when_idle)
                preload(self._when_idle)
            futures.wait([s.future for s in busy if s.future], 0.2, futures.FIRST_COMPLETED)
            finished = []
            for slot in busy:
                if (outcome := slot.outcome(time_limit)) is None:
                    progress.update(items[slot.place].label, *slot.status())
                    continue
                finished.append((slot.place, outcome))
                is_full = self._most_megabytes and slot.megabytes() > self._most_megabytes
                if isinstance(outcome, Failure) or (is_full and waiting):
                    slot.stop()
            fill()
            yield from finished


class WorkerSlot:
    """One worker process, started when first needed, and the item that it is working on."""

    def __init__(self, path: Path, environment: Mapping[str, str]) -> None:
        self._status, self._log = path.with_suffix(".status"), path.with_suffix(".log")
        # A worker is always ended by force, so no library in it gets to remove its own files.
        self._scratch, scratch = path, dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(path))
        self._environment = {**ONE_THREAD, **ROOM_TO_GROW, **scratch, **environment}
        self._executor: Any = None
        self._pid: futures.Future[int] | None = None
        self.imported: set[str] = set()
        self.future: futures.Future[Any] | None = None
        self.place, self._started, self.program = 0, 0.0, ""
        self._reported = 0.0, "loading"

    @property
    def is_ready(self) -> bool:
        """Whether its process has started, and has no item."""
        return self._executor is not None and self.future is None

    def submit(self, function: Callable[..., Any], *arguments: object) -> futures.Future[Any]:
        """Queue a call in its process, which is started if there is none."""
        if self._executor is not None:
            with contextlib.suppress(loky.BrokenProcessPool):
                return self._executor.submit(function, *arguments)  # type: ignore[no-any-return]
            self.stop()  # it died while it had no item
        self._scratch.mkdir(exist_ok=True)
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=become_worker, initargs=(os.getpid(), self._log), env=self._environment
        )
        self._pid = self._executor.submit(os.getpid)
        return self._executor.submit(function, *arguments)  # type: ignore[no-any-return]

    def preload(self, modules: Sequence[str]) -> None:
        if not self.imported.issuperset(modules):
            self.submit(preload, modules)
            self.imported.update(modules)

    def start(self, place: int, item: WorkItem, cores: int) -> None:
        self._status.write_text("")
        self._reported = 0.0, "loading"
        self.future = self.submit(perform, item, cores, self._status)
        self.place, self._started, self.program = place, time.monotonic(), item.program

    def megabytes(self) -> float:
        """The memory that its process holds now."""
        with contextlib.suppress(psutil.Error):
            if process := self._process():
                return float(process.memory_info().rss / 2**20)
        return 0

    def _process(self) -> psutil.Process | None:
        """Its process, if that has started and is still there."""
        with contextlib.suppress(psutil.Error):
            if self._pid and self._pid.done() and not self._pid.exception():
                process = psutil.Process(self._pid.result())
                if process.ppid() == os.getpid():  # or another has taken its number
                    return process
        return None

    def status(self) -> tuple[float, str]:
        """The share done and the stage that its item last reported."""
        share, _, text = self._status.read_text().partition(" ")
        if text:  # there is none while the worker writes
            self._reported = float(share), text
        return self._reported

    def outcome(self, time_limit: float | None) -> Any:
        """Its item's result or `Failure`, or None while it is still running."""
        assert self.future is not None
        if not self.future.done():
            if time_limit is None or time.monotonic() - self._started < time_limit:
                return None
            self.future = None
            return Failure(out_of_time(time_limit, *self.status()), timed_out=True)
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
        """End its process and all that it started, and remove their temporary files."""
        if process := self._process():
            end_family(process)
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        shutil.rmtree(self._scratch, ignore_errors=True)
        self._executor = self._pid = self.future = None
        self.imported = set()


def _next_for(
    slot: WorkerSlot, slots: Sequence[WorkerSlot], waiting: dict[int, WorkItem]
) -> tuple[int, WorkItem]:
    """Take the first item with this worker's program, or else one with no other worker's."""
    others = {each.program for each in slots if each.program}
    choices = chain(
        (place for place, item in waiting.items() if item.program == slot.program),
        (place for place, item in waiting.items() if item.program not in others),
        waiting,
    )
    place = next(choices)
    return place, waiting.pop(place)
