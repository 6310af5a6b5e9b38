"""Tables in text: finding the header and the delimiter, and splitting the rows."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from zoo.data.grid import assemble
from zoo.data.header_row import (
    ROWS_BELOW,
    SEARCH_ROWS,
    Ranker,
    best_header,
    no_header,
    rank_by_roles,
)
from zoo.data.reading import Reading
from zoo.data.sheet import Sheet
from zoo.errors import InputError

DELIMITERS = (",", ";", "\t", "|", " ")
COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's #REF!
LONGEST_LINE = 20_000  # of those among which the header is sought
MOST_LINES_IN_HEADER = 30


def from_text(
    text: str, source: str, reading: Reading | None = None, ranker: Ranker = rank_by_roles
) -> Sheet:
    reading = reading or Reading()
    top = SEARCH_ROWS + ROWS_BELOW
    records = list(_records([line[:LONGEST_LINE] for line in text.split("\n", top)[:top]]))
    candidates = []
    for delimiter in DELIMITERS:
        rank, place = best_header([_split(line, delimiter) for line, _ in records], reading, ranker)
        if rank:  # every table has blanks, so they are the last to be believed
            candidates.append((rank[0], delimiter != " ", rank, -place, delimiter))
    if not candidates:
        raise no_header(source, [re.split(r"[,;\t]", line) for line, _ in records])
    *_, negated, delimiter = max(candidates)
    line, end = records[-negated]
    rows = _text_rows("".join(text.split("\n", end)[end:]), delimiter, end, source)
    return assemble(source, "line", _split(line, delimiter), rows, reading, delimiter)


def _records(lines: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Each row with the number of its last line. A quoted header may be wrapped over lines."""
    start = 0
    while start < len(lines):
        end = start + 1
        if re.search(r'(?:^|[,;\t|])"[^"]*$', lines[start]) and lines[start].count('"') % 2:
            ahead = range(end, min(start + MOST_LINES_IN_HEADER, len(lines)))
            end = next((place for place in ahead if lines[place].count('"') % 2), start) + 1
        yield " ".join(lines[start:end]), end
        start = end


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets goes with the word before it
        found = re.findall(r'"([^"]*)"|(\S+(?:(?<=[^\W\d]) [(\[][^()\[\]]{1,30}[)\]])?)', line)
        cells = [quoted or bare for quoted, bare in found]
        return cells[1:] if cells[:1] == ["#"] else cells
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _text_rows(
    text: str, delimiter: str, above: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    lines = ("\n" if COMMENT.match(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        yield from ((above + n, _split(line, " ")) for n, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, swallowed = above + 1, re.compile(rf"\n\s*\d+\s*{re.escape(delimiter)}")
    try:
        for row in reader:
            # A stray quote would swallow the rows below it into a cell that nobody reads.
            is_wrapped = above + reader.line_num > number
            if is_wrapped and any(map(swallowed.search, row)):
                raise csv.Error("a quote is opened and not closed")
            yield number, row
            number = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}") from None
