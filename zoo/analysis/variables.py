"""Draws of named quantities, with the labels of their entries."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from zoo.spec.axes import Axis
from zoo.spec.roles import STATUS
from zoo.spec.statements import Array


@dataclass(frozen=True, eq=False)
class Variable:
    """The draws of one named quantity, and the axis that labels its entries."""

    values: Array  # (chain, draw, entry); a scalar has one entry
    axis: Axis | None = None
    about: str = ""

    @property
    def pooled(self) -> Array:
        return self.values.reshape(-1, self.values.shape[-1])

    def entry_names(self, name: str) -> list[str]:
        return [f"{name}[{label}]" for label in self.axis.labels] if self.axis else [name]


Variables = Mapping[str, Variable]
Band = list[list[float]]  # the lower ends, the medians and the upper ends
DEFAULT_LEVEL = 0.8  # of intervals
CHUNK_VALUES = 1_000_000


def flatten(variables: Variables) -> tuple[list[str], Array]:
    """The name of every entry, and their draws as (entry, chain, draw)."""
    names = [entry for name, each in variables.items() for entry in each.entry_names(name)]
    return names, np.concatenate([np.moveaxis(each.values, -1, 0) for each in variables.values()])


def in_chunks(draws: Array) -> list[slice]:
    """Slices of the entries of (entry, chain, draw), small enough to be copied many times over."""
    step = max(CHUNK_VALUES // max(draws[:1].size, 1), 1)
    return [slice(first, first + step) for first in range(0, len(draws), step)]


def scalars(variables: Variables, with_status: bool = True) -> dict[str, Array]:
    """What is not a series in time, and the last year's status, as (chain, draw) by name."""
    found: dict[str, Array] = {}
    for name, each in variables.items():
        entries = list(enumerate(each.entry_names(name)))
        if (each.axis and each.axis.years) or len(entries) > 12:
            lines = each.axis.series if each.axis and each.axis.series else [""] * len(entries)
            last = dict(zip(lines, entries, strict=True))  # of each stock
            entries = list(last.values()) if with_status and name in STATUS else []
        found |= {entry: each.values[..., place] for place, entry in entries}
    return found


def last_status(variables: Variables) -> int:
    """The place of the last year with a whole status. Biomass may run a year beyond the catch."""
    return min(len(variables[name].values.T) for name in STATUS) - 1


def is_constant(draws: Array) -> Array:
    """For each entry of (entry, chain, draw): whether it varies by rounding error at most."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.ptp(draws, axis=(1, 2)) <= 1e-13 * np.abs(draws).max(axis=(1, 2)))


def band(draws: Array, level: float = DEFAULT_LEVEL) -> Band:
    """The lower end, the median and the upper end for each column of (draw, entry)."""
    return np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0).tolist()  # type: ignore[no-any-return]


def median_and_ends(level: float) -> list[float]:
    """The probabilities of the median, and of the ends of a central interval."""
    return [0.5, (1 - level) / 2, (1 + level) / 2]
