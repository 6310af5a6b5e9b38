"""A header and the rows under it to a sheet, without what people type around a table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest

from zoo.data import numbers
from zoo.data import vocabulary as words
from zoo.data.header_row import ROWS_BELOW, has_row_names, years_across
from zoo.data.headers import tidy, words_of
from zoo.data.reading import Reading
from zoo.data.sheet import (
    BESIDE,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_STACKED_ROWS,
    SHORT,
    Row,
    Sheet,
    Typed,
)
from zoo.data.units import read_unit
from zoo.errors import InputError

MOST_BLANK_ROWS = 100_000

Rows = Iterable[tuple[int, Sequence[str]]]


def assemble(
    source: str, unit: str, header: Sequence[str], rows: Rows, reading: Reading, delimiter: str = ""
) -> Sheet:
    """`unit` is what the source calls a row. Only text has a `delimiter`."""
    header = [tidy(cell) for cell in header]
    filled = _filled(rows, f"{source}, {unit}")
    if years := years_across(header):
        sheet = _turned(source, header, years, filled, reading, delimiter)
    else:
        top = list(islice(filled, ROWS_BELOW))
        if delimiter and has_row_names(header, [cells for _, cells in top]):
            header = ["", *header]
        sheet = _headed(source, unit, header, top, reading, delimiter)
        _fill(sheet, unit, max(len(header), len(sheet.header)), chain(top, filled))
    if not sheet.rows:
        raise InputError(f"{source}: has a header and no data")
    return sheet


def _filled(rows: Rows, where: str) -> Iterator[tuple[int, list[str]]]:
    blank = 0
    for number, row in rows:
        if len(row) > MOST_COLUMNS and not any(row[MOST_COLUMNS + 1 :]):
            row = row[: MOST_COLUMNS + 1]
        cells = [cell if isinstance(cell, Typed) else tidy(cell) for cell in row[: MOST_ROWS + 9]]
        if any(cells):
            yield number, cells
        elif (blank := blank + 1) > MOST_BLANK_ROWS:
            raise InputError(
                f"{where} {number}: the table has more than the limit of {MOST_ROWS} rows"
            )


def _headed(
    source: str,
    unit: str,
    header: list[str],
    top: list[tuple[int, list[str]]],
    reading: Reading,
    delimiter: str,
) -> Sheet:
    """The sheet with no rows yet. A row of units, or a second row of the header, leaves `top`."""
    second = top[0][1] if top and _is_part_of_header(top[0][1], header, delimiter) else []
    units, remarks = [], []
    if second:
        where = f"{source}, {unit} {top.pop(0)[0]}"
        if delimiter == " ":  # with no mark for an empty cell, it is the year that has no unit
            second = [""] * (len(header) - len(second)) + second
        spanned = any(low and not high for high, low in zip_longest(header[1:], second[1:]))
        named = [cell for cell in header if cell]
        if (spanned or len(set(named)) < len(named)) and not all(
            read_unit(cell).measure for cell in second[1:] if cell
        ):
            header = _joined(header, second)
            remarks.append(f"{where}: read as a second row of the header")
        else:
            units = [read_unit("" if numbers.is_missing(cell) else cell) for cell in second]
            remarks.append(f"{where}: read as the columns' units")
    names = list(header)
    while names and not names[-1] and not reading.stated(f"#{len(names)}"):
        names.pop()
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: has more than the limit of {MOST_COLUMNS} columns")
    headings = reading.headings(names)
    for place, (heading, given) in enumerate(zip(list(headings), units, strict=False)):
        headings[place] = heading.in_unit(given)
    return Sheet(source, names, headings, delimiter, remarks=remarks)


def _is_part_of_header(cells: list[str], header: list[str], delimiter: str) -> bool:
    """A row of words, unless it is one remark at the row's start."""
    if any(numbers.is_numeric(cell) or numbers.year_of(cell) for cell in cells) or cells == header:
        return False
    if delimiter == " " and not any(read_unit(cell).measure for cell in cells):
        return False
    return any(cells[1 : len(header) + 1]) and not all(map(numbers.is_missing, cells))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell of the upper row spans the empty ones to its right."""
    header, above = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        above = high or (above if low else "")
        header.append(f"{above} {low}".strip())
    return header


def _fill(sheet: Sheet, unit: str, width: int, rows: Iterable[tuple[int, list[str]]]) -> None:
    """`width` counts the header's empty cells too."""
    named, times = len(sheet.header), sheet.places("year", "quarter")
    most = MOST_STACKED_ROWS if sheet.places("stock", "series", "value") else MOST_ROWS
    lengths = []
    for count, (number, cells) in enumerate(rows, 1):
        place = f"{unit} {number}"
        if count > most:
            raise InputError(
                f"{sheet.source}, {place}: the table has more than the limit of {most} rows"
            )
        if cells[:named] == sheet.header:
            continue
        if remark := _remark(cells, named, times):
            sheet.remarks.append(f"{sheet.source}, {place}: not read as data: {remark[:40]!r}")
            continue
        fault = oddity = ""
        if _is_misaligned(cells, named, width, sheet.delimiter):
            fault = _misaligned(len(cells), named)
        elif any(cells[named:]):
            oddity = BESIDE
        elif sheet.delimiter and len(cells) < named:
            oddity = SHORT
        lengths.append(0 if any(cells[named:]) else len(cells))
        sheet.rows.append(Row(place, cells[:named] + [""] * (named - len(cells)), fault, oddity))
    if sheet.delimiter == "," and width in lengths:
        _mark_split_numbers(sheet, lengths, width)


def _remark(cells: list[str], named: int, times: Sequence[int]) -> str:
    """What a row says if it is no data: a note, or totals. One with a year is always data."""
    dates = [cells[place] for place in times if place < len(cells) and cells[place]]
    if any(numbers.year_of(date, within=True) is not None for date in dates):
        return ""
    filled = [cell for cell in cells if cell]
    if any(words.SUMMARY_ROWS.intersection(words_of(c[:40])[:2]) for c in (filled[0], *dates)):
        return filled[0]
    return "" if any(map(numbers.is_numeric, cells[:named])) else filled[0]


def _is_misaligned(cells: list[str], named: int, width: int, delimiter: str) -> bool:
    if delimiter == " " and len(cells) < named:
        return True
    if not delimiter or len(cells) <= width:
        return False
    # A value that is pushed past the last column tells of a separator inside a number.
    first = cells[named]
    return bool(first) and (numbers.is_numeric(first) or numbers.is_missing(first))


def _misaligned(cells: int, named: int) -> str:
    return (
        f"has {cells} cells, and the header has {named}. Write NA for a missing value, and no "
        "separator inside a number"
    )


def _mark_split_numbers(sheet: Sheet, lengths: Sequence[int], width: int) -> None:
    """In `1990,1,500,` the cell that is pushed out is empty, so only the length gives it away."""
    for place, (row, length) in enumerate(zip(sheet.rows, lengths, strict=True)):
        if length > width and re.search(r"(?:^|,)[1-9]\d{0,2},\d{3}\b", ",".join(row.cells)):
            sheet.rows[place] = replace(row, fault=_misaligned(length, len(sheet.header)))


def _turned(
    source: str,
    header: list[str],
    years: range,
    rows: Iterator[tuple[int, list[str]]],
    reading: Reading,
    delimiter: str,
) -> Sheet:
    """A table whose years run across, with a row for each series."""
    series, remarks = [], []
    for number, cells in islice(rows, MOST_COLUMNS + 1):
        if not any(map(numbers.is_numeric, cells[years.start : years.stop])):
            remarks.append(f"{source}, row {number}: not read as data: {' '.join(cells)[:40]!r}")
        elif any(cells[len(header) :]) or (delimiter == " " and len(cells) < years.stop):
            raise InputError(f"{source}, row {number}: {_misaligned(len(cells), len(header))}")
        else:
            series.append(cells + [""] * (years.stop - len(cells)))
    if len(series) + len(remarks) > MOST_COLUMNS or len(years) > MOST_ROWS:
        raise InputError(
            f"{source}: has more than the limit of {MOST_COLUMNS} series or {MOST_ROWS} years"
        )
    names = ["year", *(" ".join(filter(None, cells[: years.start])) for cells in series)]
    turned = [
        Row(f"column {place + 1}", [header[place].removeprefix("X"), *(c[place] for c in series)])
        for place in years
    ]
    return Sheet(
        source, names, reading.headings(names), delimiter, turned, remarks=remarks, across="row"
    )
