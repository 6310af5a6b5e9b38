"""A table as cells of text, each of which knows where it stands in its file."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.data.headers import classify, tidy
from zoo.data.text import LARGEST_FILE, decode, read_bytes
from zoo.errors import InputError

MOST_ROWS = 2_000
MOST_COLUMNS = 200
MOST_BLANK_ROWS = 100_000
HEADER_SEARCH_ROWS = 100
DELIMITERS = (",", ";", "\t", "|", " ")
SUMMARY_ROWS = {"total", "totals", "sum", "mean", "average"}


class Typed(str):
    """A cell that a spreadsheet or DataFrame held as a number, so its point is a decimal point."""


@dataclass(frozen=True)
class Cell:
    text: str
    place: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass
class Sheet:
    source: str
    header: list[str]
    delimiter: str = ""
    rows: list[list[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def column(self, place: int) -> list[Cell]:
        return [row[place] for row in self.rows]


Rows = Iterable[tuple[int, Sequence[str]]]


def read_sheet(path: Path) -> Sheet:
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, str(path))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old Excel workbook; save it as .xlsx or CSV")
    return from_text(decode(content, str(path)), str(path))


def from_frame(frame: pd.DataFrame, source: str = "the DataFrame") -> Sheet:
    if any(isinstance(name, str) and classify(name) for name in frame.index.names):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    header = [str(name) for name in frame.columns]
    body = ([_as_text(value) for value in row] for row in frame.itertuples(index=False))
    return _assemble(source, "row", header, enumerate(body, 1))


def from_text(text: str, source: str) -> Sheet:
    lines = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
    candidates = []
    for number, line in enumerate(lines):
        for delimiter in DELIMITERS:
            cells = _split(line[:20_000], delimiter)
            if score := _header_score(cells):
                below = (
                    _split(each[:20_000], delimiter) for each in lines[number + 1 : number + 9]
                )
                fits = sum(len(row) == len(cells) and _has_digit(row[0] + row[1]) for row in below)
                candidates.append(
                    (delimiter != " " and fits > 0, fits > 0, score, -number, delimiter)
                )
    if not candidates:
        raise _no_header(source, [re.split(r"[,;\t]", line) for line in lines])
    *_, negated, delimiter = max(candidates)
    number = -negated
    rest = text.split("\n", number + 1)[number + 1 :]
    rows = _text_rows("".join(rest), delimiter, number + 1, source)
    header = _split(lines[number], delimiter)
    if delimiter == " " and header[0] == "#":
        header = header[1:]
    return _assemble(source, "line", header, rows, delimiter)


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _text_rows(
    text: str, delimiter: str, above: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    lines = ("\n" if line.lstrip().startswith("#") else line for line in io.StringIO(text))
    if delimiter == " ":
        yield from ((above + n, _split(line, " ")) for n, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = above + 1
    try:
        for row in reader:
            # A stray quote would swallow the rows below it into a cell that nobody reads.
            if any(re.search(rf"\n\s*\d+\s*{re.escape(delimiter)}", cell) for cell in row):
                raise csv.Error("a quote is opened and not closed")
            yield number, row
            number = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}") from None


def _header_score(cells: Sequence[str]) -> int:
    """How many kinds of column a row names, if one of them is the year."""
    headings = [classify(cell[:200]) for cell in cells[:MOST_COLUMNS]]
    kinds = {heading.kind for heading in headings if heading}
    return len(kinds) if "year" in kinds and sum(bool(tidy(cell)) for cell in cells) > 1 else 0


def _no_header(source: str, rows: Sequence[Sequence[str]]) -> InputError:
    for number, row in enumerate(rows, 1):
        if len(row) > 1 and any(classify(cell[:200]) for cell in row[:MOST_COLUMNS]):
            found = ", ".join(repr(tidy(cell)[:30]) for cell in row[:12])
            return InputError(
                f"{source}, line {number}: the column 'year' is missing; found {found}"
            )
    return InputError(f"{source}: no header was found; one row must name year, catch and cpue")


def _as_text(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    is_number = pd.api.types.is_number(value) and not pd.api.types.is_bool(value)
    return Typed(repr(float(value))) if is_number else str(value)


def _from_workbook(content: bytes, source: str) -> Sheet:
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
            found = [sheet for pair in pages if (sheet := _from_worksheet(*pair, source=source))]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{source}: is not a readable xlsx workbook ({error})") from None
    if not found:
        raise _no_header(source, [])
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
    scores = [_header_score(row) for _, row in top]
    if not any(scores):
        return None
    best = scores.index(max(scores))
    body = chain(top[best + 1 :], remaining)
    return _assemble(f"{source}, sheet {values.title!r}", "row", top[best][1], body)


def _assemble(
    source: str, unit: str, header: Sequence[str], rows: Rows, delimiter: str = ""
) -> Sheet:
    names = [tidy(cell) for cell in header]
    while names and not names[-1]:
        names.pop()
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: has more than the limit of {MOST_COLUMNS} columns")
    sheet = Sheet(source, names, delimiter)
    short = []
    for number, row in rows:
        where = f"{source}, {unit} {number}"
        cells = [cell if isinstance(cell, Typed) else tidy(cell) for cell in row]
        filled = [cell for cell in cells if cell]
        if (len(sheet.rows) + len(sheet.notes) >= MOST_ROWS and filled) or number > MOST_BLANK_ROWS:
            raise InputError(f"{where}: the table has more than the limit of {MOST_ROWS} rows")
        if not filled or cells[: len(names)] == names:
            continue
        is_remark = len(filled) == 1 and re.match(r"[^\W\d]|\*", filled[0]) is not None
        if is_remark or filled[0].casefold().rstrip(":") in SUMMARY_ROWS:
            sheet.notes.append(f"{where}: not read as data: {filled[0][:40]!r}")
            continue
        if any(cells[len(names) :]) or (delimiter == " " and len(cells) < len(names)):
            raise InputError(
                f"{where}: has {len(cells)} cells, and the header has {len(names)}. Write NA for "
                "a missing value, and no separator inside a number"
            )
        if delimiter and len(cells) < len(names):
            short.append(where)
        cells += [""] * (len(names) - len(cells))
        sheet.rows.append(
            [
                Cell(cell, f"{where}, column {name!r}")
                for cell, name in zip(cells, names, strict=False)
            ]
        )
    if short:
        sheet.notes.append(
            f"{short[0]}: {len(short)} row(s) end early; their last cells count as empty"
        )
    if not sheet.rows:
        raise InputError(f"{source}: has a header and no data")
    return sheet
