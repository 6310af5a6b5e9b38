"""Named axes. Every array holds its axes in the order in which the model declared them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from zoo.spec.error import SpecError

Label = str | int


@dataclass(frozen=True)
class Axis:
    """A named dimension of arrays, such as years, ages or gears. `Model.axis` makes one.

    Values are broadcast against each other by the names of their axes, and never by position.

    Args:
        name: Its name in the results.
        size_name: The name of its length in the programs.
        labels: A label for each entry.
        letter: Its counter in loops, and its subscript in equations.
        years: The time of each entry, for figures.
        series: The line of a figure to which each entry belongs.
        shortened: How many entries fewer it has than labels.
        rank: Its place among an array's axes.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> year.size, year.steps.size
        (3, 2)
    """

    name: str
    size_name: str
    labels: tuple[Label, ...] = field(compare=False, repr=False)
    letter: str = field(default="i", compare=False)
    years: tuple[float, ...] | None = field(default=None, compare=False, repr=False)
    series: tuple[str, ...] | None = field(default=None, compare=False, repr=False)
    shortened: int = 0
    rank: int = field(default=0, compare=False)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.labels) - self.shortened

    @property
    def factors(self) -> Axes:
        """The axes that it is made of: itself, unless it is a `Grid`."""
        return (self,)

    @property
    def steps(self) -> Axis:
        """The axis of the steps between neighbours, which is one shorter."""
        return replace(self, shortened=self.shortened + 1)

    @property
    def whole(self) -> Axis:
        """The axis at its full length."""
        return replace(self, shortened=0)


Axes = tuple[Axis, ...]
Over = Axis | Sequence[Axis | None] | None


class Grid(Axis):
    """Several axes as one, with the last running fastest, and labels such as 2020,female,3.

    Tables, samplers and figures see every array this way.
    """

    _factors: Axes

    def __init__(self, factors: Axes) -> None:
        vars(self).update(
            _factors=factors,
            name="_".join(axis.name for axis in factors),
            size_name=" ".join(f"{axis.size_name}-{axis.shortened}" for axis in factors),
        )

    @property
    def size(self) -> int:
        return math.prod(axis.size for axis in self._factors)

    @property
    def factors(self) -> Axes:
        return self._factors

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(",".join(map(str, cell)) for cell in self._cells())

    @cached_property
    def years(self) -> tuple[float, ...] | None:
        if (place := self._time_place) is None:
            return None
        time = self._factors[place]
        year_of = dict(zip(time.labels, time.years or (), strict=True))
        return tuple(year_of[cell[place]] for cell in self._cells())

    @cached_property
    def series(self) -> tuple[str, ...] | None:
        if (place := self._time_place) is None:
            return None
        return tuple(",".join(map(str, c[:place] + c[place + 1 :])) for c in self._cells())

    @property
    def _time_place(self) -> int | None:
        return next((n for n, axis in enumerate(self._factors) if axis.years), None)

    def _cells(self) -> Iterable[tuple[Label, ...]]:
        return itertools.product(*(axis.labels[axis.shortened :] for axis in self._factors))


@dataclass(frozen=True)
class Lookup:
    """For each entry of `over`, a position along `into`: the year of each observation, say.

    One with no name is false, and needs no positions: `into` is `over` itself, or there is none.
    """

    name: str
    over: Axis
    into: Axis | None

    def __bool__(self) -> bool:
        return bool(self.name)


def listed(over: Over) -> Axes:
    """The axes as they were written. None stands for an axis that this model does without."""
    items: Sequence[Any] = over if isinstance(over, tuple | list) else [over]
    for item in items:
        if item is not None and not isinstance(item, Axis):
            raise SpecError(f"expected an axis that axis() made, not {item!r}")
    axes = tuple(axis for item in items if item is not None for axis in item.factors)
    if len(set(axes)) < len(axes):
        raise SpecError(f"an axis is listed twice in {axes_in_words(axes)}")
    return axes


def union(*groups: Iterable[Axis]) -> Axes:
    found: dict[str, Axis] = {}
    for axis in itertools.chain(*groups):
        if found.setdefault(axis.name, axis) != axis:
            raise SpecError(f"two different axes are both named {axis.name}")
    return tuple(sorted(found.values(), key=lambda axis: (axis.rank, axis.name)))


def without(axes: Axes, names: Iterable[str]) -> Axes:
    gone = set(names)
    return tuple(axis for axis in axes if axis.name not in gone)


def names_of(axes: Iterable[Axis]) -> list[str]:
    return [axis.name for axis in axes]


def shape_of(axes: Iterable[Axis]) -> tuple[int, ...]:
    return tuple(axis.size for axis in axes)


def visible(axes: Axes) -> Axes:
    """The axes less an iteration's rounds, which the model never names, and which rank first."""
    return tuple(axis for axis in axes if axis.rank >= 0)


def as_one(axes: Axes) -> Axis | None:
    return Grid(axes) if len(axes) > 1 else axes[0] if axes else None


def axes_in_words(axes: Axes) -> str:
    """The axes' names for a message, as in "year, sex and age"."""
    *others, last = names_of(visible(axes)) or ["no axis"]
    return f"{', '.join(others)} and {last}" if others else last


def order_after_lookup(axes: Axes, lookups: Sequence[Lookup]) -> Axes:
    """The order in which NumPy, and all that follow it, leave the axes of x[:, lookup]."""
    over = lookups[0].over
    indexed = {over, *(lookup.into for lookup in lookups)}
    places = [place for place, axis in enumerate(axes) if axis in indexed]
    rest = [axis for axis in axes if axis not in indexed]
    rest.insert(places[0] if places[-1] - places[0] < len(places) else 0, over)
    return tuple(rest)
