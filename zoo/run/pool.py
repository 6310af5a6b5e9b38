"""Worker processes on this machine, which may start before there is work and stay after it."""

import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent import futures
from itertools import chain
from pathlib import Path
from typing import Any, Self

import loky
import psutil

from zoo.run.progress import Progress
from zoo.run.worker import Errand, Failure, attempt, become_worker, preload

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# loky would take a worker's compiled programs for a leak at 300 MB, and start it again.
ROOM_TO_GROW = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


class Pool:
    """Slots that nothing more waits for import `afterwards`, and so does this process.

    A worker that holds over `most_megabytes` after a call is replaced.
    """

    def __init__(
        self,
        cores: int | None = None,
        environment: Mapping[str, str] | None = None,
        afterwards: Sequence[str] = (),
        most_megabytes: float | None = None,
    ) -> None:
        self._cores = cores or loky.cpu_count()
        self._afterwards, self._most_megabytes = afterwards, most_megabytes
        self._folder = tempfile.TemporaryDirectory(prefix="zoo-", ignore_cleanup_errors=True)
        self.slots = [
            WorkerSlot(Path(self._folder.name) / str(n), environment or {})
            for n in range(self._cores)
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for slot in self.slots:
            slot.stop()
        self._folder.cleanup()

    def run(
        self, calls: Sequence[Errand], progress: Progress, time_limit: float | None, reuse: bool
    ) -> Iterator[tuple[int, Any]]:
        waiting, slots = dict(enumerate(calls)), self.slots[: len(calls)]

        def fill() -> None:
            for slot in slots:
                if waiting and not slot.future:
                    slot.start(*_next_for(slot, slots, waiting), self._cores // len(slots))

        fill()
        while busy := [slot for slot in slots if slot.future]:
            if not waiting:
                for slot in self.slots:
                    if slot.is_ready:
                        slot.preload(self._afterwards)
                preload(self._afterwards)
            futures.wait([s.future for s in busy if s.future], 0.2, futures.FIRST_COMPLETED)
            finished = []
            for slot in busy:
                if (outcome := slot.outcome(time_limit)) is None:
                    progress.update(calls[slot.place].label, *slot.status())
                    continue
                finished.append((slot.place, outcome))
                is_full = self._most_megabytes and slot.megabytes() > self._most_megabytes
                if not reuse or isinstance(outcome, Failure) or (is_full and waiting):
                    slot.stop()
            fill()
            yield from finished


class WorkerSlot:
    """One worker process, and the call that it is making."""

    def __init__(self, path: Path, environment: Mapping[str, str]) -> None:
        self._status, self._log = path.with_suffix(".status"), path.with_suffix(".log")
        self._environment = {**ONE_THREAD, **ROOM_TO_GROW, **environment}
        self._executor: Any = None
        self._pid: futures.Future[int] | None = None
        self.imported: set[str] = set()
        self.future: futures.Future[Any] | None = None
        self.place, self._started, self.program = 0, 0.0, ""

    @property
    def is_ready(self) -> bool:
        return self._executor is not None and self.future is None

    def submit(self, function: Callable[..., Any], *arguments: object) -> futures.Future[Any]:
        if self._executor is not None:
            with contextlib.suppress(loky.BrokenProcessPool):
                return self._executor.submit(function, *arguments)  # type: ignore[no-any-return]
            self.stop()  # it died while it had no call
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=become_worker, initargs=(os.getpid(), self._log), env=self._environment
        )
        self._pid = self._executor.submit(os.getpid)
        return self._executor.submit(function, *arguments)  # type: ignore[no-any-return]

    def preload(self, modules: Sequence[str]) -> None:
        if not self.imported.issuperset(modules):
            self.submit(preload, modules)
            self.imported.update(modules)

    def start(self, place: int, call: Errand, cores: int) -> None:
        self._status.write_text("0 starting")
        self.future = self.submit(attempt, call, cores, self._status)
        self.place, self._started, self.program = place, time.monotonic(), call.program

    def megabytes(self) -> float:
        with contextlib.suppress(psutil.Error):
            if self._pid and self._pid.done() and not self._pid.exception():
                return float(psutil.Process(self._pid.result()).memory_info().rss / 2**20)
        return 0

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
        self.imported = set()


def _next_for(
    slot: WorkerSlot, slots: Sequence[WorkerSlot], waiting: dict[int, Errand]
) -> tuple[int, Errand]:
    """Take the first call with this worker's program, or else one with no other worker's."""
    others = {each.program for each in slots if each.program}
    choices = chain(
        (place for place, call in waiting.items() if call.program == slot.program),
        (place for place, call in waiting.items() if call.program not in others),
        waiting,
    )
    place = next(choices)
    return place, waiting.pop(place)
