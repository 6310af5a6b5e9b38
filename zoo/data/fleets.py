"""Yearly catch, indices and ages for fleets that each fish in one region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.data.stock import Array
from zoo.errors import InputError, unknown

COLUMNS = ("year", "fleet", "region", "catch", "catch_cv", "index", "index_cv")
AGE = "age_"


@dataclass(frozen=True)
class Fleets:
    """Arrays run over years and then fleets. Fish move through the regions in their order here."""

    years: Array
    names: tuple[str, ...]
    regions: tuple[str, ...]  # of each fleet
    catch: Array  # in numbers
    catch_cv: Array
    index: Array  # NaN where there is none
    index_cv: Array
    ages: Array  # the sample of each catch, by age from 0; the last is a plus group
    expected: "Fleets | None" = None  # of simulated data: the same with no observation error

    @property
    def region_names(self) -> list[str]:
        return list(dict.fromkeys(self.regions))

    def check(self) -> None:
        faults = {
            "a catch is missing or negative": ~(self.catch >= 0),
            "a catch needs a catch_cv above 0": (self.catch > 0) & ~(self.catch_cv > 0),
            "an index must be above 0": self.index <= 0,
            "an index needs an index_cv above 0": (self.index > 0) & ~(self.index_cv > 0),
            "a count of ages is negative": (self.ages < 0).any(axis=-1),
            "ages were sampled, but nothing was caught": self.ages.any(axis=-1) & (self.catch == 0),
        }
        for cause, cells in faults.items():
            for year, fleet in np.argwhere(cells)[:1]:
                raise InputError(f"{self.years[year]}, fleet {self.names[fleet]}: {cause}")
        if len(self.years) < 2 or self.ages.shape[-1] < 3:
            raise InputError("at least two years and three ages are needed")
        if not (self.index > 0).any():
            raise InputError("there is no index in the years used")
        if not self.catch[-1].any():
            raise InputError(f"nothing was caught in {self.years[-1]}, from which MSY is judged")

    def select(
        self, start: int | None = None, end: int | None = None, indices: Sequence[str] | None = None
    ) -> "Fleets":
        """Those years, with the indices of these fleets alone."""
        for name in indices or ():
            if name not in self.names:
                raise InputError(f"indices: {unknown('fleet', name, self.names)}")
        for key, year in (("start", start), ("end", end)):
            if year is not None and year not in self.years:
                raise InputError(f"{key}: the data run from {self.years[0]} to {self.years[-1]}")
        rows = (self.years >= (start or self.years[0])) & (self.years <= (end or self.years[-1]))
        used = np.isin(self.names, indices or self.names)
        chosen = replace(
            self,
            years=self.years[rows],
            catch=self.catch[rows],
            catch_cv=self.catch_cv[rows],
            index=np.where(used, self.index, np.nan)[rows],
            index_cv=self.index_cv[rows],
            ages=self.ages[rows],
            expected=self.expected and self.expected.select(start, end, indices),
        )
        chosen.check()
        return chosen

    def to_frame(self) -> pd.DataFrame:
        count = len(self.years)
        keys = np.repeat(self.years, len(self.names)), self.names * count, self.regions * count
        index_cv = np.where(self.index > 0, self.index_cv, np.nan)
        values = (each.ravel() for each in (self.catch, self.catch_cv, self.index, index_cv))
        ages = {f"{AGE}{a}": self.ages[..., a].ravel() for a in range(self.ages.shape[-1])}
        return pd.DataFrame(dict(zip(COLUMNS, (*keys, *values), strict=True)) | ages)
