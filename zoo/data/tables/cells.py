"""A cell of a table: its text, and where it stands in its file."""

import re
import unicodedata
from dataclasses import dataclass

from zoo.errors import InputError

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# Spaces that do not break or are narrow, and marks that take no room.
INVISIBLE = dict.fromkeys([0xA0, 0x202F, *range(0x2000, 0x200B)], " ") | dict.fromkeys(
    [0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF], ""
)

NumberedRow = tuple[int, list[str]]  # its line or row in the file, from 1, and its cells


class TypedNumber(str):
    """The text of a number from a spreadsheet or DataFrame, whose point is a decimal point."""


@dataclass(frozen=True)
class Cell:
    """A cell's text, and its place as a message gives it: `stock.csv, line 3, column 'catch'`."""

    text: str
    place: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


def stripped(cell: str) -> str:
    """A cell's text with plain spaces, no invisible marks, and no blanks around it."""
    if cell.isascii():
        return cell.strip()
    cell = unicodedata.normalize("NFC", cell).translate(INVISIBLE).strip()
    narrow = cell.translate(FULL_WIDTH)
    return narrow if narrow.isascii() else cell


def folded(name: str) -> str:
    """A name without what tells two typings of it apart: case, spacing and dashes."""
    return re.sub(r"[\s_\u2010-\u2015-]+", " ", stripped(name).casefold()).rstrip(".")
