"""Tables whose cells have types: xlsx workbooks and DataFrames."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import pandas as pd

from zoo.data.headers import classify
from zoo.data.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    Typed,
    assemble,
    header_score,
    no_header,
)
from zoo.data.text import LARGEST_FILE
from zoo.errors import InputError


def from_frame(frame: pd.DataFrame, source: str = "the DataFrame") -> Sheet:
    if any(isinstance(name, str) and classify(name) for name in frame.index.names):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    header = [str(name) for name in frame.columns]
    body = ([_as_text(value) for value in row] for row in frame.itertuples(index=False))
    return assemble(source, "row", header, enumerate(body, 1))


def _as_text(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    is_number = pd.api.types.is_number(value) and not pd.api.types.is_bool(value)
    return Typed(repr(float(value))) if is_number else str(value)


def from_workbook(content: bytes, source: str) -> Sheet:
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
            pages = zip(*(book.worksheets for book in books), strict=True)
            found = [sheet for a, b in pages if (sheet := _from_worksheet(a, b, source))]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{source}: is not a readable xlsx workbook ({error})") from None
    if not found:
        raise no_header(source, [])
    if len(found) > 1:
        names = "; ".join(sheet.source for sheet in found)
        raise InputError(f"{source}: several sheets hold a table ({names}); keep one")
    return found[0]


def _from_worksheet(values: Any, formulas: Any, source: str) -> Sheet | None:
    def rows() -> Iterator[tuple[int, list[str]]]:
        for page in (values, formulas):
            page.reset_dimensions()
        pages = (page.iter_rows(values_only=True) for page in (values, formulas))
        for number, (shown, typed) in enumerate(zip(*pages, strict=True), 1):
            # A formula that was never calculated has no value, and must not pass for a blank.
            yield (
                number,
                [_as_text(t if s is None else s) for s, t in zip(shown, typed, strict=True)],
            )

    remaining = rows()
    top = list(islice(remaining, HEADER_SEARCH_ROWS))
    scores = [header_score(row) for _, row in top]
    if not any(scores):
        return None
    best = scores.index(max(scores))
    body = chain(top[best + 1 :], remaining)
    return assemble(f"{source}, sheet {values.title!r}", "row", top[best][1], body)
