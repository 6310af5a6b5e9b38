"""An xlsx workbook, or the typed values of a DataFrame, to cells of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from zoo.data.tables.cells import NumberedRow, TypedNumber
from zoo.data.tables.text import LARGEST_FILE
from zoo.errors import InputError, unknown

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # the first bytes of each kind of file
LARGEST_UNPACKED = 5 * LARGEST_FILE


@contextmanager
def worksheets(
    content: bytes, source: str, chosen: str | None
) -> Iterator[dict[str, Iterator[NumberedRow]]]:
    """The rows of each worksheet, or of the chosen one, by title.

    Rows are parsed as they are taken, so take them inside the `with` block, where a damaged file
    becomes an InputError.
    """
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > LARGEST_UNPACKED:
            raise InputError(
                f"{source}: unpacks to more than the limit of {LARGEST_UNPACKED >> 20} MB"
            )
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            titles = [page.title for page in values.worksheets]
            if chosen is not None:
                titles = [_find_title(titles, str(chosen), source)]
            yield {title: _rows(values[title], formulas[title]) for title in titles}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{source}: is not a readable xlsx workbook ({error})") from None


def as_text(value: Any) -> str:
    """A typed value as a cell: empty if it is missing, and a date in ISO form."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    is_number = pd.api.types.is_number(value) and not pd.api.types.is_bool(value)
    return TypedNumber(repr(float(value))) if is_number else str(value)


def _find_title(titles: list[str], wanted: str, source: str) -> str:
    """The worksheet with that name, or else with that number."""
    alike = [title for title in titles if title.strip().casefold() == wanted.strip().casefold()]
    counted = [title for number, title in enumerate(titles, 1) if str(number) == wanted]
    if not alike + counted:
        raise InputError(f"{source}: {unknown('sheet', wanted, titles)}")
    return (alike + counted)[0]


def _rows(values: Any, formulas: Any) -> Iterator[NumberedRow]:
    for page in (values, formulas):
        page.reset_dimensions()
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    yield from enumerate((list(map(_shown, *pair)) for pair in pairs), 1)


def _shown(cell: Any, formula: Any) -> str:
    # A formula that was never calculated has no value, and must not pass for a blank.
    text = as_text(formula if cell.value is None else cell.value)
    if isinstance(text, TypedNumber) and re.search(r"[0#]%", cell.number_format):
        return TypedNumber(f"{float(text) * 100:.15g}%")  # as shown, so that it is scaled once
    return text
