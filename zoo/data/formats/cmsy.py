"""CMSY's pair of files: a long table of catches, and a table with a row for each stock."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from zoo.data.dataset import Dataset, Hints, Stocks
from zoo.data.formats.plain_table import check_columns, read_stock, read_stocks
from zoo.data.layouts.header_row import Cells, Rank
from zoo.data.layouts.key_columns import by_stock, with_key_columns
from zoo.data.layouts.opening import read_sheet
from zoo.data.layouts.sheet import Row, Sheet
from zoo.data.options import ReadOptions
from zoo.data.tables import numbers
from zoo.data.tables.cells import Cell
from zoo.data.tables.text import ascii_only, read_start
from zoo.errors import InputError

RESILIENCES = ("high", "medium", "low", "very low")


def find_pair(path: Path) -> tuple[Path, Path] | None:
    """The files of catches and of settings in a folder, or a file and its partner, or None."""
    tests = (_is_catch_header, _is_settings_header)
    if path.is_file() and not any(test(_first_line(path)) for test in tests):
        return None
    folder = path if path.is_dir() else path.parent
    headers = {file: _first_line(file) for file in sorted(folder.glob("*.[cCtT][sSxX][vVtT]"))}
    headers[path] = _first_line(path)
    catches, settings = ([file for file in headers if test(headers[file])] for test in tests)
    catches, settings = ([path] if path in found else found for found in (catches, settings))
    if not settings or (not catches and path not in settings):
        return None
    if len(catches) == len(settings) == 1:
        return catches[0], settings[0]
    # Among several pairs, names differ only by Catch and ID, and by the number of the version.
    pairs = [(c, s) for c in catches for s in settings if _family(c) == _family(s)]
    if len(pairs) == 1:
        return pairs[0]
    if path in catches and not pairs:
        return None
    names = ", ".join(file.name for file in catches + settings)
    raise InputError(
        f"{path}: CMSY's pair is one file of catches and one of settings, and here there are "
        f"{len(catches)} and {len(settings)} ({names}). Name the file that has rivals, or keep the "
        "pair in a folder of its own"
    )


def read_pair(
    name: str, catches: Path, second: Path, options: ReadOptions, only_listed: bool = False
) -> Stocks:
    """The stocks of a file of catches and a `second` of settings, those with settings first.

    The others are listed too, unless `only_listed`, so that opening one can say what it lacks.
    """

    def read(stock: str) -> Dataset:
        if stock not in settings or stock not in parts:
            lacking = second if stock in parts else catches
            raise InputError(f"{lacking}: has no row for the stock {stock!r}")
        rows = _rows_to_fit(parts[stock], settings[stock])
        hints = settings[stock].hints(rows.notes)
        return replace(read_stock(rows, options).checked(f"{stock} ({name})", stock), hints=hints)

    options.refuse_sheet(catches)
    sheet = with_key_columns(read_sheet(catches, options))
    check_columns(sheet, options)
    parts = by_stock(sheet)
    settings = _settings_by_stock(
        read_sheet(second, ReadOptions(encoding=options.encoding), _rank_settings)
    )
    if not settings.keys() & parts.keys():  # the second file is of other stocks altogether
        return read_stocks(name, sheet, options)
    names = settings if only_listed else settings | parts
    return Stocks(name, {stock: partial(read, stock) for stock in names})


def _key(header: str) -> str:
    return re.sub(r"[\W_]", "", header).casefold()


def _is_catch_header(cells: Sequence[str]) -> bool:
    return {"stock", "yr", "ct"} <= {_key(cell) for cell in cells}


def _is_settings_header(cells: Sequence[str]) -> bool:
    keys = {_key(cell) for cell in cells}
    return "stock" in keys and ({"startyear", "endyear"} <= keys or {"resilience", "rlow"} <= keys)


def _rank_settings(cells: Cells, below: Sequence[Cells], options: ReadOptions) -> Rank:
    return (1, len(cells)) if _is_settings_header(cells) else ()


def _family(file: Path) -> str:
    """What a pair's names share: a file's name without Catch, ID and numbers."""
    return re.sub(r"catch(es)?|id|[\W\d_]", "", file.stem.casefold())


def _first_line(file: Path) -> list[str]:
    try:
        top = ascii_only(read_start(file, 5000)) if file.is_file() else ""
    except InputError:
        return []
    return re.split(r"[,;\t]", re.split(r"[\r\n]", top.strip())[0])


@dataclass(frozen=True)
class StockSettings:
    """One stock's row of the file of settings."""

    where: str
    cells: Mapping[str, Cell]
    fault: str
    repeats: int = 0

    def _given(self, key: str) -> Cell | None:
        cell = self.cells.get(key)
        return None if cell is None or numbers.is_missing(cell.text) else cell

    def years(self) -> tuple[int, int]:
        """The first and last year to fit."""
        start, end = self._given("startyear"), self._given("endyear")
        return numbers.year(start) if start else 0, numbers.year(end) if end else 9999

    def hints(self, notes: list[str]) -> Hints:
        """The row's resilience and prior ranges. What is unusable is added to `notes`."""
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


def _settings_by_stock(sheet: Sheet) -> dict[str, StockSettings]:
    places = {_key(header): place for place, header in reversed(list(enumerate(sheet.header)))}
    found: dict[str, StockSettings] = {}
    for row in sheet.rows:
        name = row.cells[places["stock"]]
        if first := found.get(name):
            found[name] = replace(first, repeats=first.repeats + 1)
        elif name:
            cells = {key: sheet.cell(row, place) for key, place in places.items()}
            found[name] = StockSettings(f"{sheet.source}, {row.place}", cells, row.fault)
    return found


def _rows_to_fit(sheet: Sheet, settings: StockSettings) -> Sheet:
    """One stock's rows from StartYear to EndYear. As in CMSY, an index of 0 is no observation."""
    if settings.fault:
        raise InputError(f"{settings.where}: {settings.fault}")
    sheet.check_rows()
    keys, notes = [_key(header) for header in sheet.header], list(sheet.notes)
    start, end = settings.years()
    years = [numbers.year(cell) for cell in sheet.column(keys.index("yr"))]
    rows = [row for row, year in zip(sheet.rows, years, strict=True) if start <= year <= end]
    if not rows:
        raise InputError(f"{settings.where}: {sheet.source} has no row from {start} to {end}")
    if settings.repeats:
        notes.append(f"{settings.where}: the stock has {settings.repeats + 1} rows; this is used")
    if len(rows) < len(years):
        catch = keys.index("ct")
        earlier = [
            year
            for row, year in zip(sheet.rows, years, strict=True)
            if year < start and re.search("[1-9]", row.cells[catch])
        ]
        fished = f", though there are catches from {min(earlier)}" if earlier else ""
        known = {
            y
            for row, y in zip(sheet.rows, years, strict=True)
            if numbers.is_numeric(row.cells[catch])
        }
        unbroken = next(year for year in range(start, -2, -1) if year - 1 not in known)
        if earlier and unbroken < start:
            fished += f". To fit earlier years, lower StartYear there, as far as {unbroken}"
        used = [year for year in years if start <= year <= end]
        notes.append(f"{settings.where}: only {min(used)} to {max(used)} are used{fished}")
    if "bt" in keys:
        place = keys.index("bt")
        zeros = [row for row in rows if re.fullmatch(r"0+([.,]0*)?", row.cells[place])]
        rows = [_emptied(row, place) if row in zeros else row for row in rows]
        if zeros:
            first = sheet.cell(zeros[0], place).place
            notes.append(f"{first}: {len(zeros)} zero(s) count as no observation, as in CMSY")
    if (kind := settings.cells.get("btype")) and kind.text.casefold() == "none":
        notes.append(f"{kind.place}: CMSY would use no index for this stock")
    return replace(sheet, rows=rows, notes=notes)


def _emptied(row: Row, place: int) -> Row:
    return replace(row, cells=[*row.cells[:place], "", *row.cells[place + 1 :]])
