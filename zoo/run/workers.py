"""Run calls in other processes: on this machine's cores, or on a Dask cluster."""

import contextlib
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from zoo.errors import InputError
from zoo.run.pool import Pool
from zoo.run.progress import Progress
from zoo.run.worker import Errand, Failure, attempt, peak_megabytes

__all__ = ["Errand", "Failure", "Workers", "peak_megabytes"]

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """With `reuse`, a process serves many calls and keeps what it has compiled.

    A `pool` is the caller's, and outlasts the run. Without one, a run makes its own.
    """

    scheduler: str | None = None
    time_limit: float | None = None
    reuse: bool = False
    cores: int | None = None
    environment: Mapping[str, str] = field(default_factory=dict)
    pool: Pool | None = None
    most_megabytes: float | None = None

    def __post_init__(self) -> None:
        if self.scheduler and self.time_limit:
            raise InputError(
                "a time limit cannot be enforced on a Dask cluster; drop one of the two"
            )

    def run(
        self, calls: Sequence[Errand], progress: Progress
    ) -> Generator[tuple[int, Any], None, None]:
        """Each call's place and its result or Failure, once each, as they finish."""
        if calls:
            yield from self._on_cluster(calls) if self.scheduler else self._here(calls, progress)

    def _here(self, calls: Sequence[Errand], progress: Progress) -> Iterator[tuple[int, Any]]:
        with contextlib.ExitStack() as stack:
            pool = self.pool or stack.enter_context(
                Pool(self.cores, self.environment, most_megabytes=self.most_megabytes)
            )
            yield from pool.run(calls, progress, self.time_limit, self.reuse)

    def _on_cluster(self, calls: Sequence[Errand]) -> Iterator[tuple[int, Any]]:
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
                client.submit(attempt, call, 1, None, pure=False): n for n, call in enumerate(calls)
            }
            for future in distributed.as_completed(list(pending), loop=client.loop):
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = Failure(f"the cluster lost it: {type(error).__name__}")
                yield pending.pop(future), outcome
                future.release()
