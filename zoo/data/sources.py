"""Open data, whatever it is called and whichever format it is in."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.data import catalogue, cmsy, jabba
from zoo.data.arrangement import by_stock, recognised, years_repeat
from zoo.data.dataset import Dataset, Series, Stocks
from zoo.data.delimited import from_text
from zoo.data.gears import GearCatches
from zoo.data.header_row import Ranker, rank_by_first_column, rank_by_roles
from zoo.data.jabba import TABLES as JABBA_TABLES
from zoo.data.numbers import is_numeric
from zoo.data.reading import Reading
from zoo.data.sheet import Sheet
from zoo.data.stock_synthesis import looks_like_synthesis, read_stock_synthesis
from zoo.data.tables import from_table, from_tidy
from zoo.data.text import UNREADABLE, decode_names, read_bytes, unreadable
from zoo.data.typed import from_frame, from_workbook
from zoo.errors import InputError, unknown

__all__ = ["JABBA_TABLES", "Dataset", "Series", "Source", "Stocks", "open_data", "open_stocks"]

# A catalogue name, a file, a folder, a DataFrame, or JABBA's tables in the order of JABBA_TABLES.
Source = str | Path | pd.DataFrame | tuple[Path, ...]
WORKBOOK, OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def open_data(
    source: Source,
    folder: Path = Path(),
    decimal: str | None = None,
    *,
    stock: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Dataset:
    """One stock's data. A relative path starts from `folder`."""
    stocks = open_stocks(source, folder, decimal, columns=columns, sheet=sheet, encoding=encoding)
    return stocks.open(stock)


def open_stocks(
    source: Source,
    folder: Path = Path(),
    decimal: str | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Stocks:
    """Every stock of a source. One that names no stock holds one."""
    reading = Reading(decimal, {} if columns is None else columns, sheet, encoding)
    if isinstance(source, pd.DataFrame):
        _refuse_sheet(reading, "a DataFrame")
        return _from_sheet("a DataFrame", from_frame(source, reading), reading)
    if isinstance(source, tuple):
        return _one(_from_jabba_files(source[0].name, source, reading))
    if isinstance(source, str) and source in catalogue.entries():
        return _from_entry(catalogue.entries()[source], reading)
    path = _find(folder, str(source))
    if pair := cmsy.find_pair(path):
        return _from_cmsy(path.name, *pair, reading)
    return _from_folder(path, reading) if path.is_dir() else _from_file(path, reading)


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


def _one(dataset: Dataset) -> Stocks:
    return Stocks(dataset.name, {dataset.name: lambda: dataset}, dataset.credit)


def _checked(dataset: Dataset, name: str, stock: str = "") -> Dataset:
    """A reader names its data for their source, which is where a fault lies."""
    try:
        dataset.series.check()
    except InputError as error:
        unused = [f"{header} is {role}" for header, role in dataset.roles if "left out:" in role]
        raise InputError("; ".join([f"{dataset.name}: {error}", *unused[:6]])) from None
    return replace(dataset, name=name, stock=stock)


def _refuse_sheet(reading: Reading, source: object) -> None:
    if reading.sheet is not None:
        raise InputError(f"{source}: sheet: it is no workbook, so it has no sheet to choose")


def _from_file(path: Path, reading: Reading) -> Stocks:
    content, source = read_bytes(path), str(path)
    if content.startswith(WORKBOOK):
        return _from_book(path, content, reading)
    _refuse_sheet(reading, path)
    if not content.startswith(OLD_WORKBOOK) and looks_like_synthesis(content):
        text = decode_names(content, source, reading.encoding)
        return _one(_checked(read_stock_synthesis(text, source, reading), path.name))
    return _from_sheet(path.name, _text_sheet(content, source, reading), reading)


def _text_sheet(
    content: bytes, source: str, reading: Reading, ranker: Ranker = rank_by_roles
) -> Sheet:
    if content.startswith(OLD_WORKBOOK):
        raise InputError(f"{source}: is an old Excel workbook; save it as .xlsx or CSV")
    return from_text(decode_names(content, source, reading.encoding), source, reading, ranker)


def _read_sheet(path: Path, reading: Reading, ranker: Ranker = rank_by_roles) -> Sheet:
    content = read_bytes(path)
    if content.startswith(WORKBOOK):
        return _only_sheet(from_workbook(content, str(path), reading, ranker), path)
    return _text_sheet(content, str(path), reading, ranker)


def _readable(found: Sheet | InputError) -> Sheet:
    if isinstance(found, InputError):
        raise found
    return found


def _only_sheet(sheets: Mapping[str, Sheet | InputError], path: Path) -> Sheet:
    """The one sheet with a table, or the one whose table has a catch."""
    if len(sheets) == 1:
        return _readable(*sheets.values())
    whole = {
        title: sheet
        for title, sheet in sheets.items()
        if isinstance(sheet, InputError) or sheet.places("catch", "index", "value")
    }
    if len(whole) != 1:
        raise InputError(
            f"{path}: several sheets hold a table ({', '.join(map(repr, whole or sheets))}); "
            "choose one with --sheet (`sheet` in a comparison file)"
        )
    sheet = _readable(*whole.values())
    sheet.notes += [f"{path}: the sheet {t!r} is not used" for t in sheets if t not in whole]
    return sheet


def _from_book(path: Path, content: bytes, reading: Reading) -> Stocks:
    """A workbook may hold JABBA's tables as its sheets."""
    sheets = from_workbook(content, str(path), reading)
    tables = {parts[0] for title in sheets if (parts := jabba.table_and_stem(title))}
    is_split = not any(
        isinstance(sheet, Sheet) and sheet.places("catch") and sheet.places("index")
        for sheet in sheets.values()
    )
    if not (tables >= {"catch", "cpue"} and is_split):
        return _from_sheet(path.name, _only_sheet(sheets, path), reading)

    def read(title: str, own: Reading) -> Sheet:
        return _readable(from_workbook(content, str(path), replace(own, sheet=title))[title])

    sets = jabba.find_sets(list(sheets), lambda title: True, str(path))
    return _from_sets(path.name, sets, list(sheets), read, reading)


def _from_folder(folder: Path, reading: Reading) -> Stocks:
    def read(name: str, own: Reading) -> Sheet:
        return _read_sheet(folder / name, own, rank_by_first_column)

    def is_table(name: str) -> bool:
        try:
            return bool(read(name, reading).rows)
        except InputError:
            return False

    try:
        files = [p for p in sorted(folder.iterdir()) if p.is_file() and p.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    names = [path.name for path in files if path.suffix.lower() in jabba.SUFFIXES]
    sets = jabba.find_sets(names, is_table, str(folder))
    return _from_sets(folder.resolve().name, sets, names, read, reading)


def _from_sets(
    name: str,
    sets: Mapping[str, Sequence[str]],
    present: Sequence[str],
    read: Callable[[str, Reading], Sheet],
    reading: Reading,
) -> Stocks:
    """Each set of JABBA's tables is a stock."""

    def open_set(stock: str) -> Dataset:
        title = f"{stock} ({name})" if stock else name
        dataset = _from_jabba(title, sets[stock], read, reading)
        used = {each for names in sets.values() for each in names}
        rivals = [
            f"{name}: {each!r} is not used"
            for each in present
            if each not in used and (jabba.table_and_stem(each) or ("se",))[0] != "se"
        ]
        return replace(dataset, stock=stock, notes=[*dataset.notes, *rivals])

    return Stocks(name, {stock or name: partial(open_set, stock) for stock in sets})


def _from_jabba_files(name: str, paths: Sequence[Path], reading: Reading) -> Dataset:
    def read(path: str, own: Reading) -> Sheet:
        return _read_sheet(Path(path), own, rank_by_first_column)

    return _from_jabba(name, list(map(str, paths)), read, reading)


def _from_jabba(
    name: str, parts: Sequence[str], read: Callable[[str, Reading], Sheet], reading: Reading
) -> Dataset:
    tables = dict(zip(JABBA_TABLES, parts, strict=False))
    sheets = [read(part, reading.within(table)) for table, part in tables.items()]
    known = [
        f"{prefix}{header}"
        for table, sheet in zip(tables, sheets, strict=True)
        for prefix in ("", f"{table}:")
        for header in _names(sheet)
    ]
    reading.check_columns(name, [each for each in known if "#" not in each], known)
    return _checked(from_table(jabba.from_jabba(sheets, reading)), name)


def _names(sheet: Sheet) -> list[str]:
    return [*sheet.header, *(f"#{place + 1}" for place in range(len(sheet.header)))]


def _check_columns(sheet: Sheet, reading: Reading) -> None:
    """The series of a long table are named as columns are, alone or after a header."""
    keys = (
        [place for place in sheet.places("series", "index", "") if years_repeat(sheet)]
        if reading.columns
        else []
    )
    labels = {text for place in keys for text in sheet.texts(place) if not is_numeric(text)}
    series = (f"{header} {label}" for header in ["", *sheet.header, *labels] for label in labels)
    reading.check_columns(
        sheet.source, sheet.header, chain(_names(sheet), series if len(labels) < 1000 else labels)
    )


def _from_sheet(name: str, sheet: Sheet, reading: Reading) -> Stocks:
    def read(stock: str) -> Dataset:
        if UNREADABLE in stock and len(parts) > 1:
            raise unreadable(f"{sheet.source}, {parts[stock].rows[0].place}")
        title = f"{stock} ({name})" if len(parts) > 1 else name
        return _checked(from_tidy(parts[stock], reading), title, stock)

    sheet = recognised(sheet)
    _check_columns(sheet, reading)
    parts = by_stock(sheet) or {"": sheet}
    return Stocks(name, {stock or name: partial(read, stock) for stock in parts})


def _from_cmsy(
    name: str, catches: Path, second: Path, reading: Reading, only_listed: bool = False
) -> Stocks:
    """Those with settings come first. The others are listed so that their cause can be told."""

    def read(stock: str) -> Dataset:
        if stock not in settings or stock not in parts:
            lacking = second if stock in parts else catches
            raise InputError(f"{lacking}: has no row for the stock {stock!r}")
        rows = cmsy.rows_to_fit(parts[stock], settings[stock])
        hints = settings[stock].hints(rows.notes)
        return replace(_checked(from_tidy(rows, reading), f"{stock} ({name})", stock), hints=hints)

    _refuse_sheet(reading, catches)
    sheet = recognised(_read_sheet(catches, reading))
    _check_columns(sheet, reading)
    parts = by_stock(sheet)
    settings = cmsy.settings_by_stock(
        _read_sheet(second, Reading(encoding=reading.encoding), cmsy.rank_settings)
    )
    if not settings.keys() & parts.keys():  # the second file is of other stocks altogether
        return _from_sheet(name, sheet, reading)
    names = settings if only_listed else settings | parts
    return Stocks(name, {stock: partial(read, stock) for stock in names})


def _from_entry(entry: catalogue.Entry, reading: Reading) -> Stocks:
    paths = catalogue.fetch(entry)
    _refuse_sheet(reading, entry.name)
    match entry.format:
        case "cmsy":
            stocks = _from_cmsy(entry.name, paths[0], paths[1], reading, **entry.options)
        case "stock-synthesis":
            text = decode_names(read_bytes(paths[0]), entry.name)
            stocks = _one(read_stock_synthesis(text, entry.name, reading, **entry.options))
        case "jabba":
            stocks = _one(_from_jabba_files(entry.name, paths, reading))
        case "gear-rows":
            reading.check_columns(entry.name, [])
            stocks = _one(Dataset(entry.name, _gear_rows(paths, **entry.options)))
        case _:
            stocks = _from_sheet(entry.name, _read_sheet(paths[0], reading), reading)

    def credited(stock: str) -> Dataset:
        """An entry's own description says how its one stock is read, so that needs no notes."""
        dataset = stocks.open(stock)
        notes = [note.removeprefix(f"{paths[0].parent}{os.sep}") for note in dataset.notes]
        units = {**dataset.units, **({"catch": entry.unit} if entry.unit else {})}
        is_as_described = len(stocks.names) == 1 and not reading.columns
        return replace(
            dataset, credit=entry.credit, notes=[] if is_as_described else notes, units=units
        )

    return Stocks(
        entry.name, {stock: partial(credited, stock) for stock in stocks.names}, entry.credit
    )


def _gear_rows(paths: Sequence[Path], gears: list[str], start: int, region: int) -> GearCatches:
    """Two files with a column for each quarter: catch with a row by gear, biomass by region."""
    catch, biomass = (np.loadtxt(path) for path in paths)
    steps = np.arange(catch.shape[1])
    catches = dict(zip(gears, catch, strict=True))
    return GearCatches(start + steps // 4, steps % 4 + 1, catches, biomass[region - 1])
