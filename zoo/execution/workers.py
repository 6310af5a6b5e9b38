"""Run items in other processes: on this machine's cores, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from zoo.errors import InputError
from zoo.execution.cluster import run_on_cluster
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress, Tally
from zoo.execution.worker import Failure, WorkItem, peak_megabytes

__all__ = ["Failure", "WorkItem", "Workers", "peak_megabytes"]

MadeWith = Callable[[dict[str, str]], None]  # is told a worker's versions


@dataclass(frozen=True)
class Workers:
    """Where work runs: on the Dask cluster at `scheduler`, or else in a pool on this machine.

    A `pool` is the caller's, and outlasts a run. Without one, each run makes its own.
    """

    scheduler: str | None = None
    time_limit: float | None = None  # seconds for each item
    pool: Pool | None = None
    retry_lost: bool = False  # whether an item whose process died is run once more

    def __post_init__(self) -> None:
        if self.scheduler and self.time_limit:
            raise InputError(
                "a time limit cannot be enforced on a Dask cluster; drop one of the two"
            )

    def run(
        self, items: Sequence[WorkItem], progress: Progress, made_with: MadeWith = lambda _: None
    ) -> Generator[tuple[int, Any], None, None]:
        """Each item's position and its result or `Failure`, once each, as they finish.

        On a cluster, `made_with` is first told the versions of the worker that gave it.
        """
        if self.scheduler:
            if items:
                with contextlib.closing(run_on_cluster(self.scheduler, items, progress)) as done:
                    for place, outcome, versions in done:
                        if versions:
                            made_with(versions)
                        yield place, outcome
            return
        with contextlib.nullcontext(self.pool) if self.pool else Pool() as pool:
            lost = []
            for place, outcome in pool.run(items, progress, self.time_limit):
                if self.retry_lost and isinstance(outcome, Failure) and outcome.lost:
                    lost.append(place)
                else:
                    yield place, outcome
            for number, outcome in pool.run([items[n] for n in lost], progress, self.time_limit):
                yield lost[number], outcome

    def run_all(self, items: Sequence[WorkItem], progress: Progress) -> list[Any]:
        """Each item's result or `Failure`, in the items' order, once all have finished."""
        outcomes, tally = {}, Tally(len(items), progress)
        with contextlib.closing(self.run(items, progress)) as finished:
            for place, outcome in finished:
                outcomes[place] = outcome
                tally.count(items[place].label)
        return [outcomes[place] for place in range(len(items))]
