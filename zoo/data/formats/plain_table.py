"""An ordinary table with no fixed columns: wide or long, of one stock or many."""

from dataclasses import replace
from functools import partial

from zoo.data.dataset import Dataset, Stocks
from zoo.data.formats.fleet_table import is_fleet_table, read_fleet_table
from zoo.data.formats.flr import as_long_table, is_flr_table
from zoo.data.headers.heading import Heading
from zoo.data.layouts.key_columns import by_stock, with_key_columns, years_repeat
from zoo.data.layouts.long import from_long, series_keys
from zoo.data.layouts.sheet import MOST_COLUMNS, Sheet
from zoo.data.layouts.wide import from_wide
from zoo.data.options import ReadOptions
from zoo.data.roles.series import to_dataset
from zoo.data.tables import numbers
from zoo.data.tables.cells import folded
from zoo.data.tables.text import UNREADABLE, encoding_error


def read_stocks(name: str, sheet: Sheet, options: ReadOptions) -> Stocks:
    """The stocks of a sheet, each to be read when it is opened. `name` is the source's."""

    def read(stock: str) -> Dataset:
        if UNREADABLE in stock and len(parts) > 1:
            raise encoding_error(f"{sheet.source}, {parts[stock].rows[0].place}")
        title = f"{stock} ({name})" if len(parts) > 1 else name
        return read_stock(parts[stock], options).checked(title, stock)

    def naming(stock: str) -> Stocks | None:
        """The stocks by the one column, of no known role, in which that name stands."""
        free = sheet.places("", "series")
        places = [p for p in free if folded(stock) in map(folded, set(sheet.texts(p)))]
        if len(places) != 1 or sheet.places("stock"):
            return None
        headings = list(sheet.headings)
        headings[places[0]] = Heading("stock", stated=True)
        return read_stocks(name, replace(sheet, headings=headings), options)

    if is_fleet_table(sheet):
        options.check_columns(sheet.source, [])
        return Stocks.of_one(read_fleet_table(sheet, options.decimal).checked(name))
    sheet = with_key_columns(as_long_table(sheet) if is_flr_table(sheet) else sheet)
    check_columns(sheet, options)
    parts = by_stock(sheet) or {"": sheet}
    return Stocks(name, {stock or name: partial(read, stock) for stock in parts}, naming=naming)


def read_stock(sheet: Sheet, options: ReadOptions) -> Dataset:
    """The Dataset of a sheet that holds one stock, wide or long."""
    sheet.check_rows()
    sheet = with_key_columns(sheet)
    keys = series_keys(sheet)
    table = from_long(sheet, keys, options) if keys else from_wide(sheet, options.decimal)
    return to_dataset(table, options.may_be_counts)


def check_columns(sheet: Sheet, options: ReadOptions) -> None:
    """Refuse a role for a column that is not there. A long table's series count as columns."""
    options.check_columns(sheet.source, sheet.header, sheet.numbered + series_names(sheet, options))


def series_names(sheet: Sheet, options: ReadOptions) -> list[str]:
    """The names by which the user may call a long table's series, if any role is stated."""
    keys = sheet.places("series", "index", "") if options.columns and years_repeat(sheet) else []
    texts = {text for place in keys for text in sheet.texts(place)}
    labels = sorted(texts, key=numbers.is_numeric)[: 2 * MOST_COLUMNS]
    return [
        f"{first} {label}".strip() for first in ["", *sheet.header, *labels] for label in labels
    ]
