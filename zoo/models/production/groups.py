"""Which indices share a catchability, or an observation error."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from zoo.data.stock import Array, Stock
from zoo.errors import unknown
from zoo.models.production.data import StockData
from zoo.spec import Axis, Expr, Model, SpecError
from zoo.spec.axes import Lookup


@dataclass
class Groups:
    """The entries of a parameter: one for each group, and one for each index that is in none."""

    stem: str  # of the names that the programs give them
    names: Sequence[str]
    axis: Axis | None  # None where there is one entry
    means: Array  # the geometric mean of each one's indices
    places: Array  # the entry of each index
    of_index: Lookup | None = None  # the same, where a value needs it to run over the indices
    marks: list[Expr] = field(default_factory=list)  # for each, a vector that is 1 at its place

    @property
    def word(self) -> str:
        """What the comments in a program call an entry."""
        return self.stem.rpartition("_")[2]

    def by_index(self, value: Expr) -> Expr:
        """A value for each entry, as one for each index."""
        return value if self.of_index is None else value[self.of_index]


def read_groups(m: Model, d: StockData, stock: Stock, parameter: str) -> Groups | None:
    """The groups of the option `PARAMETER_groups`, or None if it has none."""
    key = f"{parameter}_groups"
    if not (group_of := _group_of(key, m.option(key, {}), stock)):
        return None
    labels = [group_of.get(index, index) for index in stock.indices]
    names = list(dict.fromkeys(labels))
    places, stem = np.array([names.index(label) for label in labels]), f"{parameter}_group"
    means = np.exp(np.bincount(places, np.log(stock.index_means)) / np.bincount(places))
    if d.index is None or len(names) == 1:
        return Groups(stem, names, None, means, places)
    axis = m.axis(stem, f"M_{parameter}", names, letter="g")
    of_index = m.lookup(f"{stem}_of", places, d.index, axis, f"whose {parameter} each index has")
    return Groups(stem, names, axis, means, places, of_index)


def _group_of(key: str, table: dict[str, object], stock: Stock) -> dict[str, str]:
    """The group of each index that has one. An index may have dropped out of a peel."""
    group_of: dict[str, str] = {}
    for name, members in table.items():
        if not (name and isinstance(members, list) and members):
            raise SpecError(
                f'{key}: name each group and list its indices, as in {{ a = ["x", "y"] }}'
            )
        if name in stock.indices and name not in members:
            raise SpecError(f"{key}: the group {name!r} has the name of an index that is not in it")
        for index in map(str, members):
            if index not in stock.indices and not stock.peeled:
                raise SpecError(f"{key}: {unknown('index', index, stock.indices)}")
            if group_of.setdefault(index, name) != name:
                raise SpecError(f"{key}: {index!r} is in both {group_of[index]!r} and {name!r}")
    return group_of
