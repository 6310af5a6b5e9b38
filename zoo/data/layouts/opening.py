"""A text file, a workbook or a DataFrame to a Sheet."""

import re
from collections.abc import Mapping
from itertools import chain, islice
from pathlib import Path

import pandas as pd

from zoo.data.layouts.assembly import assemble
from zoo.data.layouts.header_row import (
    ROWS_BELOW,
    TOP_ROWS,
    Ranker,
    best_header,
    has_row_names,
    no_header,
    rank_by_roles,
)
from zoo.data.layouts.sheet import Sheet
from zoo.data.options import ReadOptions
from zoo.data.tables import numbers
from zoo.data.tables.delimited import DELIMITERS, rows_below, split_row, tabs_are_blanks, top_rows
from zoo.data.tables.text import decode_names, read_bytes
from zoo.data.tables.workbook import XLS, XLSX, as_text, worksheets
from zoo.errors import InputError


def read_sheet(path: Path, options: ReadOptions, ranker: Ranker = rank_by_roles) -> Sheet:
    """The one table of a text file or a workbook."""
    content = read_bytes(path)
    if content.startswith(XLSX):
        return only_sheet(from_workbook(content, str(path), options, ranker), path)
    return from_text(content, str(path), options, ranker)


def from_text(
    content: bytes, source: str, options: ReadOptions, ranker: Ranker = rank_by_roles
) -> Sheet:
    """The table of a text file, split by the delimiter that gives the likeliest header."""
    if content.startswith(XLS):
        raise InputError(f"{source}: is an old Excel workbook; save it as .xlsx or CSV")
    text = decode_names(content, source, options.encoding)
    top = list(top_rows(text, TOP_ROWS))
    candidates = []
    for delimiter in DELIMITERS:
        rank, place = best_header([split_row(line, delimiter) for line, _ in top], options, ranker)
        if rank:  # every table has blanks, so they are the last to be believed
            candidates.append((rank[0], delimiter != " ", rank, -place, delimiter))
    if not candidates:
        raise no_header(source, [re.split(r"[,;\t]", line) for line, _ in top])
    *_, negated, delimiter = max(candidates)
    line, end = top[-negated]
    lines = [each for each, _ in top[-negated:]]
    if delimiter == "\t" and tabs_are_blanks(lines):
        header, *below = (split_row(each, "\t") for each in lines[:ROWS_BELOW])
        delimiter = "\t" if has_row_names(header, below) else " "
    rows = rows_below(text, end, delimiter, source)
    above = [split_row(each, delimiter) for each, _ in top[:-negated]]
    return assemble(source, "line", split_row(line, delimiter), rows, options, delimiter, above)


def from_workbook(
    content: bytes, source: str, options: ReadOptions, ranker: Ranker = rank_by_roles
) -> dict[str, Sheet | InputError]:
    """The table of each worksheet that has one, or the reason that it cannot be read, by title."""
    found: dict[str, Sheet | InputError] = {}
    with worksheets(content, source, options.sheet) as pages:
        for title, rows in pages.items():
            top = list(islice(rows, TOP_ROWS))
            try:
                rank, best = best_header([cells for _, cells in top], options, ranker)
                if rank:
                    where, body = f"{source}, sheet {title!r}", chain(top[best + 1 :], rows)
                    above = [cells for _, cells in top[:best]]
                    found[title] = assemble(where, "row", top[best][1], body, options, "", above)
            except InputError as error:
                found[title] = error
    if not found:
        raise no_header(source, [])
    return found


def from_frame(frame: pd.DataFrame, options: ReadOptions) -> Sheet:
    """The table of a DataFrame. An index that has a role, or holds years, becomes a column."""
    levels = [str(name) for name in frame.index.names if name is not None]
    dated = all(numbers.is_calendar_year(as_text(label)) for label in frame.index[:ROWS_BELOW])
    if any(heading.role for heading in options.headings(levels)):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    elif dated and not any(h.role == "year" for h in options.headings(list(map(str, frame)))):
        frame = frame.rename_axis("year").reset_index()
    header = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns
    ]
    body = ([as_text(value) for value in row] for row in frame.itertuples(index=False))
    return assemble("the DataFrame", "row", header, enumerate(body, 1), options)


def readable(found: Sheet | InputError) -> Sheet:
    """The sheet that `from_workbook` found. An error in its place is raised."""
    if isinstance(found, InputError):
        raise found
    return found


def only_sheet(sheets: Mapping[str, Sheet | InputError], path: Path) -> Sheet:
    """A workbook's one sheet with a table, or its one sheet with a catch or an index."""
    if len(sheets) == 1:
        return readable(*sheets.values())
    whole = {
        title: sheet
        for title, sheet in sheets.items()
        if isinstance(sheet, InputError) or sheet.places("catch", "index", "value")
    }
    if len(whole) != 1:
        raise InputError(
            f"{path}: several sheets hold a table ({', '.join(map(repr, whole or sheets))}); "
            "choose one with --sheet (`sheet` in a comparison file). If they are parts of one "
            "stock's data, name them catch, cpue and se, and they are joined"
        )
    sheet = readable(*whole.values())
    sheet.remarks += [f"{path}: the sheet {t!r} is not used" for t in sheets if t not in whole]
    return sheet
