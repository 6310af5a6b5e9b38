"""Where a comparison's or a study's data are, and how to read them."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from zoo.config.place import Place
from zoo.config.tomlfile import Table
from zoo.data.dataset import Dataset, Stocks
from zoo.data.sources import JABBA_TABLES, open_data, open_stocks
from zoo.errors import InputError

DATA_KEYS = ("data", "decimal")
DATA_PATH_KEYS = ("data", *JABBA_TABLES)


@dataclass(frozen=True)
class DataSource:
    """`source` is a tuple for JABBA's tables, and None where no data were named."""

    source: str | Path | pd.DataFrame | tuple[Path, ...] | None
    folder: Path
    decimal: str | None
    place: Place | None = None  # where a file names them

    def open(self, example: str) -> Dataset:
        """The data, or these from the catalogue where none were named."""
        source = example if self.source is None else self.source
        try:
            return open_data(source, self.folder, self.decimal)
        except InputError as error:
            if self.place and "no such file" in str(error):
                raise self.place.error("data", error) from None
            raise

    def open_stocks(self) -> Stocks:
        if self.source is None or isinstance(self.source, tuple):
            raise (self.place or Place()).error("data", "a survey needs one table of stocks")
        return open_stocks(self.source, self.folder, self.decimal)


def read_data_source(
    table: Table,
    folder: Path,
    data: str | Path | pd.DataFrame | None = None,
    decimal: str | None = None,
) -> DataSource:
    """The caller's `data` and `decimal` override the table's."""
    decimal = decimal or table.choice("decimal", ".,", None)
    written = table.values.get("data") if data is None else data
    if data is not None or isinstance(written, pd.DataFrame | Path):
        return DataSource(written, Path(), decimal)
    if isinstance(written, dict):
        parts = table.table("data")
        parts.only(JABBA_TABLES)
        names = [parts.get("catch", str), parts.get("cpue", str), parts.get("se", str, None)]
        return DataSource(tuple(folder / name for name in names if name), folder, decimal)
    return DataSource(table.get("data", str, None), folder, decimal, table.place)
