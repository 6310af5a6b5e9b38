"""Progress on standard error: live bars on a terminal, and plain lines anywhere else."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich import progress as bars
from rich.console import Console

from zoo.errors import printable

ALL_FITS = "all fits"  # the label of the bar for a whole command


class Progress:
    """Prints lines and, on a terminal, a bar for each running fit. `quiet` hides both."""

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

    def __enter__(self) -> Self:
        if self._bars:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars:
            self._bars.stop()

    def say(self, text: str) -> None:
        """Print a line, above any bars."""
        if self._bars:
            self._bars.console.print(printable(text), markup=False, highlight=False, emoji=False)
        elif not self._quiet:
            print(printable(text), file=sys.stderr, flush=True)

    def warn(self, text: str) -> None:
        """Print a note that even `quiet` does not hide."""
        (Progress() if self._quiet else self).say(f"note: {text}")

    def update(self, label: str, share: float, stage: str) -> None:
        """Show that the work named `label` is at this `stage`, with this share of it done."""
        if self._bars and stage:
            if label not in self._tasks:
                # A hair over 1, or rich would stop the clock between two attempts.
                self._tasks[label] = self._bars.add_task(printable(label), total=1.001, stage=stage)
            self._bars.update(self._tasks[label], completed=share, stage=stage)

    def finish(self, label: str, text: str = "") -> None:
        """Remove the bar named `label`, and print `text` if there is any."""
        if self._bars and label in self._tasks:
            self._bars.remove_task(self._tasks.pop(label))
        if text:
            self.say(text)


class Tally:
    """Counts a command's fits as they finish, and says how far it has got."""

    def __init__(self, total: int, progress: Progress) -> None:
        self.total, self._progress, self._started = total, progress, time.monotonic()
        self._made = self.kept = 0  # in this run, and in an earlier one

    @property
    def done(self) -> int:
        return self._made + self.kept

    def count(self, label: str, outcome: str = "") -> None:
        """Count one fit, and print its `outcome`, or else the time left at each milestone."""
        self._made += 1
        if outcome:
            return self._progress.finish(label, f"[{self.done}/{self.total}] {label}: {outcome}")
        seconds = (time.monotonic() - self._started) / self._made * (self.total - self.done)
        left = f"about {timedelta(seconds=round(seconds))} left"
        self._progress.finish(label)
        self._progress.update(ALL_FITS, self.done / self.total, left)
        if self.done % max(min(self.total // 20, 100), 1) == 0:
            self._progress.say(f"{self.done} of {self.total} done, {left}")
        if self.done == self.total:
            self._progress.finish(ALL_FITS)
