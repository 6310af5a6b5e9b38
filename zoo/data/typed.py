"""Tables whose cells have types: xlsx workbooks and DataFrames."""

import datetime
import io
import re
import warnings
import zipfile
from itertools import chain, islice
from typing import Any

import pandas as pd

from zoo.data import numbers
from zoo.data.grid import assemble
from zoo.data.header_row import (
    ROWS_BELOW,
    SEARCH_ROWS,
    Ranker,
    best_header,
    no_header,
    rank_by_roles,
)
from zoo.data.reading import Reading
from zoo.data.sheet import Sheet, Typed
from zoo.data.text import LARGEST_FILE
from zoo.errors import InputError, unknown


def from_frame(frame: pd.DataFrame, reading: Reading, source: str = "the DataFrame") -> Sheet:
    levels = [str(name) for name in frame.index.names if name is not None]
    dated = all(numbers.is_calendar_year(_as_text(label)) for label in frame.index[:ROWS_BELOW])
    if any(heading.role for heading in reading.headings(levels)):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    elif dated and not any(h.role == "year" for h in reading.headings(list(map(str, frame)))):
        frame = frame.rename_axis("year").reset_index()
    header = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    body = ([_as_text(value) for value in row] for row in frame.itertuples(index=False))
    return assemble(source, "row", header, enumerate(body, 1), reading)


def _as_text(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    is_number = pd.api.types.is_number(value) and not pd.api.types.is_bool(value)
    return Typed(repr(float(value))) if is_number else str(value)


def from_workbook(
    content: bytes, source: str, reading: Reading, ranker: Ranker = rank_by_roles
) -> dict[str, Sheet | InputError]:
    """By title, the chosen sheet or else each that holds a table, or why it cannot be read."""
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > 5 * LARGEST_FILE:
            raise InputError(
                f"{source}: unpacks to more than the limit of {5 * LARGEST_FILE >> 20} MB"
            )
        with warnings.catch_warnings(action="ignore"):
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
                for values in (True, False)
            ]
            found: dict[str, Sheet | InputError] = {}
            for title in _chosen([page.title for page in books[0].worksheets], reading, source):
                values, formulas = (book[title] for book in books)
                try:
                    if sheet := _from_worksheet(values, formulas, source, reading, ranker):
                        found[title] = sheet
                except InputError as error:
                    found[title] = error
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{source}: is not a readable xlsx workbook ({error})") from None
    if not found:
        raise no_header(source, [])
    return found


def _chosen(titles: list[str], reading: Reading, source: str) -> list[str]:
    if reading.sheet is None:
        return titles
    wanted = str(reading.sheet)
    alike = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
    counted = [title for number, title in enumerate(titles, 1) if str(number) == wanted]
    if not alike + counted:
        raise InputError(f"{source}: {unknown('sheet', wanted, titles)}")
    return (alike + counted)[:1]


def _shown(cell: Any, formula: Any) -> str:
    # A formula that was never calculated has no value, and must not pass for a blank.
    text = _as_text(formula if cell.value is None else cell.value)
    if isinstance(text, Typed) and re.search(r"[0#]%", cell.number_format):
        return Typed(f"{float(text) * 100:.15g}%")  # as it is shown, so that it is scaled once
    return text


def _from_worksheet(
    values: Any, formulas: Any, source: str, reading: Reading, ranker: Ranker
) -> Sheet | None:
    for page in (values, formulas):
        page.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    rows = enumerate((list(map(_shown, *pair)) for pair in pairs), 1)
    top = list(islice(rows, SEARCH_ROWS + ROWS_BELOW))
    rank, best = best_header([row for _, row in top], reading, ranker)
    if not rank:
        return None
    body = chain(top[best + 1 :], rows)
    return assemble(f"{source}, sheet {values.title!r}", "row", top[best][1], body, reading)
