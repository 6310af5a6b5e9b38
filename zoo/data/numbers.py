"""Cells of text to numbers and years. What could be read in two ways is an error."""

import math
import re
from collections.abc import Iterable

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
LARGEST = 1e30


def _reading(text: str, decimal: str) -> float | None:
    """The number that the text is under one decimal mark, if it is one."""
    text = GROUPING_BLANKS.sub("", text.replace("\u2212", "-").lstrip("'"))
    point, group = re.escape(decimal), "," if decimal == "." else r"\."
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)"
    pattern = rf"[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"
    if not re.fullmatch(pattern, text, re.ASCII):
        return None
    return float(re.sub(group, "", text).replace(decimal, "."))


def is_missing(cell: Cell) -> bool:
    return cell.text.casefold() in MISSING


def decimal_mark(cells: Iterable[Cell], delimiter: str) -> str:
    """The table's decimal mark, from the cells that can be read in only one way."""
    proof: dict[str, Cell] = {}
    either: list[Cell] = []
    for cell in cells:
        if isinstance(cell.text, Typed):
            continue
        point, comma = (_reading(cell.text.rstrip("% "), mark) for mark in ".,")
        if (point is None) != (comma is None):
            proof.setdefault("." if comma is None else ",", cell)
        elif point != comma:
            either.append(cell)
    if len(proof) == 2:
        raise proof[","].error(
            f"{proof[','].text!r} has a decimal comma, but {proof['.'].text!r} ({proof['.'].place})"
            " has a decimal point; use one of them throughout"
        )
    # 1.234 is in doubt only where semicolons point to a locale that groups with dots.
    doubtful = [cell for cell in either if "," in cell.text or delimiter == ";"]
    if doubtful and not proof:
        text = doubtful[0].text
        raise doubtful[0].error(
            f"{text!r} could be {_reading(text, '.'):g} or {_reading(text, ','):g}. Remove any "
            'thousands separators, or name the decimal mark: --decimal "." or --decimal ","'
        )
    return next(iter(proof), ".")


def number(cell: Cell, decimal: str, percent: bool = False) -> float:
    """The cell's number; NaN if it is marked as missing."""
    if is_missing(cell):
        return math.nan
    is_percent = percent and cell.text.endswith("%")
    text = cell.text.rstrip("% ") if is_percent else cell.text
    value = _reading(text, "." if isinstance(cell.text, Typed) else decimal)
    if value is None:
        raise cell.error(f"{cell.text[:40]!r} is not a number")
    if value and not 1 / LARGEST < abs(value) < LARGEST:
        raise cell.error(f"{cell.text[:40]} is beyond the limits, {1 / LARGEST:g} to {LARGEST:g}")
    return value / 100 if is_percent else value


def year(cell: Cell) -> int:
    if date := DATE.fullmatch(cell.text):
        return int(date[1] or date[2])
    if is_missing(cell):
        raise cell.error("the year is missing")
    for mark in ".,":
        value = _reading(cell.text, mark)
        if value is not None and value.is_integer() and 0 <= value <= 9999:
            return int(value)
    raise cell.error(f"{cell.text[:40]!r} is not a year; write it whole, as in 1990")
