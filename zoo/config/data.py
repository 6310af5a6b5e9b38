"""Where a comparison's or a study's data are, and how to read them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from zoo.config.grouping import read_grouping
from zoo.config.models import ModelSource
from zoo.config.place import Place
from zoo.config.tomlfile import Table
from zoo.data.dataset import Dataset, Stocks
from zoo.data.options import ReadOptions
from zoo.data.seasons import SeasonalFleets
from zoo.data.sources import JABBA_TABLES, Source, open_stocks
from zoo.errors import InputError

DATA_KEYS = ("data", "decimal", "columns", "sheet", "stock", "encoding")
DATA_PATH_KEYS = ("data", *JABBA_TABLES)


@dataclass(frozen=True)
class DataSource:
    """Data that are named but not yet read.

    `source` is a tuple for JABBA's tables, and None where no data were named.
    """

    source: Source | None
    folder: Path
    reading: ReadOptions
    stock: str | None = None
    place: Place | None = None  # where a file names them
    stocks: Sequence[str] | None = None  # those of a survey, or of a model of several

    def for_models(self, models: Iterable[ModelSource]) -> "DataSource":
        """The data as these models need them. Only a user's own can take an index as counts."""
        may_be_counts = not all(each.is_built_in for each in models)
        return replace(self, reading=replace(self.reading, may_be_counts=may_be_counts))

    def open(self, example: str) -> Dataset:
        """One stock's data, or the catalogue's `example` where none were named."""
        if self.stocks is not None and self.stock is None:
            raise InputError(
                "stocks: the model takes one stock; choose it with --stock, or fit each in turn"
                " with `zoo survey`"
            )
        data = self._stocks(example if self.source is None else self.source).open(self.stock)
        if self.reading.grouping and not isinstance(data.series, SeasonalFleets):
            raise (self.place or Place()).error("grouping", f"{data.name} has no seasons to group")
        return data

    def open_together(self, example: str) -> Dataset:
        """The data of a model of several stocks, or the catalogue's `example`."""
        if self.stock is not None:
            raise InputError(
                "stock: the model takes several stocks; choose them with --stocks A,B (`stocks` in"
                " a comparison file)"
            )
        return self._stocks(example if self.source is None else self.source).together(self.stocks)

    def open_stocks(self) -> Stocks:
        """The data as a table of many stocks, for a survey."""
        if self.source is None or isinstance(self.source, tuple):
            raise (self.place or Place()).error("data", "a survey needs one table of stocks")
        return self._stocks(self.source)

    def _stocks(self, source: Source) -> Stocks:
        try:
            return open_stocks(source, self.folder, **vars(self.reading))
        except InputError as error:
            if self.place and "no such file" in str(error):
                raise self.place.error("data", error) from None
            raise


def read_data_source(
    table: Table, folder: Path, given: Mapping[str, Any] | None = None
) -> DataSource:
    """The data that a table names. What the caller has `given` for DATA_KEYS overrides it."""
    given = {key: value for key, value in (given or {}).items() if value is not None}
    written = _read_reading(table)
    reading = ReadOptions(**{key: given.get(key, value) for key, value in vars(written).items()})
    reading = replace(reading, columns={**written.columns, **reading.columns})
    stock = given.get("stock", _name_or_number(table, "stock"))
    stocks = given.get("stocks", table.list_of("stocks", str, None))
    if stocks is not None and not stocks:
        raise InputError("stocks: the list is empty")
    stock = None if stock is None else str(stock)
    chosen = partial(DataSource, reading=reading, stock=stock, stocks=stocks)
    data = given.get("data", table.values.get("data"))
    if "data" in given or isinstance(data, pd.DataFrame | Path):
        return chosen(data, Path())
    if isinstance(data, dict):
        parts = table.table("data")
        parts.only(JABBA_TABLES)
        names = [parts.get("catch", str), parts.get("cpue", str), parts.get("se", str, None)]
        return chosen(tuple(folder / name for name in names if name), folder)
    return chosen(table.get("data", str, None), folder, place=table.place)


def _name_or_number(table: Table, key: str) -> str | None:
    value = table.values.get(key)
    return str(value) if type(value) is int else table.get(key, str, None)


def _read_reading(table: Table) -> ReadOptions:
    roles = table.table("columns")
    columns = {header: roles.get(header, str) for header in roles.values}
    decimal, sheet = table.choice("decimal", ".,", None), _name_or_number(table, "sheet")
    encoding = table.get("encoding", str, None)
    grouping = read_grouping(table.table("grouping")) if "grouping" in table else None
    try:
        return ReadOptions(decimal, columns, sheet, encoding, grouping)
    except InputError as error:
        raise table.error("", error) from None
