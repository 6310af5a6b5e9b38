"""ArviZ's functions of arrays, loaded on first use: they bring in a second's worth of SciPy."""

from typing import Any


def array_stats() -> Any:
    from arviz_stats.base import array_stats

    return array_stats
