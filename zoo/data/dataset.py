"""Data as they were understood, with all that was learnt in reading them."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from zoo.data.fleets import Fleets
from zoo.data.gears import GearCatches
from zoo.data.seasons import SeasonalFleets
from zoo.data.stock import Stock
from zoo.errors import InputError, unknown

Series = Stock | GearCatches | SeasonalFleets | Fleets
NAMES_SHOWN = 8


@dataclass(frozen=True)
class Hints:
    """What CMSY's second file says of a stock. Nothing uses them unless it is asked to."""

    resilience: str | None = None  # "high", "medium", "low" or "very low"
    r_range: tuple[float, float] | None = None
    depletion_range: tuple[float, float] | None = None  # of B/K in the first year


@dataclass(frozen=True)
class Dataset:
    name: str
    series: Series
    credit: str = ""
    notes: Sequence[str] = ()  # what was assumed in reading it; each becomes a warning
    stock: str = ""  # its name in a table that names its stocks
    hints: Hints = Hints()
    units: Mapping[str, str] = field(default_factory=dict)  # by column of `series.to_frame()`
    roles: Sequence[tuple[str, str]] = ()  # each column of the file, and what it was read as
    remarks: Sequence[str] = ()  # what else was done or left out, and is in no doubt

    def checked(self, name: str, stock: str = "") -> "Dataset":
        """Under that name. A reader names data for their source, which is where a fault lies."""
        try:
            self.series.check()
        except InputError as error:
            unused = [f"{header} is {role}" for header, role in self.roles if "left out:" in role]
            raise InputError("; ".join([f"{self.name}: {error}", *unused[:6]])) from None
        return replace(self, name=name, stock=stock)

    @property
    def stem(self) -> str:
        """To name files after."""
        return self.stock if self.name.startswith(f"{self.stock} (") else Path(self.name).stem

    @property
    def checksum(self) -> str:
        """Of the data as understood, so that it does not depend on how the file was saved."""
        table = self.series.to_frame().to_csv(index=False, lineterminator="\n")
        return hashlib.sha256(table.encode()).hexdigest()


@dataclass(frozen=True)
class Stocks:
    """The stocks of one source, which is parsed once. Each is checked only when it is opened."""

    name: str
    readers: Mapping[str, Callable[[], Dataset]]
    credit: str = ""

    @property
    def names(self) -> list[str]:
        return list(self.readers)

    def open(self, stock: str | None = None) -> Dataset:
        """That stock, or the only one. An InputError is about this stock alone."""
        names = self.names
        if stock is None and len(names) > 1:
            shown = ", ".join(names[:NAMES_SHOWN]) + (", ..." if names[NAMES_SHOWN:] else "")
            raise InputError(
                f"{self.name}: holds {len(names)} stocks ({shown}). Choose one with --stock "
                "(`stock` in a comparison file), or fit them all with `zoo survey`"
            )
        return self.readers[names[0] if stock is None else self.find(stock)]()

    def find(self, stock: str) -> str:
        """The name as the source spells it. Letter case counts only where two differ by it."""
        if stock in self.readers:
            return stock
        alike = [name for name in self.readers if name.casefold() == stock.strip().casefold()]
        if len(alike) != 1:
            raise InputError(f"{self.name}: {unknown('stock', stock, self.readers)}")
        return alike[0]
