"""A header and the rows under it to a Sheet, without what people type around a table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import names_gear, parse, words_of
from zoo.data.headers.units import read_unit
from zoo.data.layouts.across import transposed
from zoo.data.layouts.header_row import ROWS_BELOW, has_row_names, years_across
from zoo.data.layouts.sheet import (
    ENDS_EARLY,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_STACKED_ROWS,
    RUNS_OVER,
    Row,
    Sheet,
    misaligned,
)
from zoo.data.options import ReadOptions
from zoo.data.tables import numbers
from zoo.data.tables.cells import NumberedRow, TypedNumber, stripped
from zoo.errors import InputError

MOST_BLANK_ROWS = 100_000


def assemble(
    source: str,
    unit: str,
    header: Sequence[str],
    rows: Iterable[NumberedRow],
    options: ReadOptions,
    delimiter: str = "",
    above: Sequence[Sequence[str]] = (),
) -> Sheet:
    """The Sheet of a header and its rows, with a row for each year even where years run across.

    `unit` is what the source calls a row, "line" or "row". Only text has a `delimiter`.
    `above` are the rows over the header: titles, a unit, or names for groups of its columns.
    """
    header = [stripped(cell) for cell in header]
    over = [[stripped(cell) for cell in row] for row in above if any(row)] or [[]]
    filled = _filled(rows, f"{source}, {unit}")
    top = list(islice(filled, ROWS_BELOW))
    if years := years_across(header, [cells for _, cells in top]):
        sheet = transposed(source, header, years, chain(top, filled), over, options, delimiter)
    else:
        grouped = _under_groups(over[-1], header) if delimiter != " " else None
        header = grouped or header
        if delimiter and has_row_names(header, [cells for _, cells in top]):
            header = ["", *header]
        sheet = _empty_sheet(source, unit, header, top, options, delimiter)
        _fill(sheet, unit, max(len(header), len(sheet.header)), chain(top, filled))
        if grouped:
            groups = [cell for cell in over[-1][1:] if cell]
            is_sure = all(parse(g).role or names_gear(words_of(g), words.SECTOR) for g in groups)
            (sheet.remarks if is_sure else sheet.notes).append(
                f"{source}: the row above the header is taken to name the parts of one stock's data"
            )
    if not sheet.rows:
        raise InputError(f"{source}: has a header and no data")
    return sheet


def _filled(rows: Iterable[NumberedRow], where: str) -> Iterator[NumberedRow]:
    """The rows that are not blank, with their cells stripped."""
    blank = 0
    for number, row in rows:
        if len(row) > MOST_COLUMNS and not any(row[MOST_COLUMNS + 1 :]):
            row = row[: MOST_COLUMNS + 1]
        cells = [
            cell if isinstance(cell, TypedNumber) else stripped(cell)
            for cell in row[: MOST_ROWS + 9]
        ]
        if any(cells):
            yield number, cells
        elif (blank := blank + 1) > MOST_BLANK_ROWS:
            raise InputError(
                f"{where} {number}: the table has more than the limit of {MOST_ROWS} rows"
            )


def _empty_sheet(
    source: str,
    unit: str,
    header: list[str],
    top: list[NumberedRow],
    options: ReadOptions,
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
    while names and not names[-1] and not options.stated(f"#{len(names)}"):
        names.pop()
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: has more than the limit of {MOST_COLUMNS} columns")
    headings = options.headings(names)
    for place, (heading, given) in enumerate(zip(list(headings), units, strict=False)):
        headings[place] = heading.in_unit(given)
    return Sheet(source, names, headings, delimiter, remarks=remarks)


def _is_part_of_header(cells: list[str], header: list[str], delimiter: str) -> bool:
    """Whether the row under the header has only words, and is more than one remark."""
    if any(numbers.is_numeric(cell) or numbers.year_of(cell) for cell in cells) or cells == header:
        return False
    if delimiter == " " and not any(read_unit(cell).measure for cell in cells):
        return False
    return any(cells[1 : len(header) + 1]) and not all(map(numbers.is_missing, cells))


def _under_groups(above: list[str], header: list[str]) -> list[str] | None:
    """The header with the names of the groups above it, if it makes no sense without them."""
    above = (above + [""] * len(header))[: len(header)]
    roles = [parse(cell).role for cell in header]
    series = [cell for cell, role in zip(header, roles, strict=True) if cell and role != "year"]
    repeated = {cell for cell in series if series.count(cell) > 1}
    gives_roles = "catch" not in roles and "catch" in (parse(cell).role for cell in above)
    if any(map(numbers.is_numeric, above)) or not (repeated or (gives_roles and not above[0])):
        return None
    joined, group = [], ""
    for cell, role, high in zip(header, roles, above, strict=True):
        group = "" if parse(high).role == "year" else high or group
        if cell in repeated and not group:
            return None
        belongs = cell in series and (cell in repeated or high or (gives_roles and not role))
        joined.append(f"{group} {cell}".strip() if belongs else cell or high)
    named = [cell for cell, own in zip(joined, header, strict=True) if own in series]
    return joined if len(set(named)) == len(named) else None


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """One header from two rows. A merged cell of the upper spans the empty ones to its right."""
    header, above = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        above = high or (above if low else "")
        header.append(f"{above} {low}".strip())
    return header


def _fill(sheet: Sheet, unit: str, width: int, rows: Iterable[NumberedRow]) -> None:
    """Add the rows of data to the sheet. `width` counts the header's empty cells too."""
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
            fault = misaligned(len(cells), named)
        elif any(cells[named:]):
            oddity = RUNS_OVER
        elif sheet.delimiter and len(cells) < named:
            oddity = ENDS_EARLY
        lengths.append(0 if any(cells[named:]) else len(cells))
        sheet.rows.append(Row(place, cells[:named] + [""] * (named - len(cells)), fault, oddity))
    if sheet.delimiter == "," and width in lengths:
        _mark_split_numbers(sheet, lengths, width)


def _remark(cells: list[str], named: int, times: Sequence[int]) -> str:
    """The first text of a row that is a note or a total, and "" for a row of data."""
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


def _mark_split_numbers(sheet: Sheet, lengths: Sequence[int], width: int) -> None:
    """Give a fault to rows such as `1990,1,500,` where a number was split at a comma.

    The cell that is pushed out is empty, so only the row's length gives it away.
    """
    for place, (row, length) in enumerate(zip(sheet.rows, lengths, strict=True)):
        if length > width and re.search(r"(?:^|,)[1-9]\d{0,2},\d{3}\b", ",".join(row.cells)):
            sheet.rows[place] = replace(row, fault=misaligned(length, len(sheet.header)))
