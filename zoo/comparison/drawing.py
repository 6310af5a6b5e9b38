"""Drawing a report's figures on the workers that made its fits, and here, at the same time.

Each process lays out the page for itself, and claims a figure by making a file of its name.
"""

import contextlib
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.analysis.results import Results
from zoo.execution.pool import Pool

if TYPE_CHECKING:
    from zoo.report.document import Picture, Section

MOST_HELPERS = 3
MOST_BYTES = 2**29  # of draws, in all the helpers' copies together
RESULTS = "results.pickle"


@contextlib.contextmanager
def shared_drawing(results: Results, pool: Pool | None) -> Iterator[Callable[["Section"], None]]:
    """Set idle workers drawing the report's figures, and give a function that finishes a page.

    That function draws here whatever no worker has claimed, and gathers the rest.
    """
    groups = [group for fit in results.fits for group in fit.groups.values()]
    size = sum(variable.values.nbytes for group in groups for variable in group.values())
    slots = pool.slots if pool else []
    # Those that were idle while the last fit ran have had time to import Matplotlib.
    ready = sorted((slot for slot in slots if slot.is_ready), key=lambda slot: -len(slot.imported))
    helpers = ready[: min(len(slots) - 1, MOST_HELPERS, MOST_BYTES // max(size, 1))]
    within = pool.folder if pool else None
    with tempfile.TemporaryDirectory(prefix="zoo-", dir=within, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        if helpers:
            (folder / RESULTS).write_bytes(pickle.dumps(replace(results), protocol=5))
        pending = [slot.submit(_draw_in_worker, folder) for slot in helpers]

        def finish(page: "Section") -> None:
            pictures = list(page.pictures())
            _draw_unclaimed(reversed(pictures), folder)
            if all(picture.drawn is not None for picture in pictures):
                return
            # What a lost helper had claimed is drawn here, when the page asks for it.
            drawn = {
                k: v for each in pending if not each.exception() for k, v in each.result().items()
            }
            for picture in pictures:
                picture.drawn = drawn.get(picture.file, picture.drawn)

        yield finish


def _draw_in_worker(folder: Path) -> dict[str, bytes]:
    from zoo.report.pages.comparison import lay_out

    results: Results = pickle.loads((folder / RESULTS).read_bytes())
    results.pairs = []  # the main process is working them out, and draws their figure
    return _draw_unclaimed(lay_out(results).pictures(), folder)


def _draw_unclaimed(pictures: Iterable["Picture"], folder: Path) -> dict[str, bytes]:
    """Draw each figure that no other process has claimed, and return the PNGs by file name."""
    drawn = {}
    for picture in pictures:
        try:
            (folder / picture.file).touch(exist_ok=False)
        except FileExistsError:
            continue
        drawn[picture.file] = picture.png
    return drawn
