"""A stock's catch and indices, brought into a model."""

import numpy as np

from zoo.data.smoothing import index_trend, lead_in
from zoo.data.stock import Array, Stock
from zoo.errors import unknown
from zoo.spec import REAL, Expr, Guide, Model, SpecError, exp, log, mean, normal, sum_by, where
from zoo.spec.axes import Lookup
from zoo.spec.distributions import sigma_of

USELESS_VARIANCE = 2.0  # of a log index, at which the guide gives it half its weight
LARGEST_CATCH_CV = 2


class StockData:
    """A stock's axes, lookups and arrays in a model.

    `x[when]` takes a yearly vector to the index points, and `q[which]` a vector by index.

    Where an index sees the stock after the last catch, `year` runs one past that catch, and
    `x[fished]` leaves that year out. With one index, `index` is None, and whatever runs over it is
    a scalar.
    """

    def __init__(self, m: Model, stock: Stock) -> None:
        seen, names = stock.observations, list(stock.indices)
        self._timing, known = _timing_by_point(m, stock), stock.known_catch
        fished, catch_about = stock.years[: len(known)], "catch"
        self._reported_years = fished[: len(known) - stock.planned]
        if self._timing.any() or len(fished) < len(stock.years):
            stock, catch_about = stock.followed_by(np.zeros(1)), "catch; nothing reads the last"
        self._m, self._stock = m, stock
        self.year = m.axis("year", "T", stock.years.tolist(), letter="t", years=stock.years)
        self.fished = self._some_years("catch_year", "Y", fished)
        self.index = m.axis("index", "M", names) if len(names) > 1 else None
        self.index_names, self.index_means = names, stock.index_means
        self._point = point = m.axis(
            "point", "N", seen.labels, letter="n", years=seen.years, series=seen.names
        )
        self.when = m.lookup("year_of", seen.year_place, point, self.year, "year of each point")
        self.which = m.lookup(
            "index_of", seen.index_place, point, self.index, "index of each point"
        )
        self.C = m.data("C", stock.catch, self.year, catch_about)
        self.log_I = m.data("log_I", seen.log_value, point, "log index")
        self.cv = (
            m.data("cv", seen.cv, point, "cv that came with the index") if seen.cv.any() else 0
        )
        self.C_max = m.data("C_max", stock.catch.max(), None, "largest catch")
        self.I_mean = m.data("I_mean", stock.index_means, self.index, "geometric mean of the index")

    def _some_years(self, name: str, size_name: str, years: Array, letter: str = "y") -> Lookup:
        over = self._m.axis(name, size_name, years.tolist(), letter=letter, years=years)
        places = np.searchsorted(self._stock.years, years)
        return self._m.lookup(f"place_of_{name}", places, over, self.year)

    def parted_at(self, place: int) -> tuple[Lookup, Lookup]:
        """The years up to the one at this place, and those from it."""
        years = self._stock.years
        early = self._some_years("early_year", "T_early", years[: place + 1], "u")
        return early, self._some_years("late_year", "T_late", years[place:], "w")

    def joined(self, early: Expr, late: Expr) -> Expr:
        """A value for every year, from those for the two parts that `parted_at` gave."""
        assert early.axis and late.axis
        m, since = self._m, np.arange(self.year.size) - early.axis.size + 1
        in_early = m.lookup("in_early", since.clip(max=0) - since[0], self.year, early.axis)
        in_late = m.lookup("in_late", since.clip(min=0), self.year, late.axis)
        is_early = m.data("is_early", since < 0, self.year, "1 in the early years but the last")
        return where(is_early > 0, early[in_early], late[in_late])

    def true_catch(self) -> Expr:
        """The catch, lognormal about that reported if it has a cv. A projected year's is exact."""
        m = self._m
        if not 0 <= (cv := m.option("catch_cv", 0.0)) <= LARGEST_CATCH_CV:
            raise SpecError(f"catch_cv: must be from 0 to {LARGEST_CATCH_CV}, as 0.1 for 10%")
        if not cv:
            return self.C
        years = self._some_years("reported_year", "R", self._reported_years)
        sd = m.data("catch_sd", sigma_of(cv), None, "sd of the log of the true catch")
        about = "error in the reported catch, in sds"
        error = m.parameter(
            "catch_error",
            normal(0, 1),
            about,
            over=years.over,
            domain=REAL,
            report=False,
            latent=True,
        )
        return m.let("C_true", self.C * exp(sd * sum_by(error, years)), "true catch")

    def at_index_times(self, x: Expr) -> Expr:
        """A log biomass at the index points, each at its own time of the year."""
        if not self._timing.any():
            return x[self.when]
        m, places = self._m, self._stock.observations.year_place + (self._timing > 0)
        gone = m.data("timing", self._timing, self._point, "share of the year gone", "f")
        after = m.lookup("year_after", places, self._point, self.year, "where f is above 0")
        return (1 - gone) * x[self.when] + gone * x[after]

    def guide(
        self, qK: Expr, D: Expr, variance: Expr, q_groups: Array, late: Lookup | None = None
    ) -> Guide:
        """Where the indices put log(B / K), in every year or in the `late` ones.

        It is for the guided form, and no part of the model.
        """
        m, stock, trend = self._m, self._stock, index_trend(self._stock, q_groups)
        path = m.data("trend", trend, self.year, "smoothed log index") - mean(log(qK))
        # Along a path that a very noisy index has put low, the guide would fear a collapse.
        least_variance = (stock.observations.cv**2).min() + m.option("fixed_cv", 0.0) ** 2
        trust = 1 / (1 + (least_variance / USELESS_VARIANCE) ** 2)
        if stock.observations.year_place.min() > 0 or trust < 0.95:
            about = "weight on the index: rises by its first point"
            share = m.data("lead_in", trust * lead_in(stock), self.year, about)
            path = share * path + (1 - share) * log(D)
        readings, at = self.log_I - log(qK)[self.which], self.when
        places, later = stock.observations.year_place, self._timing > 0.5
        if self._timing.any():  # each point is carried along the trend to the nearer new year
            rise = np.diff(trend, append=0)[places]
            readings += m.data("to_new_year", (later - self._timing) * rise, self._point)
            at = m.lookup("nearer_year", places + later, self._point, self.year)
        if late is not None:  # earlier points go to its first state, which has no error to guide
            since = places + later - self.year.size + late.over.size
            at, path = m.lookup("late_year_of", since.clip(0), self._point, late.over), path[late]
        return Guide(readings, variance, at, path)


def _timing_by_point(m: Model, stock: Stock) -> Array:
    """The share of the year gone at each index point. An index that is not named is taken at 0."""
    written = m.option_by_label("timing", 0.0)
    by_name = written if isinstance(written, dict) else dict.fromkeys(stock.indices, written)
    for name, share in by_name.items():
        if name not in stock.indices and not stock.peeled:
            raise SpecError(f"timing: {unknown('index', name, stock.indices)}")
        if not 0 <= share <= 1:
            raise SpecError(f"timing: is the share of the year gone, from 0 to 1, not {share:g}")
    seen = stock.observations
    shares = np.array([by_name.get(name, 0.0) for name in seen.names])
    if (late := (shares > 0) & (seen.year_place >= len(stock.known_catch))).any():
        year = stock.years[-1]
        raise SpecError(
            f"timing: what {seen.names[late.argmax()]!r} saw during {year} depends on that year's"
            f" catch, which is not given. Enter the catch expected for {year}, or set"
            f" end = {year - 1}"
        )
    return shares
