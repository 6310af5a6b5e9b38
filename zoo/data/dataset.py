"""What reading a source gives: a Dataset for one stock, and Stocks for all that it holds."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from zoo.data.fleets import Fleets
from zoo.data.gears import GearCatches
from zoo.data.seasons import SeasonalFleets
from zoo.data.stock import Stock
from zoo.data.stock_table import StockTable
from zoo.data.tables.cells import folded
from zoo.errors import InputError, unknown

Series = Stock | StockTable | GearCatches | SeasonalFleets | Fleets
NAMES_SHOWN = 8
EMPTY = ": it is empty"  # ends what is said of a column with no values


@dataclass(frozen=True)
class Hints:
    """CMSY's prior knowledge of a stock, from its settings file. Used only on request."""

    resilience: str | None = None  # "high", "medium", "low" or "very low"
    r_range: tuple[float, float] | None = None
    depletion_range: tuple[float, float] | None = None  # of B/K in the first year


@dataclass(frozen=True)
class Dataset:
    """One stock's series, with its name, its units and a record of how it was read."""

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
        """The dataset under that name, once its series has passed its own checks.

        Until then `name` is the source's path, which is what an error should point to.
        """
        try:
            self.series.check()
        except InputError as error:
            unused = [f"{header} is {role}" for header, role in self.roles if "left out:" in role]
            raise InputError("; ".join([f"{self.name}: {error}", *unused[:6]])) from None
        return replace(self, name=name, stock=stock)

    @property
    def stem(self) -> str:
        """A short name for output files: the stock's, or the file's without its suffix."""
        return self.stock if self.name.startswith(f"{self.stock} (") else Path(self.name).stem

    @property
    def checksum(self) -> str:
        """The SHA-256 of the series, which does not depend on how the file was saved."""
        table = self.series.to_frame().to_csv(index=False, lineterminator="\n")
        return hashlib.sha256(table.encode()).hexdigest()


@dataclass(frozen=True)
class Stocks:
    """The stocks of one source, which is parsed once. Each is checked only when it is opened."""

    name: str
    readers: Mapping[str, Callable[[], Dataset]]
    credit: str = ""
    # For a name that is not among them: the stocks by another column, in which it stands.
    naming: "Callable[[str], Stocks | None]" = lambda stock: None

    @classmethod
    def of_one(cls, dataset: Dataset) -> "Stocks":
        """A source that holds only this stock."""
        return cls(dataset.name, {dataset.name: lambda: dataset}, dataset.credit)

    @property
    def names(self) -> list[str]:
        return list(self.readers)

    def open(self, stock: str | None = None) -> Dataset:
        """The data of that stock, or of the only one. An InputError is about it alone."""
        names = self.names
        if stock is None and len(names) > 1:
            shown = ", ".join(names[:NAMES_SHOWN]) + (", ..." if names[NAMES_SHOWN:] else "")
            raise InputError(
                f"{self.name}: holds {len(names)} stocks ({shown}). Choose one with --stock "
                "(`stock` in a comparison file), or fit them all with `zoo survey`"
            )
        if stock is not None and not self._alike(stock) and (others := self.naming(stock)):
            return others.open(stock)
        return self.readers[names[0] if stock is None else self.find(stock)]()

    def together(self, chosen: Sequence[str] | None = None) -> Dataset:
        """The `chosen` stocks, or all, as the data of one model."""
        if chosen and not self._alike(chosen[0]) and (others := self.naming(chosen[0])):
            return others.together(chosen)
        parts, series = {}, {}
        for name in self.names if chosen is None else map(self.find, chosen):
            try:
                parts[name] = self.open(name)
            except InputError as error:
                advice = "Mend it, or choose other stocks with --stocks (`stocks` in a file)"
                raise InputError(f"{error}. {advice}" if self.names[1:] else str(error)) from None
            if not isinstance(stock := parts[name].series, Stock):
                raise InputError(f"{self.name}: holds no yearly catch and index of several stocks")
            if stock.no_catch:
                raise InputError(f"stock {name}: {stock.no_catch}")
            series[name] = stock

        def said(field: str) -> list[str]:
            whose: dict[str, list[str]] = {}
            for name, each in parts.items():
                # In a table of many, each stock leaves the others' columns empty.
                for text in (text for text in getattr(each, field) if not text.endswith(EMPTY)):
                    whose.setdefault(text, []).append(name)
            return [
                text if len(own) == len(parts) else f"stock {', '.join(own)}: {text}"
                for text, own in whose.items()
            ]

        roles = dict.fromkeys(pair for each in parts.values() for pair in each.roles)
        used = {column for column, role in roles if not role.endswith(EMPTY)}
        units = {each.units.get("catch", "") for each in parts.values()}
        return Dataset(
            self.name,
            StockTable(series),
            self.credit,
            said("notes"),
            units={"catch": units.pop()} if len(units) == 1 and all(units) else {},
            roles=[pair for pair in roles if not (pair[1].endswith(EMPTY) and pair[0] in used)],
            remarks=said("remarks"),
        ).checked(self.name)

    def find(self, stock: str) -> str:
        """A stock's name as the source spells it. Case counts only where two differ by it."""
        if stock in self.readers:
            return stock
        alike = self._alike(stock)
        if len(alike) != 1:
            raise InputError(f"{self.name}: {unknown('stock', stock, self.readers)}")
        return alike[0]

    def _alike(self, stock: str) -> list[str]:
        return [name for name in self.readers if folded(name) == folded(stock)]
