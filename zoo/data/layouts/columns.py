"""A ColumnTable: named columns by time, whatever layout they came from."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import MEASURES, Heading, parse, words_of
from zoo.data.layouts.sheet import ENDS_EARLY, RUNS_OVER, Row, Sheet
from zoo.data.options import columns_advice, missing_column
from zoo.data.stock import Array
from zoo.data.tables import decimals, numbers
from zoo.data.tables.cells import Cell
from zoo.data.tables.text import UNREADABLE
from zoo.errors import InputError

NUMERIC_ROLES = (*MEASURES, "error", "outside_biomass")
MOST_DECIMALS = 8
LABELS_SHOWN = 8


@dataclass(eq=False)
class Column:
    """One series of a table: its header, its Heading, and its cell at each time.

    A time is a year or, in a quarterly table, the number of quarters since the year 0.
    """

    source: str
    header: str
    heading: Heading
    cells: dict[int, Cell] = field(default_factory=dict)  # by time
    dates: dict[int, Cell] = field(default_factory=dict)  # where each time is written
    decimal: str = "."
    read_as: str = ""  # what it is read as, for the user
    in_doubt: bool = False  # it is used or left out on a judgement that the user should check
    factor: float = 1.0  # to the unit of the other columns
    absent_is_zero: bool = False  # a fleet of a long table has rows only where it fished
    former_name: str = ""  # in the first release, if its header does not give that
    times: Sequence[int] = ()  # of its table
    table: str = ""  # the role of the series in its table, if a stock has separate tables
    owner: "Column | None" = None  # the index of a column in a table of errors

    def __str__(self) -> str:
        return repr(self.header[:60])

    @property
    def own_words(self) -> set[str]:
        """The words of its header that tell it from others, whatever role is stated for it."""
        heading = parse(self.former_name or self.header) if self.heading.stated else self.heading
        return set(heading.words)

    @property
    def has_numbers(self) -> bool:
        """Whether any cell starts as a number or a formula does."""
        return any(re.match(r"[-+'=<>~.,\u2212]*\d|=", cell.text) for cell in self.cells.values())

    @cached_property
    def written(self) -> Array:
        """The numbers at the table's times, with NaN for any other cell.

        They are evidence for a role. The data come from `read`, which refuses a bad cell.
        """
        values = np.full(len(self.times), np.nan)
        for place, time in enumerate(self.times):
            if (cell := self.cells.get(time)) and numbers.is_numeric(cell.text):
                try:
                    values[place] = numbers.number(cell, self.decimal, percent=True)
                except InputError:
                    continue
        return values

    @property
    def values(self) -> Array:
        """The `written` numbers, in the unit of the other columns."""
        return self.written * self.factor

    @cached_property
    def _decimals(self) -> int:
        seen = self.written[np.isfinite(self.written)]
        exact = (d for d in range(MOST_DECIMALS) if np.allclose(seen.round(d), seen, 1e-12, 0))
        return next(exact, MOST_DECIMALS)

    @property
    def rounding(self) -> float:
        """How far a value may lie from what was rounded to give it."""
        return 0.5 * 10.0**-self._decimals * self.factor

    def read(self, fault: Callable[[float], str], percent: bool = False) -> Array:
        """The numbers at the table's times, with NaN where one is missing.

        `fault` gives the reason to refuse a value, or "". With `percent`, a cell may end in `%`.
        """
        values = np.full(len(self.times), np.nan)
        for place, time in enumerate(self.times):
            if cell := self.cells.get(time):
                value = numbers.number(cell, self.decimal, percent)
                # Dividing gives 0.35 for 35%, where multiplying does not.
                values[place] = value if cell.text.endswith("%") else value / (1 / self.factor)
                if not math.isnan(value) and (cause := fault(values[place])):
                    raise cell.error(cause)
        return values

    def error(self, cause: str, *roles: str) -> InputError:
        """The error for a doubt about the column, which stating one of those roles settles."""
        way = f". To settle it, {columns_advice(self.header, *roles)}" if roles else ""
        return InputError(f"{self.source}, header: {cause}{way}")


@dataclass
class ColumnTable:
    """The columns of one stock, on common `times`, and what was assumed in reading them.

    `notes` rest on a guess and become warnings. `remarks` are in no doubt.
    """

    source: str
    columns: list[Column]
    notes: list[str]
    remarks: list[str]
    per_year: int = 1

    def __post_init__(self) -> None:
        self.find_times()

    def find_times(self) -> None:
        """Set `times` to those at which any series has a cell."""
        measured = (column for column in self.columns if column.heading.role in NUMERIC_ROLES)
        self.times = sorted({time for column in measured for time in column.cells})
        for column in self.columns:
            column.times = self.times

    def having(self, *roles: str) -> list[Column]:
        """The columns that have any of these roles."""
        return [column for column in self.columns if column.heading.role in roles]

    def others(self, role: str, column: Column) -> list[Column]:
        """The columns with that role, apart from this one."""
        return [other for other in self.having(role) if other is not column]

    def guessed(self, role: str) -> list[Column]:
        """The columns that have that role by a guess, and not by the user's word."""
        return [column for column in self.having(role) if not column.heading.stated]

    def require(self, role: str, word: str) -> list[Column]:
        """The columns with that role. If there is none, the error calls the role `word`."""
        if not self.having(role):
            raise self.missing(word)
        return self.having(role)

    def missing(self, word: str) -> InputError:
        """The error for a role, called `word`, that no column has."""
        why = "".join(
            f"; {column} is left out, as {column.heading.reason}"
            for column in self.having("ignored")[:3]
            if not column.heading.stated
        )
        headers = [column.header for column in self.columns]
        return missing_column(f"{self.source}, header", word, headers, why)

    def note(self, column: Column, text: str, sure: bool = False) -> None:
        """Record something about a column: as a remark if it is `sure`, or else as a note."""
        (self.remarks if sure else self.notes).append(f"{column.source}: {text}")

    def label(self, time: int) -> str:
        """A time as a message gives it: `1990`, or `1990 Q3`."""
        return str(time) if self.per_year == 1 else f"{time // 4} Q{time % 4 + 1}"

    def listed(self, where: Array) -> str:
        """The times that a mask selects, as text: `1990 to 1994, 2001`."""
        runs: list[list[int]] = []
        for time in np.array(self.times)[where].tolist():
            if runs and runs[-1][-1] == time - 1:
                runs[-1].append(time)
            else:
                runs.append([time])
        return ", ".join(
            " to ".join(map(self.label, (run[0], run[-1])))
            if len(run) > 2
            else ", ".join(map(self.label, run))
            for run in runs
        )


def leave_out(column: Column, reason: str, sure: bool = False) -> None:
    """Take away a column's role, for that reason. Unless it is `sure`, the user is warned."""
    column.heading, column.in_doubt = column.heading.ignored(reason), not sure


def empty_columns(sheet: Sheet) -> list[Column]:
    """A Column with no cells yet for each of the sheet's. One with no legible header is `#3`."""
    columns = []
    for place, (header, heading) in enumerate(zip(sheet.header, sheet.headings, strict=True), 1):
        if not header or UNREADABLE in header:
            header = f"#{place} {header}".strip()
        columns.append(Column(sheet.source, header, heading))
    return columns


def undated_cells(sheet: Sheet, place: int) -> dict[int, Cell]:
    """The cells of a column that is no series, under negative keys that match no time."""
    return dict(enumerate(sheet.column(place), -len(sheet.rows)))


def time_of(sheet: Sheet, row: Row, year: int, within: bool = False) -> int:
    """A row's time, from the column of years at the place `year` and any column of quarters."""
    time = numbers.year(sheet.cell(row, year), within)
    for place in sheet.places("quarter")[:1]:
        cell = sheet.cell(row, place)
        if not (found := re.fullmatch(r"[QqTt]?\s*0?([1-4])(?:[.,]0+)?", cell.text)):
            raise cell.error(f"{cell.text[:40]!r} is not a quarter; write 1, 2, 3 or 4")
        time = 4 * time + int(found[1]) - 1
    return time


def repeated_time(sheet: Sheet, time: int, cell: Cell, first: Cell, more: str = "") -> InputError:
    """The error for a time that is in `cell` and was already in `first`."""
    label = f"{time // 4} Q{time % 4 + 1}" if sheet.places("quarter") else f"the year {time}"
    where = first.place.removeprefix(f"{sheet.source}, ").split(",")[0]
    return cell.error(f"{label} is repeated; it is also on {where}{more}")


def tells_apart(sheet: Sheet, place: int) -> str:
    """Advice for a column that tells a year's rows apart. Versions of a catch are not added."""
    header = sheet.header[place]
    said = [set(words_of(text)) for text in {header, *sheet.texts(place)}]
    if any(each & (words.VERSION | {"source"}) for each in said):
        return f"If {header!r} names versions of the data, " + columns_advice(header, "stock")
    way = columns_advice(header, "series", "stock")
    return f"If {header!r} names the parts of one stock, or separate stocks, {way}"


def to_column_table(sheet: Sheet, columns: list[Column], decimal: str | None) -> ColumnTable:
    """The ColumnTable of a sheet's filled columns, with the decimal mark worked out."""
    _drop_fallbacks(columns)
    _drop_text(columns)
    has_index = any(column.heading.role == "index" for column in columns)
    measured = [
        column
        for column in columns
        if column.heading.role in NUMERIC_ROLES
        and not (column.heading.role == "effort" and has_index)
    ]
    cells = [list(column.cells.values()) for column in measured]
    mark = decimal or decimals.decimal_mark(cells, sheet.delimiter, sheet.decimal)
    notes = [*sheet.notes, *sheet.row_notes(ENDS_EARLY)]
    remarks = [*sheet.remarks, *sheet.row_notes(RUNS_OVER)]
    doubts = [label for label in sheet.unread_numbers if _may_be_data(label, sheet)]
    others = [label for label in sheet.unread_numbers + sheet.unread_text if label not in doubts]
    for said, labels in ((notes, doubts), (remarks, others)):
        if labels:
            listed = ", ".join(repr(label[:40]) for label in labels[:LABELS_SHOWN])
            more = f" and {len(labels) - LABELS_SHOWN} more" if labels[LABELS_SHOWN:] else ""
            said.append(f"{sheet.source}: not read, as they are no series by year: {listed}{more}")
    for column in columns:
        column.decimal = mark
    for place in sheet.places("year"):
        if text := next(filter(numbers.first_of_two_years, sheet.texts(place)), None):
            remarks.append(f"{sheet.source}: a year such as {text} counts as its first year")
            break
    return ColumnTable(sheet.source, columns, notes, remarks, 4 if sheet.places("quarter") else 1)


def _may_be_data(label: str, sheet: Sheet) -> bool:
    """Whether a row that is not read may yet be a catch or an index, of the first year alone."""
    heading = parse(label)
    is_named = heading.role in ("catch", "index") or heading.says(words.GEAR | words.SECTOR)
    return (is_named or bool(sheet.holds)) and not heading.says(words.OTHER_QUANTITY | {"current"})


def _drop_fallbacks(columns: Sequence[Column]) -> None:
    """Take the role from a column such as `bt` or `survey`, where another surely has it."""
    firm = {column.heading.role for column in columns if not column.heading.fallback}
    for column in columns:
        heading = column.heading
        if heading.fallback and not heading.by_gear and heading.role in firm & {*MEASURES}:
            way = columns_advice(column.header, "cpue_NAME")
            reason = f"if it is another index, {way}" if heading.role == "index" else ""
            column.heading = replace(heading, role="", reason=reason)


def _drop_text(columns: Sequence[Column]) -> None:
    """Leave out a column of words, such as `catch source`, where another has the numbers."""
    numeric = [column for column in columns if column.has_numbers]
    roles = {"error", *(column.heading.role for column in numeric)} & {*NUMERIC_ROLES}
    for column in columns:
        if column.heading.role in roles and column not in numeric and not column.heading.stated:
            is_empty = all(numbers.is_missing(cell.text) for cell in column.cells.values())
            leave_out(column, "it is empty" if is_empty else "it holds no numbers", sure=True)
