"""A table as cells of text, each of which knows where it stands in its file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from zoo.data.headers import classify, tidy
from zoo.errors import InputError

MOST_ROWS = 2_000
MOST_STACKED_ROWS = 100_000  # in a table of many stocks
MOST_COLUMNS = 200
MOST_BLANK_ROWS = 100_000
HEADER_SEARCH_ROWS = 100
SUMMARY_ROWS = {"total", "totals", "sum", "mean", "average"}


class Typed(str):
    """A cell that a spreadsheet or DataFrame held as a number, so its point is a decimal point."""


@dataclass(frozen=True)
class Cell:
    text: str
    place: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass
class Sheet:
    source: str
    header: list[str]
    delimiter: str = ""
    rows: list[list[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def column(self, place: int) -> list[Cell]:
        return [row[place] for row in self.rows]


Rows = Iterable[tuple[int, Sequence[str]]]


def header_score(cells: Sequence[str]) -> int:
    """How many kinds of column a row names, if one of them is the year."""
    headings = [classify(cell[:200]) for cell in cells[:MOST_COLUMNS]]
    kinds = {heading.kind for heading in headings if heading}
    return len(kinds) if "year" in kinds and sum(bool(tidy(cell)) for cell in cells) > 1 else 0


def stock_column(header: Sequence[str]) -> int | None:
    named = (re.fullmatch(r"stock[ _.]?(id|name|code)?", cell, re.I) for cell in header)
    return next((place for place, found in enumerate(named) if found), None)


def no_header(source: str, rows: Sequence[Sequence[str]]) -> InputError:
    for number, row in enumerate(rows, 1):
        if len(row) > 1 and any(classify(cell[:200]) for cell in row[:MOST_COLUMNS]):
            found = ", ".join(repr(tidy(cell)[:30]) for cell in row[:12])
            return InputError(
                f"{source}, line {number}: the column 'year' is missing; found {found}"
            )
    return InputError(f"{source}: no header was found; one row must name year, catch and cpue")


def assemble(
    source: str, unit: str, header: Sequence[str], rows: Rows, delimiter: str = ""
) -> Sheet:
    names = [tidy(cell) for cell in header]
    width = len(names)
    while names and not names[-1]:
        names.pop()
    if len(names) > MOST_COLUMNS:
        raise InputError(f"{source}: has more than the limit of {MOST_COLUMNS} columns")
    sheet = Sheet(source, names, delimiter)
    short = []
    most = MOST_ROWS if stock_column(names) is None else MOST_STACKED_ROWS
    for number, row in rows:
        where = f"{source}, {unit} {number}"
        cells = [cell if isinstance(cell, Typed) else tidy(cell) for cell in row]
        filled = [cell for cell in cells if cell]
        if (len(sheet.rows) + len(sheet.notes) >= most and filled) or number > MOST_BLANK_ROWS:
            raise InputError(f"{where}: the table has more than the limit of {most} rows")
        if not filled or cells[: len(names)] == names:
            continue
        is_remark = len(filled) == 1 and re.match(r"[^\W\d]|\*", filled[0]) is not None
        if is_remark or filled[0].casefold().rstrip(":") in SUMMARY_ROWS:
            sheet.notes.append(f"{where}: not read as data: {filled[0][:40]!r}")
            continue
        if most == MOST_STACKED_ROWS and len(cells) == width:
            cells = cells[: len(names)]
        if any(cells[len(names) :]) or (delimiter == " " and len(cells) < len(names)):
            raise InputError(
                f"{where}: has {len(cells)} cells, and the header has {len(names)}. Write NA for "
                "a missing value, and no separator inside a number"
            )
        if delimiter and len(cells) < len(names):
            short.append(where)
        cells += [""] * (len(names) - len(cells))
        sheet.rows.append(
            [
                Cell(cell, f"{where}, column {name!r}")
                for cell, name in zip(cells, names, strict=False)
            ]
        )
    if short:
        sheet.notes.append(
            f"{short[0]}: {len(short)} row(s) end early; their last cells count as empty"
        )
    if not sheet.rows:
        raise InputError(f"{source}: has a header and no data")
    return sheet
