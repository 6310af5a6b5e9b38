"""A comparison's workers, started before its plan is made so that their imports overlap ours.

This module must itself import nothing that is slow to load.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from zoo.backends import BACKENDS
from zoo.run.pool import Pool

FOR_FITS = ("zoo.run.assessment", "arviz_stats.base")
FOR_THE_REPORT = ("zoo.run.drawing", "zoo.report.page")
EARLY_WORKERS = 3  # at most; a core is left free for making the plan, which all of them wait for
MOST_MEGABYTES = 600  # so that, with what its next fit needs, a worker stays under 1 GB


@contextmanager
def warm_pool() -> Iterator[Pool]:
    with Pool(afterwards=FOR_THE_REPORT, most_megabytes=MOST_MEGABYTES) as pool:
        for slot in pool.slots[:-1][:EARLY_WORKERS]:
            slot.preload(FOR_FITS)
        yield pool


def load_samplers(pool: Pool, backends: Iterable[str]) -> None:
    """Each early worker imports the sampler of the fit that it will be given first."""
    names = sorted(backends, key=lambda name: not BACKENDS[name].slow)
    for slot, name in zip(pool.slots, names, strict=False):
        if slot.is_ready:
            slot.submit(_load_sampler, name)


def _load_sampler(name: str) -> None:
    BACKENDS[name].runner()
