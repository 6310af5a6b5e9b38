"""FLR's long tables, as `as.data.frame` writes them: six dimensions, `data`, and names."""

import re
from collections import defaultdict
from dataclasses import replace

from zoo.data.headers.heading import MEASURES, Heading, parse
from zoo.data.layouts.sheet import Row, Sheet
from zoo.errors import InputError

DIMENSIONS = ("unit", "season", "area", "iter")
FIRST_DIMENSIONS = ("age", "quant", "len", "length")
NAMES = ("slot", "qname", "cname")
# The slots of FLStock and FLIndex that are no catch in weight, index or effort.
OTHER_SLOTS = re.compile(r".*\.(?:n|wt|var|q|pattern|spwn)|m|mat|harvest|stock")


def is_flr_table(sheet: Sheet) -> bool:
    return {"year", "data", *DIMENSIONS} <= set(sheet.header) and not {*NAMES}.isdisjoint(
        sheet.header
    )


def as_long_table(sheet: Sheet) -> Sheet:
    """The sheet as an ordinary long table, without what is by age or is no series of a fit."""
    sheet.check_rows()
    at = {header: place for place, header in enumerate(sheet.header)}
    names = [at[header] for header in NAMES if header in at]
    series: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in sheet.rows:
        series[tuple(row.cells[place] for place in names)].append(row)
    sheet = replace(sheet, rows=[], headings=list(sheet.headings), unread_numbers=[])
    catches = set()
    for label, rows in series.items():
        ages = {
            row.cells[at[header]] for header in FIRST_DIMENSIONS if header in at for row in rows
        }
        if OTHER_SLOTS.fullmatch(label[0]):
            sheet.remarks.append(f"{sheet.source}: the slot {' '.join(label)!r} is not used")
        elif len(ages) > 1:
            said = sheet.notes if parse(label[0]).role in MEASURES else sheet.remarks
            said.append(f"{sheet.source}: {' '.join(label)!r} is by age or length, and is not used")
        else:
            sheet.rows += rows
            catches |= {label[1:]} if parse(label[0]).role == "catch" else set()
    if not sheet.rows:
        raise InputError(f"{sheet.source}: has no catch or index that is summed over ages")
    roles = dict.fromkeys(NAMES, "series") | {"data": "value"}
    if len(catches) > 1:  # the names of an FLStocks
        roles[sheet.header[names[-1]]] = "stock"
    for header, place in at.items():
        if sheet.headings[place].stated:
            continue
        if header in roles:
            sheet.headings[place] = Heading(roles[header], word=roles[header])
        elif header in FIRST_DIMENSIONS or (header in DIMENSIONS and not _varies(series, place)):
            sheet.headings[place] = Heading().ignored("no series varies by it")
        elif header in DIMENSIONS:
            sheet.headings[place] = Heading(words=(header,))
    return sheet


def _varies(series: dict[tuple[str, ...], list[Row]], place: int) -> bool:
    return any(len({row.cells[place] for row in rows}) > 1 for rows in series.values())
