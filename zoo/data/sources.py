"""The way in: open a file, folder, DataFrame or catalogue name with the reader that fits it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from zoo.data import catalogue
from zoo.data.dataset import Dataset, Series, Stocks
from zoo.data.formats import cmsy, jabba
from zoo.data.formats.gear_rows import read_gear_rows
from zoo.data.formats.jabba import TABLES as JABBA_TABLES
from zoo.data.formats.plain_table import read_stocks
from zoo.data.formats.seasonal_table import layout_delimiter, read_seasonal_table
from zoo.data.formats.synthesis_file import looks_like_synthesis
from zoo.data.formats.synthesis_seasonal import read_synthesis_seasonal
from zoo.data.formats.synthesis_yearly import read_synthesis_yearly
from zoo.data.grouping import Grouping
from zoo.data.layouts.opening import from_frame, from_text, from_workbook, only_sheet, read_sheet
from zoo.data.options import ReadOptions
from zoo.data.seasons import COLUMNS
from zoo.data.tables.text import ascii_only, decode_names, read_bytes
from zoo.data.tables.workbook import XLS, XLSX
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
    """One stock's data from a source. A relative path starts from `folder`.

    The other arguments are those of the section "Saying what you mean" in docs/data.md.
    """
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
    may_be_counts: bool = False,
) -> Stocks:
    """Every stock of a source, each to be read when asked. One that names none holds one."""
    columns = {} if columns is None else columns
    options = ReadOptions(decimal, columns, sheet, encoding, grouping, may_be_counts)
    if isinstance(source, pd.DataFrame):
        options.refuse_sheet("a DataFrame")
        if layout_delimiter(",".join(map(str, source.columns))):
            content, options = source.to_csv(index=False), ReadOptions(".", grouping=grouping)
            return Stocks.of_one(_by_season(content.encode(), "a DataFrame", options))
        return read_stocks("a DataFrame", from_frame(source, options), options)
    if isinstance(source, tuple):
        return Stocks.of_one(jabba.from_files(source[0].name, source, options))
    if isinstance(source, str) and source in catalogue.entries():
        return _from_entry(catalogue.entries()[source], options)
    path = _find(folder, str(source))
    if pair := cmsy.find_pair(path):
        return cmsy.read_pair(path.name, *pair, options)
    return jabba.from_folder(path, options) if path.is_dir() else _from_file(path, options)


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


def _from_file(path: Path, options: ReadOptions) -> Stocks:
    """The stocks of one file, whose format is told by its content and not by its name."""
    content, source = read_bytes(path), str(path)
    if content.startswith(XLSX):
        sheets = from_workbook(content, source, options)
        if jabba.has_separate_tables(sheets):
            return jabba.from_worksheets(path, content, sheets, options)
        return read_stocks(path.name, only_sheet(sheets, path), options)
    options.refuse_sheet(path)
    if options.grouping or layout_delimiter(ascii_only(content[:1000])):
        return Stocks.of_one(_by_season(content, source, options).checked(path.name))
    if not content.startswith(XLS) and looks_like_synthesis(content):
        text = decode_names(content, source, options.encoding)
        return Stocks.of_one(read_synthesis_yearly(text, source, options).checked(path.name))
    return read_stocks(path.name, from_text(content, source, options), options)


def _by_season(content: bytes, source: str, options: ReadOptions) -> Dataset:
    """Seasonal data, from zoo's own long table or from a Stock Synthesis file."""
    text, grouping = decode_names(content, source, options.encoding), options.grouping or Grouping()
    options.check_columns(source, [])
    if layout_delimiter(text):
        return read_seasonal_table(text, source, options.decimal, grouping)
    if looks_like_synthesis(content):
        return read_synthesis_seasonal(text, source, grouping)
    raise InputError(
        f"{source}: a [grouping] needs a Stock Synthesis data file, or a CSV file with the columns"
        f" {', '.join(COLUMNS)}"
    )


def _from_entry(entry: catalogue.Entry, options: ReadOptions) -> Stocks:
    """The stocks of a catalogue entry, each with the entry's credit and unit."""
    paths = catalogue.fetch(entry)
    options.refuse_sheet(entry.name)
    match "by-season" if options.grouping else entry.format:
        case "by-season":
            dataset = _by_season(read_bytes(paths[0]), entry.name, options)
            series = replace(dataset.series, biology=entry.options.get("biology", {}))
            stocks = Stocks.of_one(replace(dataset, series=series))
        case "cmsy":
            stocks = cmsy.read_pair(entry.name, paths[0], paths[1], options, **entry.options)
        case "stock-synthesis":
            text = decode_names(read_bytes(paths[0]), entry.name)
            dataset = read_synthesis_yearly(text, entry.name, options, **entry.options)
            stocks = Stocks.of_one(dataset)
        case "jabba":
            stocks = Stocks.of_one(jabba.from_files(entry.name, paths, options))
        case "gear-rows":
            options.check_columns(entry.name, [])
            stocks = Stocks.of_one(Dataset(entry.name, read_gear_rows(paths, **entry.options)))
        case _:
            stocks = read_stocks(entry.name, read_sheet(paths[0], options), options)

    def credited(stock: str) -> Dataset:
        """The stock's data. An entry of one stock describes it, so it needs no notes."""
        dataset = stocks.open(stock)
        units = {**dataset.units, **({"catch": entry.unit} if entry.unit else {})}
        is_as_described = len(stocks.names) == 1 and not (options.columns or options.grouping)
        notes, remarks = (
            [] if is_as_described else [n.removeprefix(f"{paths[0].parent}{os.sep}") for n in said]
            for said in (dataset.notes, dataset.remarks)
        )
        return replace(dataset, credit=entry.credit, notes=notes, remarks=remarks, units=units)

    return Stocks(
        entry.name, {stock: partial(credited, stock) for stock in stocks.names}, entry.credit
    )
