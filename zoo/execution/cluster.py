"""Running work items on a Dask cluster."""

import contextlib
import logging
import queue
import tempfile
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from zoo.errors import InputError
from zoo.execution.progress import Progress
from zoo.execution.worker import Failure, WorkItem, one_at_a_time, perform
from zoo.store.versions import own_code, versions_beside

CONNECT_SECONDS = 10
LOOK_SECONDS = 2  # without a result, before the scheduler is asked whether it has workers
REMIND_SECONDS = 600
# Each of these logs a lost scheduler, some with tracebacks.
LOGGERS = ("distributed", "distributed.client", "tornado", "asyncio")


def run_on_cluster(
    address: str, items: Sequence[WorkItem], progress: Progress
) -> Generator[tuple[int, Any, dict[str, str]], None, None]:
    """Each item's position, its result or `Failure`, and its worker's versions if it has any.

    Raises ConnectionError if the scheduler is lost.
    """
    with _connected(address) as client:
        # Dask hands a lost worker's items to another, and a future resolves only once.
        pending, finished = {}, queue.SimpleQueue[Any]()
        for place, item in enumerate(items):
            future = client.submit(_perform_there, item, own_code(), pure=False)
            future.add_done_callback(finished.put)
            pending[future] = place
        while pending:
            future = _next_finished(finished, client, address, progress)
            try:
                found, outcome = future.result()
            except Exception as error:
                if future.cancelled():  # as all are when the connection breaks
                    raise ConnectionError from error
                client.nthreads()  # which raises if the scheduler is gone
                said = " ".join(str(error).split())[:200]
                found, outcome = {}, Failure(f"the cluster lost it: {type(error).__name__}: {said}")
            yield pending.pop(future), outcome, found
            future.release()


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A client of this scheduler, which prints nothing."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        for logger in map(logging.getLogger, LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            yield client
        except Exception as error:
            # Dask has no one error for this: it depends on the call that meets the loss.
            if isinstance(error, OSError) or client.status != "running":
                lost = ConnectionError(f"the Dask scheduler at {address} was lost")
                lost.add_note("With `out`, finished fits are kept, and the same call resumes.")
                raise lost from None
            raise
        finally:
            with contextlib.suppress(OSError):
                client.close()


def _next_finished(
    finished: queue.SimpleQueue[Any], client: Any, address: str, progress: Progress
) -> Any:
    """Wait for a future. A cluster with no workers may yet get some, so that is only said."""
    remind_at = 0.0
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=LOOK_SECONDS)
        if not client.nthreads() and time.monotonic() >= remind_at:
            remind_at = time.monotonic() + REMIND_SECONDS
            progress.warn(
                f"the Dask cluster at {address} has no workers, so zoo is waiting. Start one with"
                f" `dask worker {address} --nthreads 1`, or stop now: the same command resumes"
            )


def _perform_there(item: WorkItem, code: str) -> tuple[dict[str, str], Any]:
    """In a Dask worker: its versions, beside the client's `code`, and the item's outcome."""
    from distributed import get_worker
    from threadpoolctl import threadpool_limits

    # One thread, as in a local worker: sums that are split among more round differently.
    with one_at_a_time, threadpool_limits(1):
        # Dask removes this folder, even after a worker that was killed.
        usual, tempfile.tempdir = tempfile.tempdir, get_worker().local_directory
        try:
            return versions_beside(code), perform(item, 1, None)
        finally:
            tempfile.tempdir = usual
