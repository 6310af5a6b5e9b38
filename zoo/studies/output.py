"""A study's output folder: its tables, its figures and its page."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.report.document import Section
from zoo.store.folder import Folder, begin_study, opened
from zoo.store.saved import REPORT
from zoo.store.versions import versions


@dataclass(frozen=True)
class Publisher:
    folder: Folder
    settings: Mapping[str, Any]

    def __call__(self, found: Mapping[str, pd.DataFrame], draw: Callable[[], Section]) -> None:
        self.folder.write_all({f"{name}.csv": files.to_csv(table) for name, table in found.items()})
        page = draw()
        figures = {f"figures/{name}": png for name, png in page.figures().items()}
        shown = ", ".join(f"{key} {v}" for key, v in self.settings.items() if key != "source")
        self.folder.write_all({**figures, REPORT: page.html(shown)})


@contextmanager
def study_folder(
    out: Path,
    kind: str,
    settings: Mapping[str, Any],
    tables: Sequence[str],
    force: bool,
    identity: Mapping[str, Any] | None = None,
    kept: Sequence[str] = (),
) -> Iterator[Publisher]:
    """Claims the folder before the work starts. The `identity`, or else the `settings`, tell one
    study from another. The files `kept` outlast a run."""
    with opened(out, force) as folder:
        names = [*(f"{name}.csv" for name in tables), REPORT, *kept]
        about = {"settings": dict(settings), "versions": versions()}
        begin_study(folder, files.digest(kind, dict(identity or settings)), kind, names, about)
        yield Publisher(folder, settings)
