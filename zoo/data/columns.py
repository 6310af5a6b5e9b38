"""The columns of a sheet as checked numbers, in time order."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from zoo.data import numbers
from zoo.data.headers import Heading, classify
from zoo.data.sheet import Cell, Sheet
from zoo.data.stock import Array
from zoo.errors import InputError

LARGEST_CV = 5.0


class Columns:
    """`other` says what a column holds whose header is just a name, as in JABBA's tables."""

    def __init__(self, sheet: Sheet, decimal: str | None, other: str | None = None) -> None:
        self.sheet = sheet
        self._places: dict[Heading, int] = {}
        for place, header in enumerate(sheet.header):
            heading = classify(header)
            if other and header and not (heading and heading.kind == "year"):
                is_total = other == "catch" and heading == Heading("catch", "")
                heading = Heading(other, "" if is_total else header)
            if heading is None:
                if any(cell.text for cell in sheet.column(place)):
                    sheet.notes.append(f"{sheet.source}: the column {header[:40]!r} is not used")
            elif twin := next((h for h in self._places if _same(h, heading)), None):
                first = sheet.header[self._places[twin]]
                raise InputError(
                    f"{sheet.source}, header: the columns {first!r} and {header!r} both give the "
                    f"{heading.kind}; keep one, or name them apart, as in cpue_NAME"
                )
            else:
                self._places[heading] = place
        self.require("year")
        measured = [p for h, p in self._places.items() if h.kind not in ("year", "quarter")]
        cells = (cell for place in measured for cell in sheet.column(place))
        self._decimal = decimal or numbers.decimal_mark(cells, sheet.delimiter)
        self.years, self.quarters = self._sort_by_time()

    def names(self, kind: str) -> list[str]:
        return [heading.name for heading in self._places if heading.kind == kind]

    def require(self, kind: str) -> list[str]:
        if not self.names(kind):
            found = ", ".join(repr(header[:30]) for header in self.sheet.header[:12])
            raise InputError(
                f"{self.sheet.source}, header: the column {kind!r} is missing; found {found}"
            )
        return self.names(kind)

    def cells(self, kind: str, name: str = "") -> list[Cell]:
        return self.sheet.column(self._places[Heading(kind, name)])

    def catch(self, name: str, may_be_missing: bool = False) -> Array:
        def fault(value: float) -> str:
            if np.isnan(value) and not may_be_missing:
                return "the catch is missing; write 0 if nothing was caught"
            return f"the catch is negative ({value:g})" if value < 0 else ""

        return self._read("catch", name, fault)

    def index(self, name: str) -> Array:
        advice = (
            "an index must be above 0, not {:g}; leave the cell empty if there was no observation"
        )
        return self._read("cpue", name, lambda value: advice.format(value) if value <= 0 else "")

    def cv(self, name: str) -> Array:
        def fault(value: float) -> str:
            if value < 0:
                return f"a cv cannot be negative ({value:g}); leave the cell empty if there is none"
            too_large = f"a cv of {value:g} is not credible; give it as a fraction, 0.2 for 20%"
            return too_large if value > LARGEST_CV else ""

        return np.nan_to_num(self._read("cv", name, fault))

    def outside_biomass(self) -> Array:
        def fault(value: float) -> str:
            if np.isnan(value):
                return "the outside biomass has a gap; the model needs it in every quarter"
            return f"the outside biomass must be above 0, not {value:g}" if value <= 0 else ""

        self.require("outside_biomass")
        return self._read("outside_biomass", "", fault)

    def _read(self, kind: str, name: str, fault: Callable[[float], str]) -> Array:
        values = []
        for cell in self.cells(kind, name):
            values.append(numbers.number(cell, self._decimal, percent=kind == "cv"))
            if cause := fault(values[-1]):
                raise cell.error(cause)
        return np.array(values)

    def _sort_by_time(self) -> tuple[Array, Array]:
        cells = self.cells("year")
        years = np.array([numbers.year(cell) for cell in cells])
        per_year = 4 if self.names("quarter") else 1
        quarters = np.ones(len(years), int)
        if per_year == 4:
            quarters = np.array([_quarter(cell) for cell in self.cells("quarter")])
        steps = years * per_year + quarters - 1
        order = np.argsort(steps, kind="stable")

        def label(step: int) -> str:
            return f"the year {step}" if per_year == 1 else f"{step // 4} Q{step % 4 + 1}"

        self.gap: InputError | None = None
        for earlier, later in pairwise(order):
            if steps[later] == steps[earlier]:
                where = cells[earlier].place.removeprefix(f"{self.sheet.source}, ").split(",")[0]
                raise cells[later].error(
                    f"{label(steps[later])} is repeated; it is also on {where}"
                )
            if steps[later] > steps[earlier] + 1 and self.gap is None:
                self.gap = cells[later].error(
                    f"{label(steps[earlier] + 1)} is missing; each needs a row, with its catch"
                )
        self.sheet.rows = [self.sheet.rows[place] for place in order]
        return years[order], quarters[order]


def _same(a: Heading, b: Heading) -> bool:
    return (a.kind, a.name.casefold()) == (b.kind, b.name.casefold())


def _quarter(cell: Cell) -> int:
    if found := re.fullmatch(r"[Qq]?\s*0?([1-4])(?:[.,]0+)?", cell.text):
        return int(found[1])
    raise cell.error(f"{cell.text[:40]!r} is not a quarter; write 1, 2, 3 or 4")
