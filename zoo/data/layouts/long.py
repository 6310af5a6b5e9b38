"""Long tables, with a row for each year and series."""

import re
from collections import defaultdict
from dataclasses import replace

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import MEASURES, Heading, parse, words_of
from zoo.data.headers.units import read_unit
from zoo.data.layouts.columns import (
    NUMERIC_ROLES,
    Column,
    ColumnTable,
    empty_columns,
    leave_out,
    repeated_time,
    tells_apart,
    time_of,
    to_column_table,
    undated_cells,
)
from zoo.data.layouts.key_columns import CONSTANT, year_place, years_repeat
from zoo.data.layouts.sheet import MOST_COLUMNS, Row, Sheet
from zoo.data.layouts.unit_columns import mark_as_units, take_unit, unit_places
from zoo.data.options import ReadOptions, columns_advice
from zoo.data.tables import numbers
from zoo.data.tables.cells import folded
from zoo.errors import InputError

# SPiCT's own text format numbers its series.
SPICT_HEADER = ["time_start", "time_end", "fleet", "obs"]
SPICT_FLEETS = {"1": "catch", "999": "effort"}


def series_keys(sheet: Sheet) -> list[int]:
    """The places of the columns that say which series a row is of. Empty if the sheet is wide."""
    if not years_repeat(sheet):
        return []
    naming, others = [], []
    for place, heading in enumerate(sheet.headings):
        labels = set(sheet.filled(place))
        if not labels or len(labels) > MOST_COLUMNS * 10:
            continue
        is_text = not any(map(numbers.is_numeric, labels))
        may_name = heading.role in ("", "series") or (heading.role == "index" and is_text)
        roles = {_parsed(label).role for label in labels} if may_name and is_text else set()
        if roles & {"catch", "index"} and (heading.role or all(sheet.texts(place))):
            naming.append(place)
        elif may_name and heading.role and (len(labels) > 1 or heading.stated):
            others.append(place)
    keys: list[int] = []
    for place in naming + others:  # a second name for the same series adds nothing
        if not keys or _count(sheet, [*keys, place]) > _count(sheet, keys):
            keys.append(place)
    return keys


def _parsed(label: str) -> Heading:
    """The heading that a series' label suggests. It may be SPiCT's letter alone: C, I, I2."""
    return parse(f"obs{label}" if re.fullmatch(r"C|I\d*", label) else label)


def _count(sheet: Sheet, keys: list[int]) -> int:
    """How many series these columns tell apart."""
    return len({tuple(row.cells[place] for place in keys) for row in sheet.rows})


def from_long(sheet: Sheet, keys: list[int], options: ReadOptions) -> ColumnTable:
    """The ColumnTable of a long sheet, with a column for each series that `keys` name."""
    year_column = year_place(sheet)
    assert year_column is not None
    groups = defaultdict(list)
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        label = _label(sheet, row, keys)
        groups[spellings.setdefault(folded(label), label)].append(row)
    if len(groups) > MOST_COLUMNS:
        raise InputError(f"{sheet.source}: has more than the limit of {MOST_COLUMNS} series")
    value = _value_place(sheet, keys, list(groups))
    measures = unit_places(sheet)
    with_units = [p for p in measures if p not in keys]
    measured = [p for p in sheet.places(*NUMERIC_ROLES) if p not in (*keys, value, *with_units)]
    columns = empty_columns(sheet)
    for place, column in enumerate(columns):
        if place in (*keys, value, *measured):
            role = "series" if place in keys else "value"
            column.heading, column.read_as = Heading("layout"), f"{role} of each row"
        elif place in with_units or (column.heading.role == "unit" and value is not None):
            mark_as_units(column)
        elif place != year_column and column.heading.role not in ("quarter", "stock", "ignored"):
            is_constant = not sheet.varies(place) and not column.heading.unit.measure
            column.heading = Heading().ignored(CONSTANT) if is_constant else Heading()
            column.cells = undated_cells(sheet, place)
    by_place = defaultdict(list)
    by_fleet = any(h.stated or h.word in words.BY_FLEET for h in (sheet.headings[k] for k in keys))
    for label, rows in groups.items():
        whole = _series_heading(sheet, label, rows, options) if value is not None else None
        for place in ([] if value is None else [value]) + measured:
            column = _column(sheet, place, label, whole, place == value, options)
            column.in_doubt = column.heading.role == "catch" and place != value and not by_fleet
            if with_units and value is None:
                take_unit(sheet, measures, place, column, rows)
            _fill(sheet, column, rows, year_column, place)
            if any(not numbers.is_missing(cell.text) for cell in column.cells.values()):
                columns.append(column)
                by_place[place].append(column)
    for place in measured:
        if sheet.headings[place].role == "catch":
            _count_repeated_catch_once(sheet, by_place[place], keys)
    return to_column_table(sheet, columns, options.decimal)


def _label(sheet: Sheet, row: Row, keys: list[int]) -> str:
    """The name of a row's series, from its cells under `keys`."""
    parts = (row.cells[place] for place in keys if not numbers.is_missing(row.cells[place]))
    label = " ".join(
        dict.fromkeys(p.removesuffix(".0") if numbers.is_numeric(p) else p for p in parts)
    )
    return SPICT_FLEETS.get(label, f"cpue {label}") if sheet.header[:4] == SPICT_HEADER else label


def _value_place(sheet: Sheet, keys: list[int], labels: list[str]) -> int | None:
    """The place of the column with every series' values. None if each role has its own."""
    if sheet.holds and any(place not in keys for place in sheet.places(sheet.holds)):
        return None
    if not any(_parsed(label).role in MEASURES for label in labels) and sheet.places("catch"):
        return next(iter(sheet.places("value")), None) if not sheet.places("index") else None
    numeric = [
        place
        for place in sheet.places("")
        if place not in keys and sheet.varies(place)
        if any(map(numbers.is_numeric, sheet.texts(place)))
    ]
    found = sheet.places("value") or ([] if sheet.places("catch") else numeric)
    if len(found) > 1:
        names = " and ".join(repr(sheet.header[place]) for place in found[:2])
        raise InputError(
            f"{sheet.source}, header: both {names} could hold the values; "
            + columns_advice(sheet.header[found[0]], "value")
        )
    return found[0] if found else None


def _series_heading(sheet: Sheet, label: str, rows: list[Row], options: ReadOptions) -> Heading:
    """The heading of one series in a table of values, with the unit of its rows."""
    heading = options.stated(label) or _parsed(label)
    if (heading.by_gear or not heading.role) and sheet.places("catch"):  # it has its own column
        heading = parse(f"cpue {label}")
    if heading.role not in (*NUMERIC_ROLES, "ignored", ""):
        heading = heading.alternative or Heading(words=words_of(label))
    if sheet.holds:
        heading = heading.in_table(sheet.holds, label)
    heading = replace(
        heading, embedded=False, fallback=heading.fallback and heading.word != "survey"
    )
    for place in sheet.places("unit"):
        units = {read_unit(row.cells[place]): row for row in rows if row.cells[place]}
        if len({(unit.measure, unit.size) for unit in units}) > 1:
            raise sheet.cell(list(units.values())[-1], place).error(f"{label!r} changes its unit")
        if units:
            heading = heading.in_unit(next(iter(units)))
    return heading


def _column(
    sheet: Sheet,
    place: int,
    label: str,
    whole: Heading | None,
    is_value: bool,
    options: ReadOptions,
) -> Column:
    """An empty Column for one series' part of a column of the sheet.

    `whole` is the series' heading where one column holds all values, and `is_value` says that this
    is it.
    """
    own, header = sheet.headings[place], f"{sheet.header[place]} {label}".strip()
    if whole and is_value:
        return Column(sheet.source, label, whole, absent_is_zero=bool(whole.name))
    named = {"name": f"{own.name} {label}".strip(), "words": own.words + words_of(label)}
    if own.role == "error":
        series = replace(own.subject or Heading(), **named)  # type: ignore[arg-type]
        heading = replace(own, words=series.words, subject=whole or series, alternative=None)
    elif whole:  # the same for every series of the year
        heading = own
    else:
        heading = replace(own, **named)  # type: ignore[arg-type]
    if (stated := options.stated(header, label)) and (stated.reason or options.stated(header)):
        keeps_name = stated.role == heading.role and not stated.words
        heading = replace(heading, stated=True) if keeps_name else stated
    return Column(sheet.source, header, heading, absent_is_zero=bool(heading.name))


def _fill(sheet: Sheet, column: Column, rows: list[Row], year_column: int, place: int) -> None:
    for row in rows:
        within = column.heading.role != "catch" or sheet.header[:4] == SPICT_HEADER
        time, cell = time_of(sheet, row, year_column, within), sheet.cell(row, year_column)
        if time in column.dates:
            if column.heading.role not in NUMERIC_ROLES:
                continue
            raise repeated_time(sheet, time, cell, column.dates[time], _remedy(sheet, column, rows))
        column.cells[time], column.dates[time] = sheet.cell(row, place), cell


def _remedy(sheet: Sheet, column: Column, rows: list[Row]) -> str:
    """Advice for a repeated year, which names the column that tells its rows apart, if any."""
    for place in sheet.places(""):
        if 1 < len({row.cells[place] for row in rows}) <= len(rows) / 2:
            return f", for {column}. {tells_apart(sheet, place)}"
    return f", for {column}"


def _count_repeated_catch_once(sheet: Sheet, catches: list[Column], keys: list[int]) -> None:
    """Keep one catch where a table of indices repeats the year's catch on each row."""
    texts = defaultdict(list)
    for column in catches:
        for time, cell in column.cells.items():
            if not numbers.is_missing(cell.text):
                texts[time].append(cell.text)
    shared = [each for each in texts.values() if len(each) > 1]
    if not shared or any(len(set(each)) > 1 for each in shared):
        return
    if any(column.heading.stated for column in catches):
        return
    first, *others = catches
    if not words.BY_INDEX.intersection(words_of(sheet.header[keys[0]])):
        if not sheet.places("index", "value"):
            return
        raise others[0].error(
            f"{first} and {others[0]} are the same in every year: each fleet's own catch, or the "
            "whole catch written twice",
            "catch",
            "ignore",
        )
    for column in others:
        first.cells, first.dates = column.cells | first.cells, column.dates | first.dates
        leave_out(column, "it repeats the year's catch")
    first.heading, first.absent_is_zero = replace(first.heading, name="", words=()), False
