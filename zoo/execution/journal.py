"""Resuming: make only the fits that an output folder lacks, and save each as it finishes."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from zoo.execution.progress import Progress, Tally
from zoo.execution.workers import Workers, WorkItem
from zoo.store.folder import Folder
from zoo.store.versions import WORKER_VERSIONS, differences

Result = TypeVar("Result")


class Journal(ABC, Generic[Result]):
    """The finished fits of one output folder, each under the fingerprint of all that made it.

    A subclass says how its command's results are read and written. `total` is the number of fits
    in the whole command, which may call `run` once for each batch of them.
    """

    def __init__(self, folder: Folder, total: int, workers: Workers, progress: Progress) -> None:
        self.folder, self._workers, self._progress = folder, workers, progress
        self.tally = Tally(total, progress)
        self._noted: list[dict[str, str]] = []

    @abstractmethod
    def load(self, fingerprint: str) -> Result | None:
        """The saved result, or None if it is missing, damaged or out of date."""

    @abstractmethod
    def save(self, fingerprint: str, outcome: Any) -> Result:
        """Write what a worker gave, and return it as a result. Nothing that crashed may load."""

    def describe(self, result: Result) -> str:
        """A few words for the fit's line of progress. With none, only milestones are shown."""
        return ""

    def run(self, wanted: Mapping[str, Callable[[], WorkItem]]) -> dict[str, Result]:
        """The result for each fingerprint. Work is built, and begun in order, for those lacking."""
        results = {mark: found for mark in wanted if (found := self.load(mark)) is not None}
        waiting, tally = [mark for mark in wanted if mark not in results], self.tally
        tally.kept += len(results)
        if results and (waiting or tally.done == tally.total):
            share = f"{tally.kept} of {tally.total} fits"
            self._progress.say(f"{share} are already in {self.folder.path}, and are kept")
        if len(waiting) == tally.total and self.folder.manifest.pop(WORKER_VERSIONS, None):
            self.folder.save_manifest()  # none of the fits that those workers made is left
        items = [wanted[mark]() for mark in waiting]
        outcomes = self._workers.run(items, self._progress, self._record_worker)
        with contextlib.closing(outcomes):
            for place, outcome in outcomes:
                results[waiting[place]] = result = self.save(waiting[place], outcome)
                tally.count(items[place].label, self.describe(result))
        return results

    def _record_worker(self, found: dict[str, str]) -> None:
        """Put a cluster worker's versions in the manifest, and note those that differ from ours."""
        if found in self._noted:
            return
        self._noted.append(found)
        if found not in (known := self.folder.manifest.setdefault(WORKER_VERSIONS, [])):
            known.append(found)
            self.folder.save_manifest()
        if differing := differences(found):
            self._progress.warn(f"a worker has {', '.join(differing)}, so its results may differ")
