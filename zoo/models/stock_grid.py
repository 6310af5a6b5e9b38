"""A table of several stocks, brought into a model on a grid of years and stocks."""

from functools import cached_property

import numpy as np

from zoo.analysis.checks.predictive import positions
from zoo.analysis.stocks import owner
from zoo.data.stock_table import StockTable
from zoo.spec import Expr, Model, Ref, SpecError, spread
from zoo.spec.roles import DEPLETION, STATUS, STOCK_SIZES, has_status
from zoo.spec.statements import Spec

__all__ = ["StockGrid", "StockTable"]


class StockGrid:
    """The axes and data of several stocks. Years outside a stock's own are padding.

    Attributes:
        year, stock, index, point: The axes. `index` has every index of every stock, and `point`
            every observed value.
        C: The catch by year and stock, which is 0 in padding.
        has_catch: 1 in the years of a stock's own catch, and 0 in padding.
        C_max: Each stock's largest catch.
        which: A lookup, so that `q[which]` takes a value by index to the points.
        whose: A lookup, so that `K[whose]` takes a value by stock to the indices.

    Args:
        m: The model's builder.
        stocks: The model's data.
    """

    def __init__(self, m: Model, stocks: StockTable) -> None:
        self._m, self._stocks = m, stocks
        seen, years, names = stocks.observations, stocks.years, stocks.names
        self.year = year = m.axis("year", "T", years.tolist(), letter="t", years=years)
        self.stock = stock = m.axis("stock", "S", names, letter="s")
        self.index = m.axis("index", "M", list(stocks.indices))
        self.point = point = m.axis(
            "point", "N_points", seen.labels, letter="n", years=seen.years, series=seen.names
        )
        self.C = m.data("C", stocks.catch, (year, stock), "catch; 0 outside a stock's years")
        self.has_catch = m.data("has_catch", stocks.has_catch, (year, stock), "1 in its years")
        self.C_max = m.data("C_max", stocks.catch.max(axis=0), stock, "largest catch")

        owners = np.array([names.index(name) for name, _ in stocks.indices.values()])
        self.whose = m.lookup("stock_of_index", owners, self.index, stock)
        self.which = m.lookup("index_of", seen.index_place, point, self.index)
        self._points = (
            m.lookup("year_of", seen.year_place, point, year),
            m.lookup("stock_of", owners[seen.index_place], point, stock),
        )
        whose, when = np.nonzero(stocks.has_catch.T)
        series = [names[place] for place in whose]
        labels = [f"{name},{at}" for name, at in zip(series, years[when], strict=True)]
        own = m.axis("stock_year", "N_years", labels, letter="j", years=years[when], series=series)
        self._own = m.lookup("own_year", when, own, year), m.lookup("own_stock", whose, own, stock)

    @cached_property
    def log_I(self) -> Ref:
        """The log index at each point."""
        return self._m.data("log_I", self._stocks.log_observations, self.point, "log index")

    @cached_property
    def I_mean(self) -> Ref:
        """The geometric mean of each index."""
        means = np.concatenate([each.index_means for each in self._stocks.stocks.values()])
        return self._m.data("I_mean", means, self.index, "geometric mean of the index")

    def at_points(self, value: Expr) -> Expr:
        """A value by year and stock, at each observed point."""
        return spread(value, self.year, self.stock)[self._points]

    def own_years(self, value: Expr) -> Expr:
        """A value by year and stock without its padding, as a report needs it."""
        return spread(value, self.year, self.stock)[self._own]


def refuse_padding(model: Spec, stocks: StockTable) -> None:
    """Raise SpecError if a status, or a size that goes with it, is reported in padding."""
    fished = dict(zip(stocks.names, stocks.has_catch.T, strict=True))
    roles = (*STATUS, *STOCK_SIZES, DEPLETION) if has_status(model.reported) else ()
    for name in (each for each in roles if each in model.reported):
        if not ((axis := model.refs[name].axis) and axis.years):
            continue
        for series, rows in positions(axis).by_series().items():
            years, whose = np.take(axis.years, rows), owner(series, stocks.names)
            for stock in [whose] if whose else stocks.names:  # a status of all needs all
                own = stocks.years[fished[stock]]
                if years.max() >= own[-1] + 1 or (whose and years.min() < own[0]):
                    raise SpecError(
                        f"{name} runs from {years.min():g} to {years.max():g}, but the catch of"
                        f" stock {stock} only from {own[0]} to {own[-1]}. Report each stock's own"
                        " years, with `own_years` of a StockGrid, or give the stocks the same"
                        " years with `start` and `end`"
                    )
