"""Finding the header among a file's first rows. A Ranker scores each row, and the best wins."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from zoo.data.headers.heading import MEASURES, Heading, parse
from zoo.data.layouts.sheet import MOST_COLUMNS
from zoo.data.options import ReadOptions, missing_column
from zoo.data.tables import numbers
from zoo.data.tables.cells import stripped
from zoo.data.tables.text import RESAVE, UNREADABLE
from zoo.errors import InputError

SEARCH_ROWS = 100
ROWS_BELOW = 8  # a candidate, which are looked at to judge it
TOP_ROWS = SEARCH_ROWS + ROWS_BELOW
LEAST_YEARS_ACROSS = 4

Cells = Sequence[str]
Rank = tuple[int, ...]  # the best header has the largest; empty for a row that is none
Ranker = Callable[[Cells, Sequence[Cells], ReadOptions], Rank]


def best_header(rows: Sequence[Cells], options: ReadOptions, ranker: Ranker) -> tuple[Rank, int]:
    """The rank of the likeliest header, and its place among the rows. Of equals, the first."""
    rows = [row[: MOST_COLUMNS + 1] for row in rows[:TOP_ROWS]]
    ranks = [
        (ranker(row, rows[place + 1 : place + 1 + ROWS_BELOW], options), -place)
        for place, row in enumerate(rows[:SEARCH_ROWS])
        if sum(bool(stripped(cell)) for cell in row) > 1
    ]
    rank, negated = max(ranks, default=((), 0))
    return rank, -negated


def rank_by_roles(cells: Cells, below: Sequence[Cells], options: ReadOptions) -> Rank:
    """A row's rank as a header: best if it names the year, over years, and many roles."""
    if years_across(cells, below):
        return (2, MOST_COLUMNS)
    if sum(map(numbers.is_numeric, cells)) > len(cells) - 2 and not parse(cells[0]).role:
        return ()
    headings = options.headings(cells)
    roles = {heading.role for heading in headings} & {"year", "error", *MEASURES}
    # R writes no header over its row names, and an empty one in a CSV file.
    shift = int(has_row_names(cells, below))
    places = [
        place + shift
        for place, heading in enumerate(headings)
        if heading.role == "year" or heading.word == "season"
    ]
    named = bool(places)
    if not named and roles and (shift or not stripped(cells[0]) or stripped(cells[0]) == "X"):
        places = [0]
    dated = [
        any(_is_year(row[place], named) for place in places if place < len(row)) for row in below
    ]
    if not any(dated) and not any(map(_is_plain_year, headings)):
        return ()
    fitting = sum(len(row) == len(cells) + shift for row in below)
    return (int(any(dated)), int(fitting > 0), len(roles), sum(dated[:2]))


def rank_by_first_column(cells: Cells, below: Sequence[Cells], options: ReadOptions) -> Rank:
    """As `rank_by_roles`, but years in the first column will do, as they do in JABBA."""
    if rank := rank_by_roles(cells, below, options):
        return rank
    dated = [
        bool(row) and numbers.is_calendar_year(stripped(row[0])) for row in [cells, *below[:2]]
    ]
    return (1, 0) if dated == [False, True, True] else ()


def years_across(cells: Cells, below: Sequence[Cells]) -> range | None:
    """The places of the years in a header that has a column for each year, or None."""
    filled = [stripped(cell) for cell in cells]
    counted = [cell.removesuffix(".0") for cell in filled[1:] if not numbers.is_missing(cell)]
    if len(counted) >= LEAST_YEARS_ACROSS and counted == [str(n + 1) for n in range(len(counted))]:
        # Years that count from 1, unless these are the numbers of fleets.
        has_catch = any(row and parse(row[0]).role == "catch" for row in below)
        return range(1, len(counted) + 1) if has_catch and _is_plain_year(parse(cells[0])) else None
    while filled and not numbers.is_calendar_year(filled[-1].removeprefix("X")):
        if numbers.is_numeric(filled.pop()):
            return None
    first = next((p for p, c in enumerate(filled) if numbers.year_of(c.removeprefix("X"))), 0)
    years = [numbers.year_of(cell.removeprefix("X")) or 0 for cell in filled[first:]]
    steps = {later - earlier for earlier, later in pairwise(years)}
    if len(years) < LEAST_YEARS_ACROSS or steps not in ({1}, {-1}):
        return None
    if first == 0 and not any(len(row) > len(years) for row in below):  # no room for labels
        return None
    return None if parse(filled[0]).role in MEASURES else range(first, len(filled))


def has_row_names(header: Cells, rows: Sequence[Cells]) -> bool:
    """Whether each row has a cell before the header's first, as R's `write.table` gives it."""
    rows = [row for row in rows if any(row)]
    if not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    if len({row[0] for row in rows}) < len(rows):
        return False
    years = [place for place, cell in enumerate(header) if _is_plain_year(parse(cell))]
    if not years:
        return any(row[-1] for row in rows)
    # Not so if the cell too many comes from a separator inside a number, or at the row's end.
    place = years[0]
    return all(
        row[place + 1] == row[0]
        if numbers.is_calendar_year(row[place])
        else numbers.is_calendar_year(row[place + 1]) or row[place + 1] == row[0]
        for row in rows
    )


def no_header(source: str, rows: Sequence[Cells]) -> InputError:
    """The error for a file in which no row can be the header, with the likeliest cause."""
    for number, row in enumerate(rows[:SEARCH_ROWS], 1):
        row = [stripped(cell) for cell in row[:MOST_COLUMNS]]
        if len(row) > 1 and UNREADABLE in row[0]:
            return InputError(f"{source}, line {number}: the header cannot be read; {RESAVE}")
        if len(row) > 1 and any(parse(cell).role in MEASURES for cell in row):
            return missing_column(f"{source}, line {number}", "year", row)
    return InputError(
        f"{source}: no header was found; one row must name year, catch and cpue. For other "
        'names, give their roles, as in --columns "Jahr=year,Fang=catch,Rate=cpue"'
    )


def _is_plain_year(heading: Heading) -> bool:
    return heading.role == "year" and not heading.name and not heading.fallback


def _is_year(text: str, named: bool) -> bool:
    """Whether a cell is a year. Under a header that is `named` so, years may count from 1."""
    text = stripped(text)
    return numbers.is_calendar_year(text) or (named and numbers.year_of(text) is not None)
