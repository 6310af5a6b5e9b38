"""A stock's catch and indices, brought into a model."""

from zoo.data.smoothing import index_trend, lead_in
from zoo.data.stock import Stock
from zoo.spec import Expr, Guide, Model, log, mean

USELESS_VARIANCE = 2.0  # of a log index, at which the guide gives it half its weight


class StockData:
    """`x[when]` takes a yearly vector to the index points, and `q[which]` a vector by index.

    With one index, `index` is None, and whatever runs over it is a scalar.
    """

    def __init__(self, m: Model, stock: Stock) -> None:
        self._m, self._stock = m, stock
        seen, names = stock.observations, list(stock.indices)
        self.year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
        self.index = m.axis("index", "M", names) if len(names) > 1 else None
        point = m.axis("point", "N", seen.labels, letter="n", years=seen.years, series=seen.names)
        self.when = m.lookup("year_of", seen.year_place, point, self.year, "year of each point")
        self.which = m.lookup(
            "index_of", seen.index_place, point, self.index, "index of each point"
        )
        self.C = m.data("C", stock.catch, self.year, "catch")
        self.log_I = m.data("log_I", seen.log_value, point, "log index")
        self.cv = (
            m.data("cv", seen.cv, point, "cv that came with the index") if seen.cv.any() else 0
        )
        self.C_max = m.data("C_max", stock.catch.max(), None, "largest catch")
        self.I_mean = m.data("I_mean", stock.index_means, self.index, "geometric mean of the index")

    def guide(self, qK: Expr, D: Expr, variance: Expr) -> Guide:
        """Where the indices put log(B / K). It is for the guided form, and no part of the model."""
        m, stock = self._m, self._stock
        path = m.data("trend", index_trend(stock), self.year, "smoothed log index") - mean(log(qK))
        # Along a path that a very noisy index has put low, the guide would fear a collapse.
        least_variance = (stock.observations.cv**2).min() + m.option("fixed_cv", 0.0) ** 2
        trust = 1 / (1 + (least_variance / USELESS_VARIANCE) ** 2)
        if stock.observations.year_place.min() > 0 or trust < 0.95:
            about = "weight on the index: rises by its first point"
            share = m.data("lead_in", trust * lead_in(stock), self.year, about)
            path = share * path + (1 - share) * log(D)
        return Guide(self.log_I - log(qK)[self.which], variance, self.when, path)
