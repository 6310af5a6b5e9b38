"""Separate tables of catch, indices and errors, to one ColumnTable."""

from collections.abc import Sequence
from dataclasses import replace

from zoo.data.headers.heading import Heading
from zoo.data.layouts.columns import ColumnTable
from zoo.data.layouts.key_columns import with_key_columns
from zoo.data.layouts.long import from_long, series_keys
from zoo.data.layouts.sheet import Sheet
from zoo.data.layouts.wide import from_wide
from zoo.data.options import ReadOptions
from zoo.errors import InputError

TABLES = {"catch": "catch", "cpue": "index", "se": "error"}  # each one's name, and what it holds


def joined(sheets: Sequence[Sheet], options: ReadOptions) -> ColumnTable:
    """One ColumnTable of sheets in the order of TABLES. Each may have any layout."""
    _refuse_shared_names(sheets[0], sheets[1], options)
    columns, notes, remarks = [], [], []
    for (name, role), sheet in zip(TABLES.items(), sheets, strict=False):
        part = _table(replace(sheet, holds=role), options.within(name))
        for column in part.columns:
            column.former_name, column.header = column.header, f"{name}:{column.header}"
            column.table = role
        columns += part.columns
        notes += part.notes
        remarks += part.remarks
    return ColumnTable(sheets[0].source, columns, notes, remarks)


def _table(sheet: Sheet, options: ReadOptions) -> ColumnTable:
    sheet.check_rows()
    sheet = with_key_columns(sheet)
    usable = [place for place, heading in enumerate(sheet.headings) if not heading.reason]
    if usable and not sheet.places("year"):  # JABBA takes the first column, whatever its name
        sheet.headings[usable[0]] = Heading("year")
    if keys := series_keys(sheet):
        return from_long(sheet, keys, options)
    sheet.headings = [
        heading.in_table(sheet.holds, header) if header and heading.role != "year" else heading
        for header, heading in zip(sheet.header, sheet.headings, strict=True)
    ]
    return from_wide(sheet, options.decimal)


def _refuse_shared_names(catch: Sheet, cpue: Sheet, options: ReadOptions) -> None:
    """Refuse a role for a header that is in both tables, as only one may be meant."""
    for header in {*catch.header} & {*cpue.header}:
        if (stated := options.stated(header)) and stated.role != "year":
            raise InputError(
                f"{catch.source}: columns: {header!r} is in the tables of both catch and indices; "
                f'write "catch:{header}" or "cpue:{header}"'
            )
