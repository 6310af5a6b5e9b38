"""CMSY's pair of files: a long table of catches, and a table with a row for each stock."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from zoo.data import numbers
from zoo.data.dataset import Hints
from zoo.data.sheet import Cell, Sheet
from zoo.errors import InputError

RESILIENCES = ("high", "medium", "low", "very low")


def _key(header: str) -> str:
    return re.sub(r"[\W_]", "", header).casefold()


def is_catch_header(cells: list[str]) -> bool:
    return {"stock", "yr", "ct"} <= {_key(cell) for cell in cells}


def is_settings_header(cells: list[str]) -> bool:
    keys = {_key(cell) for cell in cells}
    return "stock" in keys and ({"startyear", "endyear"} <= keys or {"resilience", "rlow"} <= keys)


@dataclass(frozen=True)
class Settings:
    """One stock's row of the second file."""

    cells: Mapping[str, Cell]
    repeats: int = 0

    def _given(self, key: str) -> Cell | None:
        cell = self.cells.get(key)
        return None if cell is None or numbers.is_missing(cell) else cell

    def years(self) -> tuple[int, int]:
        start, end = self._given("startyear"), self._given("endyear")
        return numbers.year(start) if start else 0, numbers.year(end) if end else 9999

    def hints(self, notes: list[str]) -> Hints:
        resilience = None
        if cell := self._given("resilience"):
            resilience = " ".join(re.findall(r"[a-z]+", cell.text.casefold()))
            if resilience not in RESILIENCES:
                notes.append(f"{cell.place}: {cell.text[:40]!r} is no resilience, and is not used")
                resilience = None
        return Hints(resilience, self._range("r", notes), self._range("stb", notes))

    def _range(self, stem: str, notes: list[str]) -> tuple[float, float] | None:
        low, high = self._given(f"{stem}low"), self._given(f"{stem}hi")
        if not (low and high):
            return None
        try:
            ends = [numbers.number(c, "," if "," in c.text else ".") for c in (low, high)]
            if not 0 < ends[0] < ends[1]:
                raise low.error(f"{ends[0]:g} to {ends[1]:g} is not a range above 0")
        except InputError as error:
            notes.append(f"{error}; the range is not used")
            return None
        return ends[0], ends[1]


def settings_by_stock(sheet: Sheet) -> dict[str, Settings]:
    keys = [_key(header) for header in sheet.header]
    found: dict[str, Settings] = {}
    for row in sheet.rows:
        cells = dict(reversed(list(zip(keys, row, strict=True))))
        if name := cells["stock"].text:
            first = found.get(name)
            found[name] = replace(first, repeats=first.repeats + 1) if first else Settings(cells)
    return found


def rows_to_fit(sheet: Sheet, settings: Settings) -> Sheet:
    """One stock's rows from StartYear to EndYear. As in CMSY, an index of 0 is no observation."""
    keys = [_key(header) for header in sheet.header]
    start, end = settings.years()
    years = np.array([numbers.year(cell) for cell in sheet.column(keys.index("yr"))])
    rows = [list(row) for row, year in zip(sheet.rows, years, strict=True) if start <= year <= end]
    where = settings.cells["stock"].place.rpartition(", column")[0]
    if not rows:
        raise InputError(f"{where}: {sheet.source} has no row for the years {start} to {end}")
    notes = list(sheet.notes)
    if settings.repeats:
        notes.append(f"{where}: the stock has {settings.repeats + 1} rows; this first one is used")
    if len(rows) < len(years):
        notes.append(f"{where}: only the years {start} to {end} are used")
    if "bt" in keys:
        place = keys.index("bt")
        zeros = [row for row in rows if re.fullmatch(r"0+([.,]0*)?", row[place].text)]
        for row in zeros:
            row[place] = replace(row[place], text="")
        if zeros:
            notes.append(f"{zeros[0][place].place}: {len(zeros)} zero(s) count as no observation")
    return replace(sheet, rows=rows, notes=notes)
