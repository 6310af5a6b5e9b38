"""A comparison's workers, started before its plan is made so that their imports overlap ours.

This module must itself import nothing that is slow to load.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from zoo.run.pool import Pool

FOR_FITS = ("zoo.run.assessment", "arviz_stats.base")
FOR_THE_REPORT = ("zoo.run.drawing", "zoo.report.page")
EARLY_WORKERS = 2  # any comparison has use for two: if it has one fit, the other draws figures
MOST_MEGABYTES = 600  # so that, with what its next fit needs, a worker stays under 1 GB


@contextmanager
def warm_pool() -> Iterator[Pool]:
    with Pool(afterwards=FOR_THE_REPORT, most_megabytes=MOST_MEGABYTES) as pool:
        for slot in pool.slots[:EARLY_WORKERS]:
            slot.preload(FOR_FITS)
        yield pool
