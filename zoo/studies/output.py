"""A study's output folder: its tables, its figures and its page."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.report.document import Section
from zoo.store.folder import begin_study, opened
from zoo.store.saved import REPORT
from zoo.store.versions import versions

Publish = Callable[[Mapping[str, pd.DataFrame], Callable[[], Section]], None]


@contextmanager
def study_folder(
    out: Path, kind: str, settings: Mapping[str, Any], tables: Sequence[str], force: bool
) -> Iterator[Publish]:
    """Claims the folder before the work starts. `settings` tell one study from another."""
    with opened(out, force) as folder:
        names = [*(f"{name}.csv" for name in tables), REPORT]
        about = {"settings": dict(settings), "versions": versions()}
        begin_study(folder, files.digest(kind, dict(settings)), kind, names, about)

        def publish(found: Mapping[str, pd.DataFrame], draw: Callable[[], Section]) -> None:
            folder.write_all({f"{name}.csv": files.to_csv(table) for name, table in found.items()})
            page = draw()
            figures = {f"figures/{name}": png for name, png in page.figures().items()}
            shown = ", ".join(
                f"{key} {value}" for key, value in settings.items() if key != "source"
            )
            folder.write_all({**figures, REPORT: page.html(shown)})

        yield publish
