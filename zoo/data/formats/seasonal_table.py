"""zoo's own table of SeasonalFleets: a row for each catch, index value and length bin."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from zoo.data.dataset import Dataset
from zoo.data.grouping import Grouping, grouped
from zoo.data.seasons import COLUMNS, SeasonalFleets
from zoo.data.stock import Array
from zoo.data.tables.cells import Cell
from zoo.data.tables.decimals import decimal_mark
from zoo.data.tables.numbers import number, year
from zoo.errors import InputError, unknown

TYPES = ("catch", "index", "length")
MOST_SEASONS = 52


class Record(NamedTuple):
    """One row of the table, as numbers."""

    type: str
    fleet: str
    year: int
    season: int  # 0 for lengths that name none
    bin: tuple[float, float]
    value: float
    place: str


def layout_delimiter(top: str) -> str:
    """The delimiter of a text whose first line is this table's header, and "" for another."""
    line = top.lstrip("\ufeff\r\n").partition("\n")[0].lower()
    for delimiter in ",;\t":
        if {"type", "length_from"} <= {cell.strip('"\r ') for cell in line.split(delimiter)}:
            return delimiter
    return ""


def read_seasonal_table(text: str, source: str, decimal: str | None, grouping: Grouping) -> Dataset:
    """The Dataset of such a table's text, with the grouping applied."""
    records = list(_records(text, source, decimal))
    if not (fished := sorted({each.year for each in records if each.type == "catch"})):
        raise InputError(f"{source}: has no row of the type catch")
    for before, after in pairwise(fished):
        if after > before + 1:
            raise InputError(f"{source}: has no catch for {before + 1}; if there was none, give 0")
    years, seasons = np.array(fished), max(each.season for each in records)
    edges = _edges([each for each in records if each.type == "length"])
    tables: dict[str, dict[str, Array]] = {
        "catch": defaultdict(lambda: np.zeros((len(years), seasons))),
        "index": defaultdict(lambda: np.full((len(years), seasons), np.nan)),
        "length": defaultdict(lambda: np.zeros((len(years), len(edges) - 1))),
    }
    seen: dict[tuple[object, ...], str] = {}
    for each in records:
        if (earlier := seen.setdefault(each[:5], each.place)) != each.place:
            raise InputError(f"{each.place}: repeats the {each.type} of {earlier}")
        if not years[0] <= each.year <= years[-1]:
            raise InputError(f"{each.place}: the catch runs only from {years[0]} to {years[-1]}")
        row = tables[each.type][each.fleet][each.year - years[0]]
        if each.type == "length":
            row[edges.index(each.bin[0])] += each.value
        else:
            row[each.season - 1] = each.value
    catches, indices, lengths = map(dict, tables.values())
    whole = SeasonalFleets(years, seasons, catches, indices, lengths, np.array(edges))
    try:
        series, notes = grouped(whole, grouping, whole.fleets)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Dataset(source, series, notes=notes)


def _records(text: str, source: str, decimal: str | None) -> Iterator[Record]:
    delimiter = layout_delimiter(text)
    reader = csv.reader(io.StringIO(text.lstrip("\ufeff"), newline=""), delimiter=delimiter)
    try:
        (_, header), *lines = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None
    header = [cell.strip().lower() for cell in header]
    for column in (column for column in COLUMNS if header.count(column) != 1):
        raise InputError(f"{source}: needs one column {column!r}, of {', '.join(COLUMNS)}")
    rows = {}
    for line, cells in lines:
        place = f"{source}, line {line}"
        if len(cells) != len(header):
            raise InputError(f"{place}: has {len(cells)} cells, and the header {len(header)}")
        named = zip(header, cells, strict=True)
        rows[place] = {name: Cell(x.strip(), f"{place}, column {name!r}") for name, x in named}
    numeric = [[row[column] for row in rows.values()] for column in COLUMNS[-3:]]
    mark = decimal or decimal_mark(numeric, delimiter, None)
    return (_record(row, place, mark) for place, row in rows.items())


def _record(row: dict[str, Cell], place: str, mark: str) -> Record:
    kind, fleet = row["type"].text.lower(), row["fleet"].text
    if kind not in TYPES:
        raise row["type"].error(unknown("type", kind, TYPES))
    if not fleet:
        raise row["fleet"].error("name the fleet")
    season, lower, upper, value = (number(row[column], mark) for column in COLUMNS[-4:])
    if kind == "length" and math.isnan(season):
        season = 0
    elif season not in range(1, MOST_SEASONS + 1):
        raise row["season"].error(f"expected a season, from 1 to {MOST_SEASONS}")
    if kind == "index" and value <= 0:
        raise row["value"].error("an index must be above 0; leave it blank where there is none")
    if kind != "index" and not value >= 0:
        raise row["value"].error(f"a {kind} needs a value of 0 or more")
    if kind == "length" and not 0 <= lower < upper:
        raise row["length_to"].error("a bin needs length_from, and a greater length_to")
    ends = (lower, upper) if kind == "length" else (0.0, 0.0)
    return Record(kind, fleet, year(row["year"]), int(season), ends, value, place)


def _edges(lengths: list[Record]) -> list[float]:
    """The edges of the length bins, which must meet without gaps or overlaps."""
    places = {each.bin: each.place for each in reversed(lengths)}
    bins = sorted(places)
    for before, after in pairwise(bins):
        if before[1] != after[0]:
            fault = "overlaps" if after[0] < before[1] else "leaves a gap after"
            raise InputError(
                f"{places[after]}: the bins do not fit together, as {after[0]:g} to {after[1]:g}"
                f" {fault} {before[0]:g} to {before[1]:g} ({places[before]}). All fleets share one"
                " set of bins; give an empty bin the value 0"
            )
    return [lower for lower, _ in bins] + [upper for _, upper in bins[-1:]]
