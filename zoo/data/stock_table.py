"""Several stocks side by side: the data of a model that fits them together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from zoo.data.stock import PLAIN_INDEX, Array, Observations, Stock
from zoo.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class StockTable:
    """Several stocks by name, each with its own years and indices.

    `years` run from the first of any stock to the last of any. `catch` and `has_catch` are arrays
    of (year, stock), and are 0 outside the years of a stock's catch.
    """

    stocks: Mapping[str, Stock]

    @property
    def names(self) -> list[str]:
        return list(self.stocks)

    @cached_property
    def years(self) -> Array:
        every = np.concatenate([each.years for each in self.stocks.values()])
        return np.arange(every.min(), every.max() + 1)

    @property
    def catch(self) -> Array:
        return np.nan_to_num(self._catch)

    @property
    def has_catch(self) -> Array:
        return np.asarray(np.isfinite(self._catch))

    @cached_property
    def _catch(self) -> Array:
        table = np.full((len(self.years), len(self.stocks)), np.nan)
        for place, each in enumerate(self.stocks.values()):
            table[each.years - self.years[0], place] = each.catch
        return table

    @cached_property
    def indices(self) -> dict[str, tuple[str, str]]:
        """Each index's stock and own name, by a label: `cod,survey`, or `cod` for a plain index."""
        return {
            name if index == PLAIN_INDEX else f"{name},{index}": (name, index)
            for name, each in self.stocks.items()
            for index in each.indices
        }

    @cached_property
    def observations(self) -> Observations:
        """Every stock's index values in turn, with their places in `years` and in `indices`."""
        parts = {name: each.observations for name, each in self.stocks.items()}
        place_of = {pair: place for place, pair in enumerate(self.indices.values())}
        which = [place_of[name, index] for name, each in parts.items() for index in each.names]
        labels = list(self.indices)
        years, value, cv = (
            np.concatenate([getattr(each, field) for each in parts.values()])
            for field in ("years", "value", "cv")
        )
        names = [labels[place] for place in which]
        return Observations(
            [f"{name},{year}" for name, year in zip(names, years, strict=True)],
            names,
            years,
            years - self.years[0],
            np.array(which),
            value,
            cv,
            [f"stock {name}: {place}" for name, each in parts.items() for place in each.places],
        )

    @property
    def log_observations(self) -> Array:
        return self.observations.log_value

    def changed(self, change: Callable[[str, Stock], Stock]) -> "StockTable":
        """The table with each stock changed. An error names the stock."""
        found = {}
        for name, each in self.stocks.items():
            try:
                found[name] = change(name, each)
            except InputError as error:
                raise InputError(f"{error} (stock {name})") from None
        return replace(self, stocks=found)

    def select(
        self, start: int | None = None, end: int | None = None, indices: Sequence[str] | None = None
    ) -> "StockTable":
        """Each stock cut down to its share of those years, and to the indices with those labels."""
        for key, year in (("start", start), ("end", end)):
            if year is not None and not self.years[0] <= year <= self.years[-1]:
                span = f"{self.years[0]} to {self.years[-1]}"
                raise InputError(f"{key}: {year} is outside the data's years, {span}")
        for label in (each for each in indices or () if each not in self.indices):
            raise InputError(f"indices: {unknown('index', label, self.indices)}")

        def cut(name: str, stock: Stock) -> Stock:
            own = [self.indices[each][1] for each in indices or () if self.indices[each][0] == name]
            if indices is not None and not own:
                raise InputError("indices: each stock must keep an index")
            first = None if start is None else max(start, int(stock.years[0]))
            last = None if end is None else min(end, int(stock.years[-1]))
            return stock.select(first, last, own or None)

        return self.changed(cut)

    def check(self) -> None:
        """Raise InputError unless there are several stocks."""
        if len(self.stocks) < 2:
            raise InputError("the model takes several stocks, and there is only one")

    def followed_by(self, catch: Array) -> "StockTable":
        """Each stock with its row of these catches in the years after its own last catch."""
        rows = dict(zip(self.stocks, catch.reshape(len(self.stocks), -1), strict=True))
        return self.changed(lambda name, each: each.followed_by(rows[name]))

    def observing(self, log_values: Array) -> "StockTable":
        """The table with these log values in place of its `log_observations`."""
        return self.holding(np.exp(log_values))

    def holding(self, values: Array) -> "StockTable":
        """The table with these in place of the values of its `observations`."""
        ends = np.cumsum([len(each.observations.value) for each in self.stocks.values()])
        parts = dict(zip(self.stocks, np.split(values, ends[:-1]), strict=True))
        return self.changed(lambda name, each: each.holding(parts[name]))

    def to_frame(self) -> pd.DataFrame:
        """The stocks' tables one under another, after a column `stock`."""
        table = pd.concat({name: each.to_frame() for name, each in self.stocks.items()})
        return table.reset_index(level=0, names="stock").reset_index(drop=True)
