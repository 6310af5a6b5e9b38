"""Cells of text to numbers and years."""

import math
import re

from zoo.data.tables.cells import Cell, TypedNumber

MISSING = {"", *"na n/a #n/a nan <na> null none . - -- \u2013 \u2014".split()}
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


def read_with(text: str, decimal: str) -> float | None:
    """The number that a text is under this decimal mark, or None."""
    text = GROUPING_BLANKS.sub("", text.replace("\u2212", "-").lstrip("'"))
    if not NUMBER[decimal].fullmatch(text):
        return None
    return float(text.replace(GROUPING[decimal], "").replace(decimal, "."))


def is_missing(text: str) -> bool:
    """Whether a text is empty, or marks a missing value as `NA` does."""
    return text.casefold() in MISSING


def is_numeric(text: str) -> bool:
    """Whether a text looks like a number, under either decimal mark."""
    return len(text) < 100 and NUMERIC.fullmatch(text) is not None


def number(cell: Cell, decimal: str, percent: bool = False) -> float:
    """A cell's number, or NaN if it is missing. With `percent`, `20%` is allowed, and is 0.2."""
    if is_missing(cell.text):
        return math.nan
    is_percent = percent and cell.text.endswith("%")
    text = cell.text.rstrip("% ") if is_percent else cell.text
    value = read_with(text, "." if isinstance(cell.text, TypedNumber) else decimal)
    if value is None:
        raise cell.error(f"{cell.text[:40]!r} is not a number")
    if value and not 1 / LARGEST < abs(value) < LARGEST:
        raise cell.error(f"{cell.text[:40]} is beyond the limits, {1 / LARGEST:g} to {LARGEST:g}")
    return value / 100 if is_percent else value


def first_of_two_years(text: str) -> int | None:
    """The first year of a fishing year such as `2001/02` or `2001-2002`, or None."""
    found = FISHING_YEAR.fullmatch(text)
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def year_of(text: str, within: bool = False) -> int | None:
    """The year that a text gives, or None. `within` allows a time such as 1990.25."""
    if len(text) > 50 or text.isalpha():
        return None
    text = text.rstrip("* ")  # the mark of a footnote
    if marked := MARKED_YEAR.fullmatch(text):
        return int(marked[1] or marked[2])
    if date := DATE.fullmatch(text):
        return int(date[1] or date[2])
    for mark in ".,":
        value = read_with(text, mark)
        if value is not None and (within or value.is_integer()) and 0 <= value < 10_000:
            if within and mark == "." and value != int(value) and value < 10 and len(text) == 5:
                continue  # 1.990
            return int(value)
    return first_of_two_years(text)


def is_calendar_year(text: str) -> bool:
    """Whether a text is a year or a date from 1500 to 2299."""
    return 1500 <= (year_of(text, within=True) or 0) < 2300


def year(cell: Cell, within: bool = False) -> int:
    """A cell's year, as `year_of` reads it. Anything else is refused."""
    if (found := year_of(cell.text, within)) is not None:
        return found
    if is_missing(cell.text):
        raise cell.error("the year is missing")
    raise cell.error(f"{cell.text[:40]!r} is not a year; write it whole, as in 1990")
