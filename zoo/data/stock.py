"""Yearly catch and indices of abundance: the data of a surplus-production model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from zoo.errors import InputError, unknown

Array = NDArray[Any]
LEAST_YEARS = 4
LEAST_OBSERVATIONS = 3
PLAIN_INDEX = "cpue"
NOT_ABOVE_ZERO = (
    "an index must be above 0, not {:g}; leave the cell empty if there was no observation"
)
ZERO_CATCH = "the catch is 0 in every year, so nothing sets the scale of biomass"


@dataclass(frozen=True)
class Observations:
    """The observed index values as flat arrays, index by index and then year by year.

    `year_place` and `index_place` are each point's position, from 0, in the stock's `years` and
    `indices`. `names` is the name of each point's index, and `labels` names the point itself.
    `value` is the index as it was given, and `places` says where, for errors.
    """

    labels: list[str | int]
    names: list[str]
    years: Array
    year_place: Array
    index_place: Array
    value: Array
    cv: Array
    places: list[str]

    @property
    def log_value(self) -> Array:
        """The log of each value. Raises InputError if one is 0."""
        for point in np.flatnonzero(self.value <= 0)[:1]:
            raise InputError(f"{self.places[point]}: {NOT_ABOVE_ZERO.format(self.value[point])}")
        return np.log(self.value)

    @property
    def count(self) -> Array:
        """Each value as a count, zeros included. Raises InputError if one is not whole."""
        for point in np.flatnonzero((self.value < 0) | (self.value % 1 > 0))[:1]:
            cause = f"a count must be a whole number, 0 or more, not {float(self.value[point])}"
            raise InputError(f"{self.places[point]}: {cause}")
        return self.value


def rows_between(years: Array, start: int | None, end: int | None) -> Array:
    """A mask of the rows from the year `start` to the year `end`. None is no limit."""
    for key, year in (("start", start), ("end", end)):
        if year is not None and not years[0] <= year <= years[-1]:
            raise InputError(
                f"{key}: {year} is outside the data's years, {years[0]} to {years[-1]}"
            )
    if start is not None and end is not None and start > end:
        raise InputError(f"start ({start}) comes after end ({end})")
    lower, upper = years[0] if start is None else start, years[-1] if end is None else end
    return np.asarray((years >= lower) & (years <= upper))


@dataclass(frozen=True, eq=False)
class Stock:
    """One stock's yearly catch and indices of abundance.

    Every array has one value for each of `years`, which are consecutive. `indices` and `cvs` are by
    the index's name. An index is NaN where it was not observed, and a cv that was not given is 0.
    The last catch is NaN where that year has an index and no catch yet.
    """

    years: Array
    catch: Array
    indices: Mapping[str, Array]
    cvs: Mapping[str, Array]
    peeled: bool = False  # years or an index are withheld, which a scenario may still name
    planned: int = 0  # how many of the last years lie beyond the fit
    former_names: Mapping[str, str] = field(default_factory=dict)  # that still find an index
    places: Mapping[tuple[str, int], str] = field(default_factory=dict)  # in a file: by index, year
    no_catch: str = ""  # where the data hold none: the error for a model that reads `catch`

    @property
    def known_catch(self) -> Array:
        """The catch, without a last year that has none yet."""
        return self.catch[:-1] if np.isnan(self.catch[-1]) else self.catch

    def select(
        self, start: int | None = None, end: int | None = None, indices: Sequence[str] | None = None
    ) -> "Stock":
        """The stock cut down to those years and indices.

        An index with no value in those years is dropped, unless it was named, which is an error.
        """
        rows = rows_between(self.years, start, end)
        if indices is not None:  # letter case does not count, here as in a header
            known = {**self.former_names, **{name: name for name in self.indices}}
            by_fold = {
                f"{prefix}{called}".casefold(): name
                for prefix in (f"{PLAIN_INDEX}_", "")
                for called, name in known.items()
            }
            if strangers := [name for name in indices if name.casefold() not in by_fold]:
                raise InputError(f"indices: {unknown('index', strangers[0], self.indices)}")
            indices = [by_fold[name.casefold()] for name in indices]
        seen = [name for name, index in self.indices.items() if np.isfinite(index[rows]).any()]
        if unseen := [name for name in indices or () if name not in seen]:
            raise InputError(f"indices: {unseen[0]!r} has no observation in the years used")
        names = [name for name in seen if indices is None or name in indices]
        stock = replace(
            self,
            years=self.years[rows],
            catch=self.catch[rows],
            indices={name: self.indices[name][rows] for name in names},
            cvs={name: self.cvs[name][rows] for name in names},
        )
        stock.check()
        return stock

    def check(self) -> None:
        """Raise InputError unless there are enough years, catch and index values to fit."""
        if len(self.years) < LEAST_YEARS:
            raise InputError(f"{len(self.years)} year(s) are too few; a fit needs {LEAST_YEARS}")
        if not (self.known_catch.any() or self.no_catch):
            raise InputError(ZERO_CATCH)
        points = sum(int(np.isfinite(index).sum()) for index in self.indices.values())
        if points < LEAST_OBSERVATIONS:
            raise InputError(
                f"{points} index value(s) are too few; a fit needs {LEAST_OBSERVATIONS}"
            )

    def followed_by(self, catch: Array) -> "Stock":
        """The stock with this catch, and no index, in the years after its last catch."""
        whole = np.concatenate([self.known_catch, catch])
        added = (0, len(whole) - len(self.years))
        return replace(
            self,
            years=self.years[0] + np.arange(len(whole)),
            catch=whole,
            indices={n: np.pad(i, added, constant_values=np.nan) for n, i in self.indices.items()},
            cvs={name: np.pad(cv, added) for name, cv in self.cvs.items()},
            planned=len(catch),
        )

    def observing(self, log_values: Array) -> "Stock":
        """The stock with these log values in place of its `log_observations`."""
        return self.holding(np.exp(log_values))

    def holding(self, values: Array) -> "Stock":
        """The stock with these in place of the values of its `observations`."""
        points = self.observations
        table = np.full((len(self.indices), len(self.years)), np.nan)
        table[points.index_place, points.year_place] = values
        return replace(self, indices=dict(zip(self.indices, table, strict=True)), places={})

    @property
    def observations(self) -> Observations:
        """The observed index values, as flat arrays for a likelihood."""
        table = np.array(list(self.indices.values()))
        index_place, year_place = np.nonzero(np.isfinite(table))
        years = self.years[year_place]
        names = [list(self.indices)[place] for place in index_place]
        labels: list[str | int] = years.tolist()
        if len(self.indices) > 1:
            labels = [f"{name},{year}" for name, year in zip(names, years, strict=True)]
        cv = np.array(list(self.cvs.values()))[index_place, year_place]
        points = zip(names, years.tolist(), strict=True)
        places = [self.places.get((name, year), f"{name} in {year}") for name, year in points]
        value = table[index_place, year_place]
        return Observations(labels, names, years, year_place, index_place, value, cv, places)

    @property
    def log_observations(self) -> Array:
        """The log of each observed index value, in the order of `observations`."""
        return self.observations.log_value

    @property
    def index_means(self) -> Array:
        """The geometric mean of each index."""
        _ = self.log_observations  # which refuses a 0
        return np.exp([np.nanmean(np.log(index)) for index in self.indices.values()])

    def to_frame(self) -> pd.DataFrame:
        """The stock as a table of `year`, `catch`, `cpue_NAME` and `cv_NAME`."""
        columns = {"year": self.years, "catch": self.catch}
        for name, index in self.indices.items():
            suffix = "" if name == PLAIN_INDEX else f"_{name}"
            columns[f"cpue{suffix}"] = index
            if self.cvs[name].any():
                columns[f"cv{suffix}"] = np.where(np.isfinite(index), self.cvs[name], np.nan)
        return pd.DataFrame(columns)

    def for_model(self) -> "Stock":
        """The stock as a model gets it. With no catch, reading `catch` raises InputError."""
        return _WithoutCatch(**vars(self)) if self.no_catch else self


class _WithoutCatch(Stock):
    """A catch under a header that was not understood must never reach a model as 0."""

    def __getattribute__(self, name: str) -> Any:
        if name == "catch":
            raise InputError(self.no_catch)
        return super().__getattribute__(name)

    def select(self, *years: Any, **choices: Any) -> Stock:
        return Stock(**vars(self)).select(*years, **choices).for_model()
