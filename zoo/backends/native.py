"""What the native backends share: a library's own starts first, and then its own remedy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from zoo.backends.task import Draws, Stopwatch

STRANDED = 6  # standard deviations of the log density, by which such a chain trails the best


def with_remedy(run: Callable[[bool], Draws], failure: type[Exception], remedy: str) -> Draws:
    """`run` is told whether to use the remedy. `failure` is its error if it cannot start."""
    watch, build_seconds = Stopwatch(), 0.0
    try:
        draws = run(False)
    except failure:
        cause = "the library's own starts failed"
    else:
        if not _is_stranded(draws):
            return replace(draws, details={"initialisation": "default"})
        cause, build_seconds = "the library's own starts left a chain stranded", draws.build_seconds
    draws = run(True)
    build_seconds += draws.build_seconds
    return replace(
        draws,
        build_seconds=build_seconds,
        sample_seconds=watch.lap() - build_seconds,
        details={"initialisation": remedy},
        remarks=[*draws.remarks, f"{cause}, so it ran with {remedy}"],
    )


def _is_stranded(draws: Draws) -> bool:
    """Whether a chain never started or moved, or never came near the density of another."""
    density = draws.stats["lp"]
    if not np.isfinite(density).all():
        return True
    best = density[np.argmax(density.mean(axis=1))]
    trails = best.mean() - density.mean(axis=1).min() > STRANDED * max(best.std(), 1)
    return bool(trails or not np.ptp(density, axis=1).all())
