"""Whether a table's decimal mark is the point or the comma.

`0,25` and `6,388.5` each prove a mark, and `6,388` proves none. What is left with two readings is
refused. `decimal_mark` judges a table of data cell by cell. `without_separators` judges a file of
draws, which may have 100 million cells, by searching its text.
"""

import math
import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from zoo.data.tables.cells import Cell, TypedNumber
from zoo.data.tables.numbers import GROUPING, is_missing, read_with
from zoo.errors import InputError

START, END = r'(?<![^\s;|"])[+-]?', r'(?![^\s;|"])'
LEAD, EXPONENT = r"[1-9]\d{0,2}", r"(?:[eE][+-]?\d+)?"
EITHER = re.compile(rf"{START}{LEAD}([.,])\d{{3}}{END}")  # 6.388, or 6388


def proven_mark(text: str) -> str | None:
    """The decimal mark of a text that can be read under only one, or None."""
    if isinstance(text, TypedNumber) or text.isdigit():
        return None
    point, comma = _readings(text)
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
                point, comma = _readings(cell.text)
                raise cell.error(
                    f"{cell.text!r} could be {point:g} or {comma:g}. Remove any thousands "
                    'separators, or name the decimal mark: --decimal "." or --decimal ","'
                )
    return mark or "."


def _readings(text: str) -> list[float | None]:
    """The number under a decimal point, and under a decimal comma."""
    return [read_with(text.rstrip("% "), mark) for mark in ".,"]


def _has_two_readings(cell: Cell) -> bool:
    point, comma = _readings(cell.text)
    return not isinstance(cell.text, TypedNumber) and None not in (point, comma) and point != comma


def _seems_to_group(cells: Sequence[Cell], mark: str) -> bool:
    """Whether values such as 1.234 stand among whole numbers that are nearer to 1234."""
    marked = [cell for cell in cells if mark in cell.text and not is_missing(cell.text)]
    if not marked or not all(map(_has_two_readings, marked)):
        return False
    whole = [value for c in cells if c.text.isdigit() and (value := read_with(c.text, "."))]
    smallest = min(abs(read_with(cell.text.rstrip("% "), mark) or 0) for cell in marked)
    return bool(whole) and max(whole) > smallest * math.sqrt(1000) and max(whole) < 1000


def without_separators(
    rows: Sequence[tuple[int, str]], delimiter: str, path: Path
) -> tuple[str, str]:
    """The decimal mark of numbered lines, and their text without thousands separators.

    Where both marks are proven, nothing is removed, so that a number with a comma is refused.
    """
    body = "\n".join(line for _, line in rows)
    if delimiter == ",":
        return ".", body
    proven = [mark for mark in GROUPING if _proves(mark, body)]
    if len(proven) != 1:
        return "." if proven else _usual_mark(rows, delimiter, path), body
    mark, other = proven[0], GROUPING[proven[0]]
    if other in body:
        number = rf"{START}{_grouped(mark)}(?:[{mark}]\d+)?{END}"
        body = re.sub(number, lambda found: found[0].replace(other, ""), body)
    return mark, body


def _grouped(mark: str) -> str:
    """A pattern for a whole number with thousands separators, under that decimal mark."""
    return rf"{LEAD}(?:[{GROUPING[mark]}]\d{{3}})+"


def _proves(mark: str, body: str) -> bool:
    """Whether some number proves the mark, as 0.355, 6,388.5 and 1,234,567 prove the point."""
    other = re.escape(GROUPING[mark])
    if mark not in body and not re.search(rf"{other}\d\d\d{other}", body):  # a far quicker search
        return False
    forms = rf"(?:{_grouped(mark)}|\d*)[{mark}]\d+{EXPONENT}|{_grouped(mark)}{other}\d{{3}}"
    return bool(re.search(rf"{START}(?!{LEAD}[.,]\d{{3}}{END})(?:{forms}){END}", body))


def _usual_mark(rows: Sequence[tuple[int, str]], delimiter: str, path: Path) -> str:
    """The mark that goes with the delimiter. It refuses 6.388 in a column that also has 987."""
    usual = "," if delimiter == ";" else "."
    marked: dict[int, tuple[int, str]] = {}
    whole: set[int] = set()
    for number, line in rows:
        for place, cell in enumerate(line.split(delimiter.strip(" ") or None)):
            if EITHER.fullmatch(cell := cell.strip(' "')):
                marked.setdefault(place, (number, cell))
            elif re.fullmatch(r"-?\d{2,3}", cell):
                whole.add(place)
    for place, (number, cell) in marked.items():
        if usual not in cell or place in whole:
            raise InputError(
                f"{path}, line {number}: {cell!r} could be {cell.replace(',', '.')} or"
                f" {re.sub('[.,]', '', cell)}. Save the draws with no thousands separators, and"
                " with more than three decimals"
            )
    return usual
