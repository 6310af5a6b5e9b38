"""Sheets to data: the tidy layouts, and JABBA's three tables."""

import numpy as np

from zoo.data.columns import Columns
from zoo.data.gears import GearCatches
from zoo.data.sheet import Sheet
from zoo.data.stock import PLAIN_INDEX, Array, Stock
from zoo.errors import InputError, unknown

TOTAL_TOLERANCE = 0.01  # a total may differ from its fleets' sum by their rounding


def from_tidy(sheet: Sheet, decimal: str | None = None) -> Stock | GearCatches:
    columns = Columns(sheet, decimal)
    if columns.names("quarter") or columns.names("outside_biomass"):
        return _gear_catches(columns)
    catch = _total_catch(columns)
    names, cv_names = columns.require("cpue"), columns.names("cv")
    if len(names) == len(cv_names) == 1 and "" in (*names, *cv_names):
        cvs = {names[0]: columns.cv(cv_names[0])}
    else:
        cvs = _matched_cvs(columns, names)
    if "" in names and PLAIN_INDEX in names:
        raise InputError(f"{sheet.source}, header: two indices are both named {PLAIN_INDEX!r}")
    return _stock(columns, catch, {name: columns.index(name) for name in names}, cvs)


def from_jabba(catch: Sheet, cpue: Sheet, se: Sheet | None, decimal: str | None = None) -> Stock:
    """Three tables by year: catch, with a column for each fleet; indices; their standard errors."""
    catches, indices = Columns(catch, decimal, "catch"), Columns(cpue, decimal, "cpue")
    total = _total_catch(catches)

    def on_catch_years(columns: Columns, values: Array, blank: float) -> Array:
        inside = np.isin(columns.years, catches.years)
        if (lost := np.flatnonzero(~inside & (values > 0))).size:
            raise columns.cells("year")[lost[0]].error("the catch table has no such year")
        aligned = np.full(len(catches.years), blank)
        aligned[columns.years[inside] - catches.years[0]] = values[inside]
        return aligned

    names = indices.require("cpue")
    series = {name: on_catch_years(indices, indices.index(name), np.nan) for name in names}
    cvs = {}
    if se is not None:
        errors = Columns(se, decimal, "cv")
        cvs = {n: on_catch_years(errors, cv, 0.0) for n, cv in _matched_cvs(errors, names).items()}
    return _stock(catches, total, series, cvs)


def _stock(
    columns: Columns, catch: Array, indices: dict[str, Array], cvs: dict[str, Array]
) -> Stock:
    seen = {name: index for name, index in indices.items() if np.isfinite(index).any()}
    for name in indices.keys() - seen.keys():
        columns.sheet.notes.append(
            f"{columns.sheet.source}: the index {name or PLAIN_INDEX!r} is empty"
        )
    return Stock(
        columns.years,
        catch,
        {name or PLAIN_INDEX: index for name, index in seen.items()},
        {n or PLAIN_INDEX: np.where(np.isfinite(i), cvs.get(n, 0.0), 0.0) for n, i in seen.items()},
    )


def _matched_cvs(columns: Columns, indices: list[str]) -> dict[str, Array]:
    by_fold = {name.casefold(): name for name in indices}
    cvs = {}
    for name in columns.names("cv"):
        if name.casefold() not in by_fold:
            cause = unknown("index", name, indices) if name else "say which, as in cv_NAME."
            raise InputError(f"{columns.sheet.source}, header: a cv belongs to no index: {cause}")
        cvs[by_fold[name.casefold()]] = columns.cv(name)
    return cvs


def _total_catch(columns: Columns) -> Array:
    """The plain column, or the sum of the fleets'. Where there are both, they must match."""
    if columns.gap:
        raise columns.gap
    names = columns.require("catch")
    by_fleet = np.sum([columns.catch(name) for name in names if name], axis=0)
    if "" not in names:
        if len(names) > 1:
            columns.sheet.notes.append(
                f"{columns.sheet.source}: the catch is the sum of {', '.join(names)}"
            )
        return np.asarray(by_fleet)
    total = columns.catch("")
    if (
        len(names) > 1
        and (off := np.flatnonzero(abs(total - by_fleet) > TOTAL_TOLERANCE * total)).size
    ):
        raise columns.cells("catch")[off[0]].error(
            f"the total is {total[off[0]]:g}, but the fleets' columns sum to {by_fleet[off[0]]:g}; "
            "keep either the total or the fleets"
        )
    return total


def _gear_catches(columns: Columns) -> GearCatches:
    source = columns.sheet.source
    if columns.names("cpue") and not columns.names("outside_biomass"):
        raise InputError(
            f"{source}, header: an index needs one row a year, and this table has quarters"
        )
    columns.require("quarter")
    if columns.gap:
        raise columns.gap
    names = columns.require("catch")
    gears = [name for name in names if name] or names
    if len(gears) < len(names):
        columns.sheet.notes.append(f"{source}: the total catch is not used, only the gears'")
    catches = {name or "all": columns.catch(name, may_be_missing=True) for name in gears}
    return GearCatches(columns.years, columns.quarters, catches, columns.outside_biomass())
