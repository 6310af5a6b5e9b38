"""Progress on standard error: live bars on a terminal, and plain lines anywhere else."""

import sys
from types import TracebackType

from rich import progress as bars
from rich.console import Console

from zoo.errors import printable


class Progress:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._tasks: dict[str, bars.TaskID] = {}
        self._bars: bars.Progress | None = None
        if not quiet and sys.stderr.isatty():
            self._bars = bars.Progress(
                bars.TextColumn("{task.description}", markup=False),
                bars.BarColumn(),
                bars.TextColumn("{task.fields[stage]}", markup=False),
                bars.TimeElapsedColumn(),
                console=Console(stderr=True),
                transient=True,
            )

    def __enter__(self) -> "Progress":
        if self._bars:
            self._bars.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._bars:
            self._bars.stop()

    def say(self, text: str) -> None:
        if self._bars:
            self._bars.console.print(printable(text), markup=False, highlight=False, emoji=False)
        elif not self._quiet:
            print(printable(text), file=sys.stderr, flush=True)

    def update(self, label: str, share: float, stage: str) -> None:
        if self._bars and stage:
            if label not in self._tasks:
                # A hair over 1, or rich would stop the clock between two attempts.
                self._tasks[label] = self._bars.add_task(printable(label), total=1.001, stage=stage)
            self._bars.update(self._tasks[label], completed=share, stage=stage)

    def finish(self, label: str, text: str = "") -> None:
        if self._bars and label in self._tasks:
            self._bars.remove_task(self._tasks.pop(label))
        if text:
            self.say(text)
