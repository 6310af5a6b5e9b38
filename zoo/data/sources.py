"""Open data, whatever it is called and whichever format it is in."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.data import catalogue
from zoo.data.delimited import from_text
from zoo.data.gears import GearCatches
from zoo.data.sheet import Sheet
from zoo.data.stock import Stock
from zoo.data.stock_synthesis import read_stock_synthesis
from zoo.data.tables import from_jabba, from_tidy
from zoo.data.text import decode, read_bytes, read_text
from zoo.data.typed import from_frame, from_workbook
from zoo.errors import InputError, unknown

Series = Stock | GearCatches
JABBA_TABLES = ("catch", "cpue", "se")


@dataclass(frozen=True)
class Dataset:
    name: str
    series: Series
    credit: str = ""
    notes: Sequence[str] = ()  # what was left out or assumed in reading it

    @property
    def checksum(self) -> str:
        """Of the data as understood, so that it does not depend on how the file was saved."""
        table = self.series.to_frame().to_csv(index=False, lineterminator="\n")
        return hashlib.sha256(table.encode()).hexdigest()


def open_data(
    source: str | Path | pd.DataFrame, folder: Path = Path(), decimal: str | None = None
) -> Dataset:
    """A catalogue name, a DataFrame, a file or a folder of JABBA's tables within `folder`."""
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal: expected "." or ",", not {decimal!r}')
    if isinstance(source, pd.DataFrame):
        sheet = from_frame(source)
        return _checked(Dataset("a DataFrame", from_tidy(sheet, decimal), notes=sheet.notes))
    if source in catalogue.entries():
        return from_entry(catalogue.entries()[str(source)])
    path = _find(folder, str(source))
    if path.is_dir():
        return open_jabba(_jabba_files(path), decimal, path.name)
    if _is_stock_synthesis(path):
        series, notes = read_stock_synthesis(read_text(path), str(path))
        return _checked(Dataset(path.name, series, notes=notes), path)
    sheet = read_sheet(path)
    return _checked(Dataset(path.name, from_tidy(sheet, decimal), notes=sheet.notes), path)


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
