"""Run chains side by side, for engines whose work leaves Python's lock free."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from zoo.spec.statements import Array

T = TypeVar("T")


def each_chain(
    run: Callable[[int, Array], T],
    seeds: list[int],
    starts: Array,
    threads: int,
    progress: Callable[[float], None],
) -> list[T]:
    """`run` is given a chain's seed and start, so results do not depend on the number of cores."""
    results: list[T] = []
    progress(0)
    with ThreadPoolExecutor(threads) as pool:
        for result in pool.map(run, seeds, starts):
            results.append(result)
            progress(len(results) / len(starts))
    return results


def stacked(chains: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
