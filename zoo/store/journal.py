"""A study's finished fits, a line for each, so that a stopped study goes on where it was."""

import contextlib
import json
from typing import Any

from zoo import files
from zoo.store.folder import Folder

JOURNAL = "fits/journal.jsonl"
Rows = list[dict[str, Any]]


class Journal:
    """Each fit's rows are kept under a checksum of all that made it."""

    def __init__(self, folder: Folder) -> None:
        self._path = folder.file(JOURNAL)
        self._rows: dict[str, Rows] = {}
        self._path.parent.mkdir(exist_ok=True)
        self._path.touch()
        with self._path.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                with contextlib.suppress(ValueError, TypeError):  # cut short, so it is made again
                    self._rows.update([json.loads(line)])

    def get(self, key: str) -> Rows | None:
        return self._rows.get(key)

    def add(self, key: str, rows: Rows) -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" + files.to_json([key, rows]).rstrip())
