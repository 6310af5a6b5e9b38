"""A comparison's workers, started before its plan is made so that their imports overlap ours.

This module must itself import nothing that is slow to load.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from zoo.backends.records import Sampler
from zoo.execution.pool import Pool

FOR_FITS = ("zoo.fitting.assessment", "arviz_stats.base")
FOR_THE_REPORT = ("zoo.comparison.drawing", "zoo.report.pages.comparison")
EARLY_WORKERS = 3  # at most; a core is left free for making the plan, which all of them wait for
MOST_MEGABYTES = 600  # so that, with what its next fit needs, a worker stays under 1 GB


@contextmanager
def warm_pool() -> Iterator[Pool]:
    """A pool whose first workers have begun to import what a fit needs."""
    with Pool(when_idle=FOR_THE_REPORT, most_megabytes=MOST_MEGABYTES) as pool:
        for slot in pool.slots[:-1][:EARLY_WORKERS]:
            slot.preload(FOR_FITS)
        yield pool


def load_samplers(pool: Pool, samplers: Iterable[Sampler]) -> None:
    """Have each early worker import the sampler of the fit that it will be given first."""
    slowest_first = sorted(samplers, key=lambda each: not each.slow)
    for slot, sampler in zip(pool.slots, slowest_first, strict=False):
        if slot.is_ready:
            slot.submit(sampler.preload)
