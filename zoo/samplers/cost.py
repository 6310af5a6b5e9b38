"""What a fit costs: seconds, processor seconds and evaluations of the density."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

from zoo.spec.space import Space


@dataclass(frozen=True)
class Cost:
    """The cost of some work. An evaluation is of the density at one point, with any gradient.

    `evaluations` is None where some of them could not be counted.
    """

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    evaluations: int | None = 0

    def __add__(self, other: "Cost") -> "Cost":
        ours, theirs = self.evaluations, other.evaluations
        evaluations = None if ours is None or theirs is None else ours + theirs
        return Cost(self.seconds + other.seconds, self.cpu_seconds + other.cpu_seconds, evaluations)

    def __sub__(self, other: "Cost") -> "Cost":
        count = other.evaluations and -other.evaluations
        return self + Cost(-other.seconds, -other.cpu_seconds, count)

    @classmethod
    def so_far(cls, running_children: bool = False) -> "Cost":
        """All that this process has spent, with its children that have ended.

        Its evaluations are those of zoo's own NumPy density.
        """
        ended = os.times()
        cpu_seconds = time.process_time() + ended.children_user + ended.children_system
        for child in psutil.Process().children(recursive=True) if running_children else ():
            with contextlib.suppress(psutil.Error):
                cpu_seconds += sum(child.cpu_times()[:4])
        return cls(time.perf_counter(), cpu_seconds, Space.evaluations)


class Meter:
    """Measures the work of one attempt, and keeps building apart from sampling."""

    def __init__(self) -> None:
        self.built = Cost()
        self._counted = self._judged = Cost()
        self._began = Cost.so_far(running_children=True)
        self._depth, self._build_began, self._lock = 0, self._began, threading.Lock()

    @property
    def sampled(self) -> Cost:
        """All that has been spent since it was made, apart from building and judging."""
        spent = Cost.so_far(running_children=True) - self._began - self.built - self._judged
        spent += self._counted
        return Cost(max(spent.seconds, 0), max(spent.cpu_seconds, 0), spent.evaluations)

    def count(self, evaluations: int | None) -> None:
        """Add evaluations that compiled code has made. None says that some cannot be counted."""
        with self._lock:
            self._counted += Cost(evaluations=None if evaluations is None else int(evaluations))

    @contextlib.contextmanager
    def building(self, running_children: bool = False) -> Iterator[None]:
        """Book what happens inside as importing, tracing or compiling. It may be nested.

        `running_children` is for building that is done by a process which outlives it.
        """
        self.begin_building(running_children)
        try:
            yield
        finally:
            self.end_building(running_children)

    @contextlib.contextmanager
    def judging(self) -> Iterator[None]:
        """Leave out what happens inside, which checks a sampler's draws and is not its work."""
        began = Cost.so_far() - self.built
        yield
        self._judged += Cost.so_far() - self.built - began

    def begin_building(self, running_children: bool = False) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._build_began = Cost.so_far(running_children)

    def end_building(self, running_children: bool = False) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.built += Cost.so_far(running_children) - self._build_began
