"""The decimal mark of a file of draws, from the numbers that can be read in only one way."""

import re
from collections.abc import Sequence
from pathlib import Path

from zoo.errors import InputError

START, END = r'(?<![^\s;|"])[+-]?', r'(?![^\s;|"])'
LEAD, EXPONENT = r"[1-9]\d{0,2}", r"(?:[eE][+-]?\d+)?"
OTHER = {".": ",", ",": "."}
EITHER = re.compile(rf"{START}{LEAD}([.,])\d{{3}}{END}")  # 6.388, or 6388


def _grouped(mark: str) -> str:
    return rf"{LEAD}(?:[{OTHER[mark]}]\d{{3}})+"


def _proves(mark: str, body: str) -> bool:
    """As 0.355, 6.39, 6,388.5 and 1,234,567 each prove the point."""
    other = re.escape(OTHER[mark])
    if mark not in body and not re.search(rf"{other}\d\d\d{other}", body):  # a far quicker search
        return False
    forms = rf"(?:{_grouped(mark)}|\d*)[{mark}]\d+{EXPONENT}|{_grouped(mark)}{other}\d{{3}}"
    return bool(re.search(rf"{START}(?!{LEAD}[.,]\d{{3}}{END})(?:{forms}){END}", body))


def settled(rows: Sequence[tuple[int, str]], delimiter: str, path: Path) -> tuple[str, str]:
    """The mark, and the rows as one text without thousands separators.

    Where both marks are proven, nothing is removed, so that a number with a comma is refused.
    """
    body = "\n".join(line for _, line in rows)
    if delimiter == ",":
        return ".", body
    proven = [mark for mark in OTHER if _proves(mark, body)]
    if len(proven) != 1:
        return "." if proven else _usual_mark(rows, delimiter, path), body
    mark, other = proven[0], OTHER[proven[0]]
    if other in body:
        number = rf"{START}{_grouped(mark)}(?:[{mark}]\d+)?{END}"
        body = re.sub(number, lambda found: found[0].replace(other, ""), body)
    return mark, body


def _usual_mark(rows: Sequence[tuple[int, str]], delimiter: str, path: Path) -> str:
    """With no proof, the delimiter's own mark, unless such as 987 stand in a column with 6.388."""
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
