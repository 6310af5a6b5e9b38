"""A table as cells of text, each of which knows where it stands in its file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from zoo.data.headers import Heading
from zoo.errors import InputError

MOST_ROWS = 2_000
MOST_STACKED_ROWS = 100_000  # where a year has many rows: one for each stock or series
MOST_COLUMNS = 200
BESIDE = "have cells to the right of the table, which are not used"
SHORT = "end early; their last cells count as empty"


class Typed(str):
    """A cell that a spreadsheet or DataFrame held as a number, so its point is a decimal point."""


@dataclass(frozen=True)
class Cell:
    text: str
    place: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass(frozen=True)
class Row:
    place: str  # such as "line 3"
    cells: Sequence[str]
    fault: str = ""  # kept until the row is read, since it may be another stock's
    oddity: str = ""  # likewise, for a note


@dataclass
class Sheet:
    source: str
    header: list[str]
    headings: list[Heading]
    delimiter: str = ""
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # as in a Dataset
    across: str = "column"  # what the file calls a header's cells: "row" where years run across
    decimal: str | None = None  # the mark that the file's other rows prove

    @property
    def numbered(self) -> list[str]:
        """The other names by which the user may call the columns."""
        return [f"#{place + 1}" for place in range(len(self.header))]

    def places(self, *roles: str) -> list[int]:
        return [place for place, heading in enumerate(self.headings) if heading.role in roles]

    def texts(self, place: int) -> list[str]:
        return [row.cells[place] for row in self.rows]

    def cell(self, row: Row, place: int) -> Cell:
        where = f"{self.source}, {row.place}, {self.across} {self.header[place][:60]!r}"
        return Cell(row.cells[place], where)

    def column(self, place: int) -> list[Cell]:
        return [self.cell(row, place) for row in self.rows]

    def row_notes(self, oddity: str) -> list[str]:
        places = [row.place for row in self.rows if row.oddity == oddity]
        return [f"{self.source}, {first}: {len(places)} row(s) {oddity}" for first in places[:1]]

    def check_rows(self) -> None:
        for row in self.rows:
            if row.fault:
                raise InputError(f"{self.source}, {row.place}: {row.fault}")
