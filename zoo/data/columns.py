"""Columns by time, whatever the layout that they came from."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from zoo.data import numbers
from zoo.data.headers import MEASURES, Heading
from zoo.data.reading import advice
from zoo.data.sheet import BESIDE, SHORT, Cell, Row, Sheet
from zoo.data.stock import Array
from zoo.data.text import UNREADABLE
from zoo.errors import InputError

NUMERIC_ROLES = (*MEASURES, "error", "outside_biomass")
MOST_DECIMALS = 8


@dataclass(eq=False)
class Column:
    """A time is a year or, in a quarterly table, the number of quarters since the year 0."""

    source: str
    header: str
    heading: Heading
    cells: dict[int, Cell] = field(default_factory=dict)  # by time
    dates: dict[int, Cell] = field(default_factory=dict)  # where each time is written
    decimal: str = "."
    verdict: str = ""  # what it is read as, for the user
    in_doubt: bool = False  # it is left out on a judgement that the user should check
    factor: float = 1.0  # to the unit of the other columns
    absent_is_zero: bool = False  # a fleet of a long table has rows only where it fished
    former_name: str = ""  # in the first release, if its header does not give that
    times: Sequence[int] = ()  # of its table

    def __str__(self) -> str:
        return repr(self.header[:60])

    @property
    def has_numbers(self) -> bool:
        return any(re.match(r"[-+'=<>~.,\u2212]*\d|=", cell.text) for cell in self.cells.values())

    @cached_property
    def written(self) -> Array:
        """NaN for whatever is no number. For evidence only: `read` is what refuses."""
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
        """The numbers at the table's times, with NaN for none. `fault` judges each one."""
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
        """A doubt about the column, which one of those roles would settle."""
        way = f". To settle it, {advice(self.header, *roles)}" if roles else ""
        return InputError(f"{self.source}, header: {cause}{way}")


@dataclass
class ColumnTable:
    source: str
    columns: list[Column]
    notes: list[str]
    remarks: list[str]
    per_year: int = 1

    def __post_init__(self) -> None:
        measured = (column for column in self.columns if column.heading.role in NUMERIC_ROLES)
        self.times = sorted({time for column in measured for time in column.cells})
        for column in self.columns:
            column.times = self.times

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.heading.role in roles]

    def doubted(self, role: str) -> list[Column]:
        """Those whose role is a guess."""
        return [column for column in self.having(role) if not column.heading.stated]

    def require(self, role: str, word: str) -> list[Column]:
        if not self.having(role):
            found = ", ".join(repr(column.header[:30]) for column in self.columns[:12])
            why = "".join(
                f"; {column} is left out, as {column.heading.reason}"
                for column in self.having("ignored")[:3]
                if not column.heading.stated
            )
            raise InputError(
                f"{self.source}, header: the column {word!r} is missing; found {found}{why}. "
                f"To name it, {advice('HEADER', word)}"
            )
        return self.having(role)

    def note(self, column: Column, text: str, sure: bool = False) -> None:
        (self.remarks if sure else self.notes).append(f"{column.source}: {text}")

    def label(self, time: int) -> str:
        return str(time) if self.per_year == 1 else f"{time // 4} Q{time % 4 + 1}"

    def listed(self, where: Array) -> str:
        """The times at which it holds, with runs of years as their ends."""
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
    column.heading, column.in_doubt = column.heading.ignored(reason), not sure


def shown_header(sheet: Sheet, place: int) -> str:
    """The header, or else the column's number, by which the user can name it."""
    header = sheet.header[place]
    return header if header and UNREADABLE not in header else f"#{place + 1} {header}".strip()


def time_of(sheet: Sheet, row: Row, year: int, within: bool = False) -> int:
    """The row's time, by the column of years at that place."""
    time = numbers.year(sheet.cell(row, year), within)
    for place in sheet.places("quarter")[:1]:
        cell = sheet.cell(row, place)
        if not (found := re.fullmatch(r"[QqTt]?\s*0?([1-4])(?:[.,]0+)?", cell.text)):
            raise cell.error(f"{cell.text[:40]!r} is not a quarter; write 1, 2, 3 or 4")
        time = 4 * time + int(found[1]) - 1
    return time


def repeated(sheet: Sheet, time: int, cell: Cell, first: Cell, more: str = "") -> InputError:
    label = f"{time // 4} Q{time % 4 + 1}" if sheet.places("quarter") else f"the year {time}"
    where = first.place.removeprefix(f"{sheet.source}, ").split(",")[0]
    return cell.error(f"{label} is repeated; it is also on {where}{more}")


def finished(sheet: Sheet, columns: list[Column], decimal: str | None) -> ColumnTable:
    """The sheet's table, once each column has its cells."""
    _drop_stand_ins(columns)
    _drop_text(columns)
    has_index = any(column.heading.role == "index" for column in columns)
    measured = [
        column
        for column in columns
        if column.heading.role in NUMERIC_ROLES
        and not (column.heading.role == "effort" and has_index)
    ]
    cells = [list(column.cells.values()) for column in measured]
    mark = decimal or numbers.decimal_mark(cells, sheet.delimiter, sheet.decimal)
    notes = [*sheet.notes, *sheet.row_notes(SHORT)]
    remarks = [*sheet.remarks, *sheet.row_notes(BESIDE)]
    for column in columns:
        column.decimal = mark
    for place in sheet.places("year"):
        if text := next(filter(numbers.first_of_two_years, sheet.texts(place)), None):
            remarks.append(f"{sheet.source}: a year such as {text} counts as its first year")
            break
    return ColumnTable(sheet.source, columns, notes, remarks, 4 if sheet.places("quarter") else 1)


def _drop_stand_ins(columns: Sequence[Column]) -> None:
    firm = {column.heading.role for column in columns if not column.heading.stand_in}
    for column in columns:
        heading = column.heading
        if heading.stand_in and not heading.by_gear and heading.role in firm & {*MEASURES}:
            way = advice(column.header, "cpue_NAME")
            reason = f"if it is another index, {way}" if heading.role == "index" else ""
            column.heading = replace(heading, role="", reason=reason)


def _drop_text(columns: Sequence[Column]) -> None:
    """A column of remarks, such as `catch source`, where another column has the role's numbers."""
    numeric = [column for column in columns if column.has_numbers]
    roles = {column.heading.role for column in numeric} | {"error"}
    for column in columns:
        heading = column.heading
        if (
            heading.role in roles & {*NUMERIC_ROLES}
            and column not in numeric
            and not heading.stated
        ):
            is_empty = all(numbers.is_missing(cell.text) for cell in column.cells.values())
            leave_out(column, "it is empty" if is_empty else "it holds no numbers", sure=True)
