"""Tables whose years run across, with a row for each series. DLMtool's data files are such."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import Heading, parse, words_of
from zoo.data.headers.units import read_unit
from zoo.data.layouts.sheet import MOST_COLUMNS, MOST_ROWS, Row, Sheet, misaligned
from zoo.data.options import ReadOptions
from zoo.data.tables import numbers
from zoo.data.tables.cells import NumberedRow
from zoo.errors import InputError

# DLMtool's catch at age and at length, and selectivity, whose cells are not by year.
BY_AGE = re.compile(r"CA[AL][ _.]*(?:\d+|bins|mids)$|Vuln\b", re.IGNORECASE)


def transposed(
    source: str,
    header: list[str],
    years: range,
    rows: Iterator[NumberedRow],
    above: Sequence[Sequence[str]],
    options: ReadOptions,
    delimiter: str,
) -> Sheet:
    """The Sheet of such a table, with a column for each row that is a series by year."""
    sheet = Sheet(source, ["year"], [], delimiter, across="row")
    body = list(islice(rows, MOST_ROWS + 1))
    if not years.start:
        body = [(number, _with_label_first(cells, years.stop)) for number, cells in body]
        header, years = ["", *header[: years.stop]], range(1, years.stop + 1)
    labels = [" ".join(filter(None, cells[: years.start])) for _, cells in body]
    numeric = [list(map(numbers.is_numeric, cells[years.start :])) for _, cells in body]
    is_single = [any(row) and not any(row[1:]) for row in numeric]  # a constant
    by_year = [
        heading
        for heading, row in zip(map(parse, labels), numeric, strict=True)
        if any(row[1:]) or (heading.role == "index" and not any(row))
    ]
    units = [row[1] for row in above if len(row) > 1 and parse(row[0]).role == "unit"]
    series, unit = [], read_unit("".join(units[-1:]))
    for (number, cells), label, single in zip(body, labels, is_single, strict=True):
        values, heading = cells[years.start : years.stop], options.stated(label) or parse(label)
        if not any(map(numbers.is_numeric, values)):
            if heading.role == "unit" and values:
                unit = read_unit(values[0])
            elif heading.role == "index" and all(map(numbers.is_missing, values)):
                sheet.header.append(label)  # so that its cv is not taken for another's
                series.append([""] * len(years))
            else:
                sheet.unread_text.append(label or values[0])
        elif not heading.stated and (
            BY_AGE.match(label) or (single and not _is_error_of(heading, by_year))
        ):
            sheet.unread_numbers.append(label)
        elif not all(map(numbers.is_missing, cells[len(header) :])) or (
            delimiter == " " and len(values) < len(years) and not single
        ):
            raise InputError(f"{source}, row {number}: {misaligned(len(cells), len(header))}")
        else:
            sheet.header.append(label)
            series.append(values + [""] * (len(years) - len(values)))
    if len(series) > MOST_COLUMNS or max(len(body), len(years)) > MOST_ROWS:
        raise InputError(
            f"{source}: has more than the limit of {MOST_COLUMNS} series or {MOST_ROWS} years"
        )
    sheet.headings = [
        heading.in_unit(unit) if heading.role == "catch" and unit.measure == "weight" else heading
        for heading in options.headings(sheet.header)
    ]
    sheet.rows = [
        Row(f"column {place + 1}", [header[place].removeprefix("X"), *cells])
        for place, *cells in zip(years, *series, strict=True)
    ]
    return sheet


def _with_label_first(cells: list[str], years: int) -> list[str]:
    """A row under a header that starts with a year. Its label is last, or is R's row name."""
    if numbers.is_numeric(cells[0]) or numbers.is_missing(cells[0]):
        labels = [cell for cell in cells[years:] if not numbers.is_numeric(cell)]
        extra = [cell for cell in cells[years : years + 1] if numbers.is_numeric(cell)]
        return [" ".join(filter(None, labels)), *cells[:years], *extra]
    return cells


def _is_error_of(heading: Heading, series: Sequence[Heading]) -> bool:
    """Whether a heading is the error of one of these indices, or may be."""
    if heading.role != "error" or heading.subject is None:
        return False
    own = heading.subject.stem(words.SCALE)
    if heading.subject.role in ("catch", "effort"):
        return False
    return not own or any(
        each.role in ("index", "") and own in (each.stem(words.SCALE), words_of(each.name))
        for each in series
    )
