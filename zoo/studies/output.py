"""A study's output folder: its tables, its figures and its page."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo import files
from zoo.store import saved
from zoo.store.folder import Folder, opened
from zoo.store.versions import versions

if TYPE_CHECKING:
    from zoo.report.document import Section


@contextmanager
def study_folder(
    out: Path,
    kind: str,
    settings: Mapping[str, Any],
    tables: Sequence[str],
    force: bool,
    identity: Mapping[str, Any] | None = None,
    kept: Sequence[str] = (),
) -> Iterator[Folder]:
    """A study's folder, claimed before the work starts, with room for these tables and a page.

    The `identity`, or else the `settings`, tell one study from another. The files `kept` outlast
    a run.
    """
    manifest = {"kind": kind, "identity": files.digest(kind, dict(identity or settings))}
    about = {"settings": dict(settings), "versions": versions()}
    with opened(out, force) as folder:
        names = [*(f"{name}.csv" for name in tables), saved.REPORT, *kept]
        folder.begin(manifest | about, names)
        yield folder


def write_page(folder: Folder, page: "Section") -> None:
    """Write a study's figures and page, which ends with the settings in its manifest."""
    settings, figures = folder.manifest["settings"], page.figures()
    shown = ", ".join(f"{key} {value}" for key, value in settings.items() if key != "source")
    saved.write_report(folder, page.html(shown), figures)
