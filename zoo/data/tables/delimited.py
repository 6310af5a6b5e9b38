"""Delimited text (CSV, TSV, white space) to rows of cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from zoo.data.tables.cells import NumberedRow
from zoo.data.tables.numbers import read_with
from zoo.errors import InputError

DELIMITERS = (",", ";", "\t", "|", " ")
COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # not a spreadsheet's #REF!
LONGEST_LINE = 20_000  # of those among which the header is sought
MOST_LINES_IN_HEADER = 30


def top_rows(text: str, count: int) -> Iterator[tuple[str, int]]:
    """The rows of the first `count` lines, unsplit, each with the number of its last line.

    A quoted header may be wrapped over several lines.
    """
    lines = [line[:LONGEST_LINE] for line in text.split("\n", count)[:count]]
    start = 0
    while start < len(lines):
        end = start + 1
        if re.search(r'(?:^|[,;\t|])"[^"]*$', lines[start]) and lines[start].count('"') % 2:
            ahead = range(end, min(start + MOST_LINES_IN_HEADER, len(lines)))
            end = next((place for place in ahead if lines[place].count('"') % 2), start) + 1
        yield " ".join(lines[start:end]), end
        start = end


def split_row(line: str, delimiter: str) -> list[str]:
    """One line's cells. With a blank for a delimiter, any run of white space separates them."""
    if delimiter == " ":  # a unit in brackets goes with the word before it
        found = re.findall(r'"([^"]*)"|(\S+(?:(?<=[^\W\d]) [(\[][^()\[\]]{1,30}[)\]])?)', line)
        cells = [quoted or bare for quoted, bare in found]
        return cells[1:] if cells[:1] == ["#"] else cells
    return split_csv(line, delimiter)


def tabs_are_blanks(lines: Sequence[str]) -> bool:
    """Whether a header and its rows line up when split at any white space, and not at tabs."""
    lines = [lines[0], *(line for line in lines[1:] if re.match(r"\s*\d", line))]
    if len({len(split_row(line, " ")) for line in lines}) > 1:
        return False
    rows = [split_csv(line.rstrip(), "\t") for line in lines]
    spaced = (c.strip() for row in rows[1:] for c in row if re.fullmatch(r"[\d.,]+ [\d., NA]+", c))
    has_two_numbers = any(read_with(c, ".") is read_with(c, ",") is None for c in spaced)
    return has_two_numbers or len(set(map(len, rows))) > 1


def split_csv(line: str, delimiter: str) -> list[str]:
    """One line's cells by the rules of CSV, or none if it breaks them."""
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def rows_below(text: str, above: int, delimiter: str, source: str) -> Iterator[NumberedRow]:
    """The rows after the first `above` lines. A comment is an empty row."""
    body = "".join(text.split("\n", above)[above:])
    lines = ("\n" if COMMENT.match(line) else line for line in io.StringIO(body))
    if delimiter == " ":
        yield from ((above + n, split_row(line, " ")) for n, line in enumerate(lines, 1))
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
