"""Tables cut into parts that each fit a page. Lengths are in points, for text of 8 points."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from zoo.report import layout
from zoo.report.document import Marked, Table

POINTS = 72 / 25.4  # in a millimetre
PADDING = 8  # between columns
LONGEST_WORD = 72  # a longer one may be broken
PROSE, PROSE_WIDTH = 150, 72  # a cell that is so long is given room to be read
ROW_GAP = 0.2  # in lines
MOST_LINES = 46  # which leave room for a caption and the header
NUMBER = re.compile(r"[\d.,+\-<>%*e\u2013]*")
LETTERS = {
    r"[\s.,:;ijl']": 2.9,
    r"[()\[\]frst]": 3.4,
    r"[0-9acegoz/*]": 4.3,
    r"[MW]": 8.8,
    r"[A-Zmw%@&<>=+#|-]": 7.1,
    r"[!-~]": 4.8,
    r"[\u00b0-\u017f\u03b1-\u03c9\u2013-\u2026\u2212-\u221e]": 8.5,
    r".": 38,  # which LaTeX may have to show by its code
}
INTERVAL = re.compile(r"^(\S+) (\(\S+ to \S+\))$")  # which in a tight table goes under its median
MINUS = re.compile(r"((?<![^\s(])(?:-?[\d.]+e)?)-(?=\d)")
BOLD_TONES = ("bad", "unsure")


@dataclass(frozen=True)
class Part:
    """Some columns and rows of a table. `wraps` says whether any cell needs a second line."""

    caption: str
    header: list[str]
    rows: list[list[Marked]]
    widths: list[float]  # with their padding
    room: float
    wraps: bool
    is_first: bool

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds only numbers, which are set to the right."""
        columns = zip(*self.rows, strict=True)
        return [all(NUMBER.fullmatch(cell.text) for cell in column) for column in columns]


def with_minus_signs(text: str) -> str:
    """Numbers with minus signs for hyphens, at which a line could break."""
    return MINUS.sub(lambda found: f"{found[1]}-".replace("-", "\u2212"), text)


def length(text: str) -> float:
    """A text's length in Computer Modern, which is wider than most, and never far too short."""

    return sum(map(_letter_length, text))


@cache
def _letter_length(letter: str) -> float:
    return next(points for letters, points in LETTERS.items() if re.match(letters, letter, re.S))


def parts(table: Table, caption: str, room: float, lines: float = MOST_LINES) -> Iterator[Part]:
    """A table's parts, each within `room` and `lines`. Empty columns are left out."""
    kept = [n for n in range(len(table.header)) if any(row[n].text for row in table.rows)]
    header = [" ".join(table.header[n].split()) for n in kept]
    rows = [
        [Marked(" ".join(row[n].text.split()), row[n].tone) for n in kept] for row in table.rows
    ]
    if sum(map(_whole, zip(map(Marked, header), *rows, strict=True))) > room:
        rows = [[Marked(INTERVAL.sub(r"\1\n\2", c.text), c.tone) for c in row] for row in rows]
    columns = list(zip(map(Marked, header), *rows, strict=True))
    whole = list(map(_whole, columns))
    least = [
        min(_least(column) + PADDING, most) for column, most in zip(columns, whole, strict=True)
    ]
    is_first = True
    for chosen in layout.cut([[cell.text for cell in row] for row in rows], least, room):
        widths = _shared([least[n] for n in chosen], [whole[n] for n in chosen], room)
        is_stacked = any("\n" in row[n].text for row in rows for n in chosen)
        wraps = is_stacked or sum(whole[n] for n in chosen) > room
        for page in _pages([[row[n] for n in chosen] for row in rows], widths, lines):
            said = caption if is_first else "Continued."
            yield Part(said, [header[n] for n in chosen], page, widths, room, wraps, is_first)
            is_first = False


def weight(cell: Marked) -> float:
    """How many times longer a cell's text is for its type."""
    return 1.16 if cell.tone in BOLD_TONES else 1


def _length(text: str, cell: Marked) -> float:
    return length(text) * weight(cell)


def _whole(column: Sequence[Marked]) -> float:
    return max(_length(line, c) for c in column for line in c.text.split("\n")) + PADDING


def _least(column: Sequence[Marked]) -> float:
    words = [_length(word, cell) for cell in column for word in cell.text.split()]
    is_prose = any(length(cell.text) > PROSE for cell in column[1:])
    return max(min(max(words), LONGEST_WORD), PROSE_WIDTH * is_prose)


def _shared(least: list[float], whole: list[float], room: float) -> list[float]:
    """Widths that share out the spare room in proportion to what each column lacks."""
    if sum(whole) <= room:
        return whole
    share = max(room - sum(least), 0) / max(sum(whole) - sum(least), 1)
    return [low + share * (high - low) for low, high in zip(least, whole, strict=True)]


def _pages(
    rows: list[list[Marked]], widths: list[float], most: float
) -> Iterator[list[list[Marked]]]:
    page: list[list[Marked]] = []
    used = 0.0
    for row in rows:
        lines = (
            max(_lines(cell, w - PADDING) for cell, w in zip(row, widths, strict=True)) + ROW_GAP
        )
        if page and used + lines > most:
            yield page
            page, used = [], 0
        page.append(row)
        used += lines
    yield page


def _lines(cell: Marked, room: float) -> int:
    lines = 0
    for line in cell.text.split("\n"):
        lines, left = lines + 1, room + 0.01
        for word in line.split():
            if (needed := _length(word, cell)) > left:
                lines, left = lines + math.ceil(needed / room), room
            left -= needed + length(" ")
    return lines
