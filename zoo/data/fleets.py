"""Yearly catch, indices and ages for fleets that each fish in one region, and views of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from zoo.data.stock import Array
from zoo.errors import InputError, unknown

COLUMNS = ("year", "fleet", "region", "catch", "catch_cv", "index", "index_cv")
AGE = "age_"
VIEW_KEYS = ("fleets", "one_region")
WHOLE_STOCK = "all"


@dataclass(frozen=True)
class Fleets:
    """Yearly catch, index and age composition of each fleet, and the region that it fishes.

    Arrays are (year, fleet), and `ages` is (year, fleet, age). Fish move through the regions in
    their order here.
    """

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
        """Each region once, in order."""
        return list(dict.fromkeys(self.regions))

    def check(self) -> None:
        """Raise InputError, naming the year and fleet, for a value that cannot be fitted."""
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
        """The data cut down to those years, with the indices of the named fleets alone."""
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
        """The data as a table with a row for each year and fleet, and a column for each age."""
        count = len(self.years)
        keys = np.repeat(self.years, len(self.names)), self.names * count, self.regions * count
        index_cv = np.where(self.index > 0, self.index_cv, np.nan)
        values = (each.ravel() for each in (self.catch, self.catch_cv, self.index, index_cv))
        ages = {f"{AGE}{a}": self.ages[..., a].ravel() for a in range(self.ages.shape[-1])}
        return pd.DataFrame(dict(zip(COLUMNS, (*keys, *values), strict=True)) | ages)


def apply_view(data: Fleets, view: Mapping[str, Any]) -> Fleets:
    """The data as an assessment with other boundaries would have them.

    `view["fleets"]` gives each new fleet its shares of the old ones, and a region of its own.
    `view["one_region"]` puts all fleets in one region.
    """
    for key in view:
        if key not in VIEW_KEYS:
            raise InputError(unknown("key", key, VIEW_KEYS))
    if type(pooled := view.get("one_region", False)) is not bool:
        raise InputError("one_region: expected true or false")
    if "fleets" in view:
        data = _redrawn(data, tuple(view["fleets"]), _shares(data, view["fleets"]))
    return replace(data, regions=(WHOLE_STOCK,) * len(data.names)) if pooled else data


def _shares(data: Fleets, written: object) -> Array:
    """The share of each old fleet that goes to each new one, as (old fleet, new fleet)."""
    if not isinstance(written, dict) or not all(isinstance(v, dict) for v in written.values()):
        raise InputError("fleets: write it as { new = { old = 0.75, other = 1 } }")
    shares = np.zeros((len(data.names), len(written)))
    for place, parts in enumerate(written.values()):
        for name, share in parts.items():
            if name not in data.names:
                raise InputError(f"fleets: {unknown('fleet', name, data.names)}")
            if type(share) not in (int, float) or not 0 < share <= 1:
                raise InputError(f"fleets: a share of {name} must be above 0 and at most 1")
            shares[data.names.index(name), place] = share
    for name, whole in zip(data.names, shares.sum(axis=1), strict=True):
        if not np.isclose(whole, 1):
            raise InputError(f"fleets: the shares of {name} add up to {whole:g}, and not to 1")
    if not shares.any(axis=0).all():
        raise InputError("fleets: each new fleet needs a share of an old one")
    return shares


def _redrawn(data: Fleets, names: tuple[str, ...], shares: Array) -> Fleets:
    """The data of new fleets, each made of shares of the old ones."""
    indexed = (shares.T * (data.index > 0).any(axis=0)).T
    # A sum that lacks one of its parts in some year is no index of that year.
    is_whole = indexed.any(axis=0) & (np.isnan(data.index) @ indexed == 0)
    index = np.where(is_whole, np.nan_to_num(data.index) @ indexed, np.nan)
    observed = _age_shares(data, shares)
    sizes = data.ages.sum(axis=-1) @ (shares > 0)
    if data.expected is not None:
        merged = (shares > 0).sum(axis=0) > 1
        sizes = np.where(
            merged, _effective_size(observed, _age_shares(data.expected, shares)), sizes
        )
    return Fleets(
        data.years,
        names,
        names,
        data.catch @ shares,
        _widened(data.catch_cv, shares),
        index,
        _widened(data.index_cv, indexed),
        observed * sizes[..., None],
    )


def _widened(cv: Array, shares: Array) -> Array:
    """The cv of each new fleet: its parts' mean cv, times the root of their number."""
    parts = shares > 0
    return np.asarray(np.nan_to_num(cv) @ parts / np.sqrt(np.maximum(parts.sum(axis=0), 1)))


def _age_shares(data: Fleets, shares: Array) -> Array:
    """The old fleets' shares by age, averaged with their catches as weights."""
    caught = np.einsum("tf,tfa,fg->tga", data.catch, _normalised(data.ages), shares)
    return _normalised(caught)


def _normalised(counts: Array) -> Array:
    sizes = counts.sum(axis=-1, keepdims=True)
    return np.asarray(counts / np.where(sizes > 0, sizes, 1))


def _effective_size(observed: Array, true: Array) -> Array:
    """For each fleet, McAllister and Ianelli's (1997) sample size, as its mean over the years."""
    errors = ((observed - true) ** 2).sum(axis=-1)
    usable = observed.any(axis=-1) & (errors > 0)
    sizes = (true * (1 - true)).sum(axis=-1) / np.where(usable, errors, np.inf)
    return np.asarray(sizes.sum(axis=0) / np.maximum(usable.sum(axis=0), 1))
