"""Catch and indices by season and fleet, with length compositions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.stock import Array, rows_between
from zoo.errors import InputError, unknown

COLUMNS = ("type", "fleet", "year", "season", "length_from", "length_to", "value")
LEAST_YEARS = 3


@dataclass(frozen=True, eq=False)
class SeasonalFleets:
    """Catch and indices by year, season and fleet, with yearly length compositions.

    The years are consecutive. An index, or a composition, bears the name of the fleet that made it.
    """

    years: Array
    seasons: int
    catches: Mapping[str, Array]  # (year, season)
    indices: Mapping[str, Array]  # (year, season); NaN where there is none
    lengths: Mapping[str, Array]  # (year, bin), summed over the seasons
    edges: Array  # of the bins, so one more than they
    biology: Mapping[str, Any] = field(default_factory=dict)  # known only of a simulated stock

    @property
    def fleets(self) -> list[str]:
        """The name of every fleet that has a catch, an index or lengths."""
        return list(dict.fromkeys([*self.catches, *self.indices, *self.lengths]))

    @property
    def catch(self) -> Array:
        """The catches as (year, season, fleet), with 0 for a survey."""
        none = np.zeros((len(self.years), self.seasons))
        return np.stack([self.catches.get(name, none) for name in self.fleets], axis=-1)

    @property
    def compositions(self) -> Array:
        """The share of each bin in all years together, as (fleet with lengths, bin)."""
        counts = np.array([each.sum(axis=0) for each in self.lengths.values()])
        return np.asarray(counts / counts.sum(axis=1, keepdims=True))

    @property
    def midpoints(self) -> Array:
        """The length at the middle of each bin."""
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    def select(
        self, start: int | None = None, end: int | None = None, indices: Sequence[str] | None = None
    ) -> "SeasonalFleets":
        """The data cut down to those years and indices."""
        for name in indices or ():
            if name not in self.indices:
                raise InputError(f"indices: {unknown('index', name, self.indices)}")
        rows = rows_between(self.years, start, end)
        chosen = replace(
            self,
            years=self.years[rows],
            catches={name: each[rows] for name, each in self.catches.items()},
            indices={name: self.indices[name][rows] for name in indices or self.indices},
            lengths={name: each[rows] for name, each in self.lengths.items()},
        )
        chosen.check()
        return chosen

    def check(self) -> None:
        """Raise InputError if there are too few years, no catch, or an empty series."""
        years = f"from {self.years[0]} to {self.years[-1]}"
        if len(self.years) < LEAST_YEARS:
            raise InputError(f"{len(self.years)} year(s) are too few; a fit needs {LEAST_YEARS}")
        if not any(each.any() for each in self.catches.values()):
            raise InputError(f"there is no catch {years}")
        for name, index in self.indices.items():
            if not np.isfinite(index).any():
                raise InputError(f"the index of {name!r} has no value {years}")
        for name, counts in self.lengths.items():
            if not counts.any():
                raise InputError(
                    f"the length composition of {name!r} is empty: it has no fish of"
                    f" {self.edges[0]:g} to {self.edges[-1]:g} {years}. Leave it out of `lengths`"
                    " under [grouping]"
                )

    def followed_by(self, totals: Array) -> "SeasonalFleets":
        """The data with these total catches in further years, split as the last year's was."""
        last = sum(each[-1].sum() for each in self.catches.values())

        def longer(series: Mapping[str, Array], blank: float) -> dict[str, Array]:
            rows = ((0, len(totals)), (0, 0))
            return {n: np.pad(each, rows, constant_values=blank) for n, each in series.items()}

        return replace(
            self,
            years=np.arange(self.years[0], self.years[-1] + len(totals) + 1),
            catches={
                name: np.vstack([each, np.outer(totals, each[-1] / last)])
                for name, each in self.catches.items()
            },
            indices=longer(self.indices, np.nan),
            lengths=longer(self.lengths, 0),
        )

    def to_frame(self) -> pd.DataFrame:
        """The data as a long table of COLUMNS. A year with no fish measured has no lengths."""
        rows: list[tuple[object, ...]] = []
        for kind, series in (("catch", self.catches), ("index", self.indices)):
            rows += [
                (kind, name, self.years[year], season + 1, np.nan, np.nan, values[year, season])
                for name, values in series.items()
                for year, season in np.argwhere(np.isfinite(values))
            ]
        rows += [
            ("length", name, self.years[year], None, *self.edges[place : place + 2], count)
            for name, counts in self.lengths.items()
            for year in np.flatnonzero(counts.any(axis=1))
            for place, count in enumerate(counts[year])
        ]
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype({"season": "Int64"})
