"""A Sheet: a file's table as it was laid out, with a header and rows of text."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from zoo.data.headers.heading import Heading
from zoo.data.tables.cells import Cell
from zoo.data.tables.numbers import is_missing
from zoo.errors import InputError

MOST_ROWS = 2_000
MOST_STACKED_ROWS = 100_000  # where a year has many rows: one for each stock or series
MOST_COLUMNS = 200
RUNS_OVER = "have cells to the right of the table, which are not used"
ENDS_EARLY = "end early; their last cells count as empty"


def misaligned(cells: int, named: int) -> str:
    """The fault of a row whose cells do not match the header's."""
    return (
        f"has {cells} cells, and the header has {named}. Write NA for a missing value, and no "
        "separator inside a number"
    )


@dataclass(frozen=True)
class Row:
    """A row of a sheet, with one text for each of the header's cells."""

    place: str  # such as "line 3"
    cells: Sequence[str]
    fault: str = ""  # kept until the row is read, since it may be another stock's
    oddity: str = ""  # likewise, for a note


@dataclass
class Sheet:
    """A table of text under its header, with the Heading of each column.

    A column is known by its `place`, which is its position from 0.
    """

    source: str
    header: list[str]
    headings: list[Heading]
    delimiter: str = ""
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # as in a Dataset
    across: str = "column"  # what the file calls a header's cells: "row" where years run across
    decimal: str | None = None  # the mark that the file's other rows prove
    holds: str = ""  # the role of its series, if it is one of a stock's separate tables
    # Where years run across, the labels of the rows that are no series by year.
    unread_text: list[str] = field(default_factory=list)
    unread_numbers: list[str] = field(default_factory=list)

    @property
    def numbered(self) -> list[str]:
        """The names `#1`, `#2` and so on, by which the user may also call the columns."""
        return [f"#{place + 1}" for place in range(len(self.header))]

    def places(self, *roles: str) -> list[int]:
        """The places of the columns that have any of these roles."""
        return [place for place, heading in enumerate(self.headings) if heading.role in roles]

    def texts(self, place: int) -> list[str]:
        return [row.cells[place] for row in self.rows]

    def filled(self, place: int) -> list[str]:
        """The texts of a column, without those that mark a missing value."""
        return [text for text in self.texts(place) if not is_missing(text)]

    def varies(self, place: int) -> bool:
        return len(set(self.texts(place))) > 1

    def cell(self, row: Row, place: int) -> Cell:
        where = f"{self.source}, {row.place}, {self.across} {self.header[place][:60]!r}"
        return Cell(row.cells[place], where)

    def column(self, place: int) -> list[Cell]:
        return [self.cell(row, place) for row in self.rows]

    def row_notes(self, oddity: str) -> list[str]:
        """A note of how many rows have that oddity, if any has."""
        places = [row.place for row in self.rows if row.oddity == oddity]
        return [f"{self.source}, {first}: {len(places)} row(s) {oddity}" for first in places[:1]]

    def check_rows(self) -> None:
        """Raise InputError for the first row that has a fault."""
        for row in self.rows:
            if row.fault:
                raise InputError(f"{self.source}, {row.place}: {row.fault}")
