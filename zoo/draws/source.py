"""What every reader of draws returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.errors import InputError
from zoo.spec.statements import Array

MOST_NAMED = 6


@dataclass
class Source:
    """The draws of one run: a (chain, draw) array for each entry, under a name such as `B[1]`.

    `kind` is the format, and `stats` are the sampler's statistics, under ArviZ's names. A reader
    leaves those, the log-likelihood and any weights among the columns, for `reading` to sort.
    """

    kind: str
    columns: dict[str, Array]
    stats: dict[str, Array] = field(default_factory=dict)
    log_likelihood: Array | None = None  # (chain, draw, point)
    log_weights: Array | None = None  # (chain, draw)
    is_independent: bool = False  # the draws are from an approximation, and not from Markov chains
    max_depth: int | None = None
    notes: list[str] = field(default_factory=list)


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    """The first few names as text, and how many more there are."""
    every = list(dict.fromkeys(names))
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def from_chains(kind: str, where: Path, chains: Mapping[str, pd.DataFrame]) -> Source:
    """The Source of a table for each chain, given by the name that an error should call it."""
    (first_name, first), *others = chains.items()
    for name, each in others:
        if len(each) != len(first):
            raise InputError(
                f"{where}: the chains differ in length: {first_name} has {len(first)} draws, and"
                f" {name} has {len(each)}"
            )
        if odd := sorted(set(each.columns) ^ set(first.columns)):
            raise InputError(
                f"{where}: the chains do not all have the same variables: {first_name} and {name}"
                f" differ in {listed(odd)}"
            )
    table = np.stack([each[first.columns].to_numpy(float) for each in chains.values()])
    return Source(kind, {str(name): table[..., place] for place, name in enumerate(first.columns)})
