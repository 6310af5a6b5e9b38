"""The sheet that a file holds, whether it is text or a workbook."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path

from zoo.data.arrangement import years_repeat
from zoo.data.delimited import from_text
from zoo.data.header_row import Ranker, rank_by_roles
from zoo.data.numbers import is_numeric
from zoo.data.reading import Reading
from zoo.data.sheet import MOST_COLUMNS, Sheet
from zoo.data.text import decode_names, read_bytes
from zoo.data.typed import from_workbook
from zoo.errors import InputError

WORKBOOK, OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def text_sheet(
    content: bytes, source: str, reading: Reading, ranker: Ranker = rank_by_roles
) -> Sheet:
    if content.startswith(OLD_WORKBOOK):
        raise InputError(f"{source}: is an old Excel workbook; save it as .xlsx or CSV")
    return from_text(decode_names(content, source, reading.encoding), source, reading, ranker)


def read_sheet(path: Path, reading: Reading, ranker: Ranker = rank_by_roles) -> Sheet:
    content = read_bytes(path)
    if content.startswith(WORKBOOK):
        return only_sheet(from_workbook(content, str(path), reading, ranker), path)
    return text_sheet(content, str(path), reading, ranker)


def readable(found: Sheet | InputError) -> Sheet:
    if isinstance(found, InputError):
        raise found
    return found


def only_sheet(sheets: Mapping[str, Sheet | InputError], path: Path) -> Sheet:
    """The one sheet with a table, or the one whose table has a catch."""
    if len(sheets) == 1:
        return readable(*sheets.values())
    whole = {
        title: sheet
        for title, sheet in sheets.items()
        if isinstance(sheet, InputError) or sheet.places("catch", "index", "value")
    }
    if len(whole) != 1:
        raise InputError(
            f"{path}: several sheets hold a table ({', '.join(map(repr, whole or sheets))}); "
            "choose one with --sheet (`sheet` in a comparison file). If they are parts of one "
            "stock's data, name them catch, cpue and se, and they are joined"
        )
    sheet = readable(*whole.values())
    sheet.remarks += [f"{path}: the sheet {t!r} is not used" for t in sheets if t not in whole]
    return sheet


def check_columns(sheet: Sheet, reading: Reading) -> None:
    """Refuse a role for a column that is not there. A long table's series count as columns."""
    if reading.columns:
        keys = sheet.places("series", "index", "") if years_repeat(sheet) else []
        texts = {text for place in keys for text in sheet.texts(place)}
        labels = sorted(texts, key=is_numeric)[: 2 * MOST_COLUMNS]
        series = (f"{first} {label}" for first in ["", *sheet.header, *labels] for label in labels)
        reading.check_columns(sheet.source, sheet.header, chain(sheet.numbered, series))
