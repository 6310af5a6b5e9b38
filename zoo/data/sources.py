"""Open data, whatever it is called and whichever format it is in."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from zoo.data import catalogue, cmsy, jabba_sets
from zoo.data.arrangement import by_stock, recognised
from zoo.data.dataset import Dataset, Series, Stocks
from zoo.data.fleet_table import is_fleet_table, read_fleet_table
from zoo.data.gears import GearCatches
from zoo.data.grouping import Grouping
from zoo.data.jabba import TABLES as JABBA_TABLES
from zoo.data.reading import Reading
from zoo.data.seasons import COLUMNS
from zoo.data.sheet import Sheet
from zoo.data.sheet_files import (
    OLD_WORKBOOK,
    WORKBOOK,
    check_columns,
    only_sheet,
    read_sheet,
    text_sheet,
)
from zoo.data.stock_synthesis import looks_like_synthesis, read_stock_synthesis
from zoo.data.synthesis_seasons import read_synthesis_seasons
from zoo.data.tables import from_tidy
from zoo.data.text import UNREADABLE, decode_names, read_bytes, unreadable
from zoo.data.tidy_seasons import layout_delimiter, read_tidy_seasons
from zoo.data.typed import from_frame, from_workbook
from zoo.errors import InputError, unknown

__all__ = ["JABBA_TABLES", "Dataset", "Series", "Source", "Stocks", "open_data", "open_stocks"]

# A catalogue name, a file, a folder, a DataFrame, or JABBA's tables in the order of JABBA_TABLES.
Source: TypeAlias = str | Path | pd.DataFrame | tuple[Path, ...]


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
    grouping: Grouping | None = None,
) -> Stocks:
    """Every stock of a source. One that names no stock holds one."""
    reading = Reading(decimal, {} if columns is None else columns, sheet, encoding, grouping)
    if isinstance(source, pd.DataFrame):
        _refuse_sheet(reading, "a DataFrame")
        if layout_delimiter(",".join(map(str, source.columns))):
            content = source.to_csv(index=False).encode()
            return _one(_by_season(content, "a DataFrame", Reading(".", grouping=grouping)))
        return _from_sheet("a DataFrame", from_frame(source, reading), reading)
    if isinstance(source, tuple):
        return _one(jabba_sets.from_files(source[0].name, source, reading))
    if isinstance(source, str) and source in catalogue.entries():
        return _from_entry(catalogue.entries()[source], reading)
    path = _find(folder, str(source))
    if pair := cmsy.find_pair(path):
        return _from_cmsy(path.name, *pair, reading)
    return jabba_sets.from_folder(path, reading) if path.is_dir() else _from_file(path, reading)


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


def _refuse_sheet(reading: Reading, source: object) -> None:
    if reading.sheet is not None:
        raise InputError(f"{source}: sheet: it is no workbook, so it has no sheet to choose")


def _from_file(path: Path, reading: Reading) -> Stocks:
    content, source = read_bytes(path), str(path)
    if content.startswith(WORKBOOK):
        sheets = from_workbook(content, source, reading)
        if jabba_sets.are_split(sheets):
            return jabba_sets.from_book(path, content, sheets, reading)
        return _from_sheet(path.name, only_sheet(sheets, path), reading)
    _refuse_sheet(reading, path)
    if reading.grouping or layout_delimiter(_top(content)):
        return _one(_by_season(content, source, reading).checked(path.name))
    if not content.startswith(OLD_WORKBOOK) and looks_like_synthesis(content):
        text = decode_names(content, source, reading.encoding)
        return _one(read_stock_synthesis(text, source, reading).checked(path.name))
    return _from_sheet(path.name, text_sheet(content, source, reading), reading)


def _top(content: bytes) -> str:
    return content[:1000].replace(b"\0", b"").decode("ascii", "ignore")


def _by_season(content: bytes, source: str, reading: Reading) -> Dataset:
    text, grouping = decode_names(content, source, reading.encoding), reading.grouping or Grouping()
    reading.check_columns(source, [])
    if layout_delimiter(text):
        return read_tidy_seasons(text, source, reading.decimal, grouping)
    if looks_like_synthesis(content):
        return read_synthesis_seasons(text, source, grouping)
    raise InputError(
        f"{source}: a [grouping] needs a Stock Synthesis data file, or a CSV file with the columns"
        f" {', '.join(COLUMNS)}"
    )


def _from_sheet(name: str, sheet: Sheet, reading: Reading) -> Stocks:
    def read(stock: str) -> Dataset:
        if UNREADABLE in stock and len(parts) > 1:
            raise unreadable(f"{sheet.source}, {parts[stock].rows[0].place}")
        title = f"{stock} ({name})" if len(parts) > 1 else name
        return from_tidy(parts[stock], reading).checked(title, stock)

    if is_fleet_table(sheet):
        reading.check_columns(sheet.source, [])
        return _one(read_fleet_table(sheet, reading.decimal).checked(name))
    sheet = recognised(sheet)
    check_columns(sheet, reading)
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
        return replace(from_tidy(rows, reading).checked(f"{stock} ({name})", stock), hints=hints)

    _refuse_sheet(reading, catches)
    sheet = recognised(read_sheet(catches, reading))
    check_columns(sheet, reading)
    parts = by_stock(sheet)
    settings = cmsy.settings_by_stock(
        read_sheet(second, Reading(encoding=reading.encoding), cmsy.rank_settings)
    )
    if not settings.keys() & parts.keys():  # the second file is of other stocks altogether
        return _from_sheet(name, sheet, reading)
    names = settings if only_listed else settings | parts
    return Stocks(name, {stock: partial(read, stock) for stock in names})


def _from_entry(entry: catalogue.Entry, reading: Reading) -> Stocks:
    paths = catalogue.fetch(entry)
    _refuse_sheet(reading, entry.name)
    match "by-season" if reading.grouping else entry.format:
        case "by-season":
            dataset = _by_season(read_bytes(paths[0]), entry.name, reading)
            series = replace(dataset.series, biology=entry.options.get("biology", {}))
            stocks = _one(replace(dataset, series=series))
        case "cmsy":
            stocks = _from_cmsy(entry.name, paths[0], paths[1], reading, **entry.options)
        case "stock-synthesis":
            text = decode_names(read_bytes(paths[0]), entry.name)
            stocks = _one(read_stock_synthesis(text, entry.name, reading, **entry.options))
        case "jabba":
            stocks = _one(jabba_sets.from_files(entry.name, paths, reading))
        case "gear-rows":
            reading.check_columns(entry.name, [])
            stocks = _one(Dataset(entry.name, _gear_rows(paths, **entry.options)))
        case _:
            stocks = _from_sheet(entry.name, read_sheet(paths[0], reading), reading)

    def credited(stock: str) -> Dataset:
        """An entry's own description says how its one stock is read, so that needs no notes."""
        dataset = stocks.open(stock)
        units = {**dataset.units, **({"catch": entry.unit} if entry.unit else {})}
        is_as_described = len(stocks.names) == 1 and not (reading.columns or reading.grouping)
        notes, remarks = (
            [] if is_as_described else [n.removeprefix(f"{paths[0].parent}{os.sep}") for n in said]
            for said in (dataset.notes, dataset.remarks)
        )
        return replace(dataset, credit=entry.credit, notes=notes, remarks=remarks, units=units)

    return Stocks(
        entry.name, {stock: partial(credited, stock) for stock in stocks.names}, entry.credit
    )


def _gear_rows(paths: Sequence[Path], gears: list[str], start: int, region: int) -> GearCatches:
    """Two files with a column for each quarter: catch with a row by gear, biomass by region."""
    catch, biomass = (np.loadtxt(path) for path in paths)
    steps = np.arange(catch.shape[1])
    catches = dict(zip(gears, catch, strict=True))
    return GearCatches(start + steps // 4, steps % 4 + 1, catches, biomass[region - 1])
