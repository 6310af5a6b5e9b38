"""Fitting a table to the page, so that no part of it has to be scrolled to.

Widths are counted in characters. A table that is too wide for paper is cut into several, and each
is shown as a stack of records on a screen that is narrower than it needs.
"""

import re
from collections.abc import Sequence

PAGE_WIDTH = 112
PADDING = 3
LONGEST_WORD = 18  # a longer one may be broken
PROSE, PROSE_WIDTH = 30, 18  # a cell of over 30 characters is given room to be read
STEPS = (32, 48, 64, 80, 96, PAGE_WIDTH)
MOST_KEYS = 3
BREAK = re.compile(r" |(?<=[a-z]-)(?=[a-z])")  # where a browser may end a line


def _width(column: Sequence[str]) -> int:
    word = max((len(word) for cell in column for word in BREAK.split(cell)), default=0)
    is_prose = any(len(cell) > PROSE for cell in column[1:])
    return max(min(word, LONGEST_WORD), PROSE_WIDTH if is_prose else 0) + PADDING


def parts(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[tuple[list[int], int]]:
    """The columns of each part, and the step of width that it needs."""
    widths = [_width(column) for column in zip(header, *rows, strict=False)]
    found = cut(rows, widths, PAGE_WIDTH)
    return [(each, next(s for s in STEPS if s >= sum(widths[n] for n in each))) for each in found]


def cut(rows: Sequence[Sequence[str]], widths: Sequence[float], room: float) -> list[list[int]]:
    """The columns of each part of a table, so that none is wider than `room`.

    Every part repeats the first columns, as many as tell the rows apart.
    """
    keys = next(
        (n for n in range(1, MOST_KEYS) if len({tuple(row[:n]) for row in rows}) == len(rows)),
        MOST_KEYS,
    )
    found = [list(range(min(keys, len(widths))))]
    for place in range(keys, len(widths)):
        if sum(widths[n] for n in found[-1]) + widths[place] > room:
            found.append(list(range(keys)))
        found[-1].append(place)
    return found


def cell_kind(text: str) -> str:
    """The classes that say how a cell may wrap."""
    kinds = {
        "prose": len(text) > PROSE,
        "breaks": re.search(rf"\S{{{LONGEST_WORD + 1}}}", text) is not None,
    }
    return " ".join(kind for kind, applies in kinds.items() if applies)
