"""Open data, whatever it is called and whichever format it is in."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.data import catalogue, cmsy
from zoo.data.dataset import Dataset, Series, Stocks
from zoo.data.delimited import from_text
from zoo.data.gears import GearCatches
from zoo.data.sheet import Sheet, stock_column
from zoo.data.stock_synthesis import read_stock_synthesis
from zoo.data.tables import from_jabba, from_tidy
from zoo.data.text import decode, read_bytes, read_text
from zoo.data.typed import from_frame, from_workbook
from zoo.errors import InputError, unknown

__all__ = ["JABBA_TABLES", "Dataset", "Series", "Stocks", "open_data", "open_jabba", "open_stocks"]

JABBA_TABLES = ("catch", "cpue", "se")


def open_data(
    source: str | Path | pd.DataFrame,
    folder: Path = Path(),
    decimal: str | None = None,
    *,
    stock: str | None = None,
) -> Dataset:
    """A catalogue name, a DataFrame, a file or a folder of tables within `folder`."""
    return open_stocks(source, folder, decimal).open(stock)


def open_stocks(
    source: str | Path | pd.DataFrame, folder: Path = Path(), decimal: str | None = None
) -> Stocks:
    """Every stock of a source that `open_data` takes. One that names no stock holds one."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: expected "." or ",", not {decimal!r}')
    if isinstance(source, pd.DataFrame):
        return _table_stocks("a DataFrame", from_frame(source), decimal)
    if entry := catalogue.entries().get(str(source)) if isinstance(source, str) else None:
        if entry.format != "cmsy":
            return _one(from_entry(entry))
        catches, settings = catalogue.fetch(entry)
        return _cmsy_stocks(entry.name, catches, settings, None, entry.credit)
    path = _find(folder, str(source))
    if pair := _cmsy_pair(path):
        return _cmsy_stocks(path.name, *pair, decimal)
    if path.is_dir():
        return _one(open_jabba(_jabba_files(path), decimal, path.name))
    if _is_stock_synthesis(path):
        series, notes = read_stock_synthesis(read_text(path), str(path))
        return _one(_checked(Dataset(path.name, series, notes=notes), path))
    return _table_stocks(path.name, read_sheet(path), decimal)


def _one(dataset: Dataset) -> Stocks:
    return Stocks(dataset.name, {dataset.name: lambda: dataset}, dataset.credit)


def _by_stock(sheet: Sheet) -> dict[str, Sheet]:
    place = stock_column(sheet.header)
    if place is None:
        return {}
    parts: dict[str, Sheet] = {}
    header = sheet.header[:place] + sheet.header[place + 1 :]
    for row in sheet.rows:
        part = parts.setdefault(row[place].text, replace(sheet, header=header, rows=[]))
        part.rows.append(row[:place] + row[place + 1 :])
    return parts


def _table_stocks(name: str, sheet: Sheet, decimal: str | None) -> Stocks:
    def read(stock: str, part: Sheet) -> Dataset:
        part = replace(part, notes=list(part.notes))
        title = f"{stock} ({name})" if len(parts) > 1 else name
        return _checked(
            Dataset(title, from_tidy(part, decimal), "", part.notes, stock), Path(sheet.source)
        )

    parts = _by_stock(sheet) or {"": sheet}
    return Stocks(
        name, {stock or name: partial(read, stock, part) for stock, part in parts.items()}
    )


def _cmsy_pair(path: Path) -> tuple[Path, Path] | None:
    def header(file: Path) -> list[str]:
        with file.open("rb") as handle:
            return re.split(
                r"[,;\t]", handle.readline(5000).decode("latin-1").removeprefix("\xef\xbb\xbf")
            )

    tests = (cmsy.is_catch_header, cmsy.is_settings_header)
    if path.is_file() and not any(test(header(path)) for test in tests):
        return None
    files = [
        p
        for p in sorted((path if path.is_dir() else path.parent).glob("*.[cC][sS][vV]"))
        if p.is_file()
    ]
    catches, settings = ([p for p in files if test(header(p))] for test in tests)
    catches, settings = ([path] if path in found else found for found in (catches, settings))
    return (catches[0], settings[0]) if len(catches) == len(settings) == 1 else None


def _cmsy_stocks(
    name: str, catches: Path, second: Path, decimal: str | None, credit: str = ""
) -> Stocks:
    def read(stock: str) -> Dataset:
        if stock not in settings or stock not in parts:
            raise InputError(
                f"{second if stock in parts else catches}: has no row for the stock {stock!r}"
            )
        sheet = cmsy.rows_to_fit(parts[stock], settings[stock])
        hints = settings[stock].hints(sheet.notes)
        series = from_tidy(sheet, decimal)
        return _checked(
            Dataset(f"{stock} ({name})", series, credit, sheet.notes, stock, hints), catches
        )

    parts = _by_stock(read_sheet(catches))
    settings = cmsy.settings_by_stock(
        from_text(read_text(second), str(second), cmsy.is_settings_header)
    )
    names = settings if credit else settings | parts
    return Stocks(name, {stock: partial(read, stock) for stock in names}, credit)


def open_jabba(paths: Sequence[Path], decimal: str | None = None, name: str = "") -> Dataset:
    sheets = [read_sheet(path) for path in paths]
    series = from_jabba(sheets[0], sheets[1], sheets[2] if len(sheets) > 2 else None, decimal)
    notes = [note for sheet in sheets for note in sheet.notes]
    return _checked(Dataset(name or paths[0].name, series, notes=notes), paths[0])


def from_entry(entry: catalogue.Entry) -> Dataset:
    paths = catalogue.fetch(entry)
    series: Series
    match entry.format:
        case "stock-synthesis":
            series, _ = read_stock_synthesis(read_text(paths[0]), str(paths[0]), **entry.options)
        case "jabba":
            series = open_jabba(paths).series
        case "gear-rows":
            series = _gear_rows(paths, **entry.options)
        case _:
            series = from_tidy(read_sheet(paths[0]))
    return Dataset(entry.name, series, entry.credit)


def read_sheet(path: Path) -> Sheet:
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return from_workbook(content, str(path))
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old Excel workbook; save it as .xlsx or CSV")
    return from_text(decode(content, str(path)), str(path))


def _find(folder: Path, name: str) -> Path:
    try:
        # A comparison file written on Windows may separate folders with backslashes.
        for path in (folder / Path(name).expanduser(), folder / name.replace("\\", "/")):
            if name and path.exists():
                return path
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{name[:200]!r}: is not a usable path ({error})") from None
    cause = unknown("catalogue name", name, catalogue.entries())
    raise InputError(f"{folder / name}: there is no such file, and it is an {cause}")


def _checked(dataset: Dataset, source: Path | None = None) -> Dataset:
    try:
        dataset.series.check()
    except InputError as error:
        raise InputError(f"{source or dataset.name}: {error}") from None
    return dataset


def _is_stock_synthesis(path: Path) -> bool:
    """By its version stamp, or by opening with two years that stand alone on their lines."""
    if not path.is_file() or (content := read_bytes(path)).startswith((b"PK", b"\xd0\xcf")):
        return False
    top = content[:50_000].replace(b"\0", b"").decode("ascii", "ignore")
    lines = [line for raw in top.splitlines() if (line := raw.split("#")[0].strip())]
    opens_with_years = len(lines) > 2 and all(re.fullmatch(r"\d{1,4}", line) for line in lines[:2])
    return top.lstrip().startswith("#V3.30") or opens_with_years


def _jabba_files(folder: Path) -> list[Path]:
    paths = []
    for table in JABBA_TABLES:
        found = [
            p for p in sorted(folder.iterdir()) if p.name.lower().startswith(table) and p.is_file()
        ]
        if len(found) > 1 or (not found and table != "se"):
            raise InputError(
                f"{folder}: a folder of JABBA's tables needs one file whose name starts with "
                f"{table!r}, and this has {len(found)}"
            )
        paths += found
    return paths


def _gear_rows(paths: Sequence[Path], gears: list[str], start: int, region: int) -> GearCatches:
    """Two files with a column for each quarter: catch with a row by gear, biomass by region."""
    catch, biomass = (np.loadtxt(path) for path in paths)
    steps = np.arange(catch.shape[1])
    catches = dict(zip(gears, catch, strict=True))
    return GearCatches(start + steps // 4, steps % 4 + 1, catches, biomass[region - 1])
