"""zoo's own table of Fleets: a row for each year and fleet, and a column for each age."""

import re

import numpy as np

from zoo.data.dataset import Dataset
from zoo.data.fleets import AGE, COLUMNS, Fleets
from zoo.data.layouts.sheet import Sheet
from zoo.data.tables import decimals, numbers
from zoo.errors import InputError

OPTIONAL = "region"  # without it, each fleet has its own


def _keys(sheet: Sheet) -> list[str]:
    return [re.sub(r"\W+", "_", header.strip().casefold()) for header in sheet.header]


def is_fleet_table(sheet: Sheet) -> bool:
    """Whether a sheet's header is that of this table."""
    return {"fleet", "catch_cv", f"{AGE}0"} <= set(_keys(sheet))


def read_fleet_table(sheet: Sheet, decimal: str | None) -> Dataset:
    """The Dataset of such a sheet, whose series is a Fleets."""
    sheet.check_rows()
    keys = _keys(sheet)
    ages = [f"{AGE}{n}" for n in range(sum(key.startswith(AGE) for key in keys))]
    wanted = [key for key in (*COLUMNS, *ages) if key != OPTIONAL or key in keys]
    for key in wanted:
        if keys.count(key) != 1:
            raise InputError(f"{sheet.source}: needs one column {key}, and has {keys.count(key)}")
    cells = {key: sheet.column(keys.index(key)) for key in wanted}
    measured = [key for key in wanted if key not in ("year", "fleet", OPTIONAL)]
    mark = decimal or decimals.decimal_mark(
        [cells[key] for key in measured], sheet.delimiter, sheet.decimal
    )
    years = np.array([numbers.year(cell) for cell in cells["year"]])
    homes: dict[str, str] = {}
    for fleet, region in zip(cells["fleet"], cells.get(OPTIONAL, cells["fleet"]), strict=True):
        if not (fleet.text and region.text):
            raise (region if fleet.text else fleet).error("the name is missing")
        if homes.setdefault(fleet.text, region.text) != region.text:
            raise region.error(f"{fleet.text} already fishes in {homes[fleet.text]}")

    names, span = list(homes), np.arange(years.min(), years.max() + 1)
    table = np.full((len(span), len(names), len(measured)), np.nan)
    is_given = np.zeros(table.shape[:2], bool)
    for row, (year, fleet) in enumerate(zip(years, cells["fleet"], strict=True)):
        if is_given[place := (year - span[0], names.index(fleet.text))]:
            raise fleet.error(f"{fleet.text} has another row for {year}")
        is_given[place] = True
        table[place] = [numbers.number(cells[key][row], mark) for key in measured]
    columns = np.moveaxis(table[..., : -len(ages)], -1, 0)
    counts = np.nan_to_num(table[..., -len(ages) :])
    series = Fleets(span, tuple(names), tuple(homes.values()), *columns, ages=counts)  # type: ignore[misc]
    roles = [
        (header, key if key in wanted else "left out: unknown")
        for header, key in zip(sheet.header, keys, strict=True)
    ]
    unused = [header for header, role in roles if role.startswith("left out")]
    notes = [f"{sheet.source}: {', '.join(unused)} left out"] if unused else []
    return Dataset(
        sheet.source, series, notes=[*sheet.notes, *notes], roles=roles, remarks=sheet.remarks
    )
