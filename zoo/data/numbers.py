"""Cells of text to numbers and years. What could be read in two ways is an error."""

import math
import re
from collections.abc import Sequence
from itertools import chain

from zoo.data.sheet import Cell, Typed

MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "<na>",
    "null",
    "none",
    ".",
    "-",
    "--",
    "\u2013",
    "\u2014",
}
GROUPING_BLANKS = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'\u2019](?=\d{3}(?!\d))")
DATE = re.compile(
    r"(\d{4})[-/.]\d{1,2}[-/.]\d{1,2}(?:[ T].*)?"
    r"|(?:\d{1,2}[-/.]\d{1,2}[-/.]|(?:\d{1,2}[- ])?[A-Za-z]{3,9}\.?[- ](?:\d{1,2},? )?)(\d{4})(?:"
    r" .*)?"
)
FISHING_YEAR = re.compile(r"(?:[A-Z]{1,2} ?)?(\d{4}) ?[-/_\u2013\u2014] ?(\d{4}|\d{1,2})")
MARKED_YEAR = re.compile(r"FY ?(\d{4})|(\d{4}) ?(?:p|\((?:p|pr[eé]l[\w.]*|prov[\w.]*)\))", re.I)
NUMERIC = re.compile(r"'?[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?\s?%?")
LARGEST = 1e30


def _number_pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


GROUPING = {".": ",", ",": "."}
NUMBER = {point: _number_pattern(point, group) for point, group in GROUPING.items()}


def _reading(text: str, decimal: str) -> float | None:
    """The number that the text is under one decimal mark, if it is one."""
    text = GROUPING_BLANKS.sub("", text.replace("\u2212", "-").lstrip("'"))
    if not NUMBER[decimal].fullmatch(text):
        return None
    return float(text.replace(GROUPING[decimal], "").replace(decimal, "."))


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING


def is_numeric(text: str) -> bool:
    """Whether it looks like a number, under either decimal mark."""
    return len(text) < 100 and NUMERIC.fullmatch(text) is not None


def proven_mark(text: str) -> str | None:
    """The decimal mark, if the cell can be read under only one."""
    if isinstance(text, Typed) or text.isdigit():
        return None
    point, comma = (_reading(text.rstrip("% "), mark) for mark in ".,")
    return None if (point is None) == (comma is None) else "." if comma is None else ","


def decimal_mark(columns: Sequence[Sequence[Cell]], delimiter: str, elsewhere: str | None) -> str:
    """The table's decimal mark, from the cells that can be read in only one way.

    `elsewhere` is the mark that other rows of the same file prove.
    """
    proof: dict[str, Cell] = {}
    for cell in chain(*columns):
        if mark := proven_mark(cell.text):
            proof.setdefault(mark, cell)
    if len(proof) == 2:
        raise proof[","].error(
            f"{proof[','].text!r} has a decimal comma, but {proof['.'].text!r} ({proof['.'].place})"
            " has a decimal point; use one of them throughout"
        )
    mark = next(iter(proof), elsewhere)
    for cells in columns:
        # With no proof, 1.234 is in doubt only where semicolons point to grouping with dots.
        doubted = "" if mark else ".," if delimiter == ";" else ","
        doubted += (mark or ".") if _seems_to_group(cells, mark or ".") else ""
        for cell in cells:
            if any(each in cell.text for each in doubted) and _has_two_readings(cell):
                point, comma = (_reading(cell.text.rstrip("% "), each) for each in ".,")
                raise cell.error(
                    f"{cell.text!r} could be {point:g} or {comma:g}. Remove any thousands "
                    'separators, or name the decimal mark: --decimal "." or --decimal ","'
                )
    return mark or "."


def _has_two_readings(cell: Cell) -> bool:
    point, comma = (_reading(cell.text.rstrip("% "), mark) for mark in ".,")
    return not isinstance(cell.text, Typed) and None not in (point, comma) and point != comma


def _seems_to_group(cells: Sequence[Cell], mark: str) -> bool:
    """Whether such as 1.234 stand among whole numbers that are nearer to 1234."""
    marked = [cell for cell in cells if mark in cell.text and not is_missing(cell.text)]
    if not marked or not all(map(_has_two_readings, marked)):
        return False
    whole = [value for c in cells if c.text.isdigit() and (value := _reading(c.text, "."))]
    smallest = min(abs(_reading(cell.text.rstrip("% "), mark) or 0) for cell in marked)
    return bool(whole) and max(whole) > smallest * math.sqrt(1000) and max(whole) < 1000


def number(cell: Cell, decimal: str, percent: bool = False) -> float:
    """The cell's number; NaN if it is marked as missing."""
    if is_missing(cell.text):
        return math.nan
    is_percent = percent and cell.text.endswith("%")
    text = cell.text.rstrip("% ") if is_percent else cell.text
    value = _reading(text, "." if isinstance(cell.text, Typed) else decimal)
    if value is None:
        raise cell.error(f"{cell.text[:40]!r} is not a number")
    if value and not 1 / LARGEST < abs(value) < LARGEST:
        raise cell.error(f"{cell.text[:40]} is beyond the limits, {1 / LARGEST:g} to {LARGEST:g}")
    return value / 100 if is_percent else value


def first_of_two_years(text: str) -> int | None:
    """The first year of `2001/02` or `2001-2002`."""
    found = FISHING_YEAR.fullmatch(text)
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def year_of(text: str, within: bool = False) -> int | None:
    """The year, if the text is one. `within` allows a time within it, such as 1990.25."""
    if len(text) > 50 or text.isalpha():
        return None
    text = text.rstrip("* ")  # the mark of a footnote
    if marked := MARKED_YEAR.fullmatch(text):
        return int(marked[1] or marked[2])
    if date := DATE.fullmatch(text):
        return int(date[1] or date[2])
    for mark in ".,":
        value = _reading(text, mark)
        if value is not None and (within or value.is_integer()) and 0 <= value < 10_000:
            if within and mark == "." and value != int(value) and value < 10 and len(text) == 5:
                continue  # 1.990
            return int(value)
    return first_of_two_years(text)


def is_calendar_year(text: str) -> bool:
    return 1500 <= (year_of(text, within=True) or 0) < 2300


def year(cell: Cell, within: bool = False) -> int:
    if (found := year_of(cell.text, within)) is not None:
        return found
    if is_missing(cell.text):
        raise cell.error("the year is missing")
    raise cell.error(f"{cell.text[:40]!r} is not a year; write it whole, as in 1990")
