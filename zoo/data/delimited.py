"""Tables in text: finding the header and the delimiter, and splitting the rows."""

import csv
import io
import re
from collections.abc import Callable, Iterator

from zoo.data.sheet import (
    HEADER_SEARCH_ROWS,
    Sheet,
    assemble,
    header_score,
    no_header,
)
from zoo.errors import InputError

DELIMITERS = (",", ";", "\t", "|", " ")


def from_text(
    text: str, source: str, header_score: Callable[[list[str]], int] = header_score
) -> Sheet:
    lines = text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]
    candidates = []
    for number, line in enumerate(lines):
        for delimiter in DELIMITERS:
            cells = _split(line[:20_000], delimiter)
            if score := header_score(cells):
                below = (
                    _split(each[:20_000], delimiter) for each in lines[number + 1 : number + 9]
                )
                fits = sum(len(row) == len(cells) and _has_digit("".join(row)) for row in below)
                candidates.append(
                    (delimiter != " " and fits > 0, fits > 0, score, -number, delimiter)
                )
    if not candidates:
        raise no_header(source, [re.split(r"[,;\t]", line) for line in lines])
    *_, negated, delimiter = max(candidates)
    number = -negated
    rest = text.split("\n", number + 1)[number + 1 :]
    rows = _text_rows("".join(rest), delimiter, number + 1, source)
    header = _split(lines[number], delimiter)
    if delimiter == " " and header[0] == "#":
        header = header[1:]
    return assemble(source, "line", header, rows, delimiter)


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _text_rows(
    text: str, delimiter: str, above: int, source: str
) -> Iterator[tuple[int, list[str]]]:
    lines = ("\n" if line.lstrip().startswith("#") else line for line in io.StringIO(text))
    if delimiter == " ":
        yield from ((above + n, _split(line, " ")) for n, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = above + 1
    try:
        for row in reader:
            # A stray quote would swallow the rows below it into a cell that nobody reads.
            if any(re.search(rf"\n\s*\d+\s*{re.escape(delimiter)}", cell) for cell in row):
                raise csv.Error("a quote is opened and not closed")
            yield number, row
            number = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}") from None
