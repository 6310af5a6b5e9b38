"""What every reader of draws returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.errors import InputError
from zoo.spec.statements import Array

STAN_STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}
STATISTICS = tuple(STAN_STATISTICS.values())  # as ArviZ and zoo name them
TURING_STATISTICS = {"numerical_error": "diverging", "hamiltonian_energy": "energy"}
TURING_EXTRAS = (
    "is_accept log_density hamiltonian_energy_error max_hamiltonian_energy_error nom_step_size"
).split()
MOST_NAMED = 6


@dataclass
class Source:
    """Columns of draws, each as (chain, draw), under names such as B[1]."""

    kind: str
    columns: dict[str, Array]
    stats: dict[str, Array] = field(default_factory=dict)
    log_likelihood: Array | None = None  # (chain, draw, point)
    max_depth: int | None = None
    notes: list[str] = field(default_factory=list)


def listed(names: Iterable[str]) -> str:
    every = list(dict.fromkeys(names))
    more = f" and {len(every) - MOST_NAMED} more" if len(every) > MOST_NAMED else ""
    return ", ".join(every[:MOST_NAMED]) + more


def from_chains(kind: str, where: Path, chains: Mapping[str, pd.DataFrame]) -> Source:
    """`chains` has a table for each chain, under the name by which an error should call it."""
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
    columns = {str(name): table[..., place] for place, name in enumerate(first.columns)}
    stats = _take_statistics(columns)
    return Source(kind, {n: each for n, each in columns.items() if not n.endswith("__")}, stats)


def _take_statistics(columns: dict[str, Array]) -> dict[str, Array]:
    """A model may have its own `energy`, so plain names count only beside a flag of divergence."""
    names = dict(STAN_STATISTICS)
    if TURING_STATISTICS.keys() <= columns.keys():
        for extra in TURING_EXTRAS:
            columns.pop(extra, None)
        names |= {name: name for name in STATISTICS if name != "energy"} | TURING_STATISTICS
    elif "diverging" in columns:
        names |= {name: name for name in STATISTICS}
    return {ours: columns.pop(theirs) for theirs, ours in names.items() if theirs in columns}
