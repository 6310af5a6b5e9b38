"""Find where a model's data hold its future catches, so that each draw can be given its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from zoo.spec.statements import Array


@dataclass(frozen=True)
class CatchInput:
    """Data whose entries are each a line in one year's catch, or in its log."""

    offset: Array
    slope: Array
    year: Array
    logged: bool

    def __call__(self, catch: Array) -> Array:
        """The data for catches of the shape (..., year)."""
        read = (np.log(catch) if self.logged else catch)[..., self.year]
        return np.asarray(self.offset + self.slope * read)


def find_catch_inputs(
    data_with: Callable[[Array], Mapping[str, Array]], years: int, typical: float
) -> dict[str, CatchInput] | None:
    """The data that follow the future catches, by name. None unless each is a `CatchInput`."""
    steps = np.arange(1, years + 1) / years
    trials = [typical * each for each in (steps**0, 2 * steps**0, 1 + steps, 0.4 - 0.3 * steps**2)]
    data = [data_with(catch) for catch in trials]
    found = {}
    for name in data[0]:
        values = [each[name] for each in data]
        if all(np.array_equal(values[0], other) for other in values):
            continue
        lines = (_line(trials, values, logged) for logged in (False, True))
        fitting = [each for each in lines if np.allclose(each(trials[3]), values[3], 1e-9, 0)]
        if not fitting:
            return None
        found[name] = fitting[0]
    return found or None


def _line(trials: list[Array], values: list[Array], logged: bool) -> CatchInput:
    """Each entry's line, from two constant catches, and the year it reads, from a rising one."""
    low, high, rising = (np.log(catch) if logged else catch for catch in trials[:3])
    slope = (values[1] - values[0]) / (high[0] - low[0])
    offset = values[0] - slope * low[0]
    offset = np.where(np.abs(offset) <= 1e-12 * np.abs(values[0]), 0, offset)
    misses = np.abs(offset[..., None] + slope[..., None] * rising - values[2][..., None])
    return CatchInput(offset, slope, misses.argmin(axis=-1), logged)
