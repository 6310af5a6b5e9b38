"""JABBA's three tables by year: catch by fleet, indices, and their standard errors."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from zoo.data import numbers
from zoo.data.arrangement import recognised
from zoo.data.columns import Column, ColumnTable
from zoo.data.headers import Heading, parse, words_of
from zoo.data.reading import Reading
from zoo.data.sheet import Sheet
from zoo.data.units import Unit, split_unit
from zoo.data.wide import from_wide
from zoo.errors import InputError

TABLES = ("catch", "cpue", "se")


def from_jabba(sheets: Sequence[Sheet], reading: Reading) -> ColumnTable:
    for sheet in sheets:
        sheet.check_rows()
    catch, cpue, *se = (_dated(sheet) for sheet in sheets)
    _refuse_shared_names(catch, cpue, reading)
    parts = [
        from_wide(_forced(catch, _catch_heading), reading.decimal),
        from_wide(_forced(cpue, partial(_index_heading, has_errors=bool(se))), reading.decimal),
    ]
    if se:
        pairs = _paired(se[0], cpue)
        parts.append(from_wide(_forced(se[0], lambda _, place: pairs[place]), reading.decimal))
    for table, part in zip(TABLES, parts, strict=False):
        for column in part.columns:
            column.former_name, column.header = column.header, f"{table}:{column.header}"
    columns = [column for part in parts for column in part.columns]
    notes = [note for part in parts for note in part.notes]
    return ColumnTable(catch.source, columns, notes, [r for part in parts for r in part.remarks])


def _dated(sheet: Sheet) -> Sheet:
    """One column is the year: the first, if none says so. The rest are named for their series."""
    sheet = recognised(sheet)
    years = sheet.places("year")
    if not years:
        years = [next(p for p, h in enumerate([*sheet.headings, Heading()]) if not h.reason)]
        if years[0] < len(sheet.headings):
            sheet.headings[years[0]] = Heading("year")
    return sheet


def _series_places(sheet: Sheet) -> list[int]:
    """Those that the user leaves out are among them, so that the others keep their positions."""
    return [
        place
        for place, heading in enumerate(sheet.headings)
        if sheet.header[place] and heading.role != "year" and (heading.stated or not heading.reason)
    ]


def _forced(sheet: Sheet, heading_at: Callable[[Sheet, int], Heading]) -> Sheet:
    headings = list(sheet.headings)
    for place in _series_places(sheet):
        if not headings[place].stated:
            headings[place] = heading_at(sheet, place)
    return replace(sheet, headings=headings)


def _named(role: str, sheet: Sheet, place: int) -> Heading:
    header = sheet.header[place]
    unit, name = split_unit(header)
    if not name.strip():  # a fleet called `t`
        return Heading(role, header, words_of(header), word="cpue" if role == "index" else role)
    unit = unit if unit.text else sheet.headings[place].unit
    return Heading(role, name.strip(), words_of(name), unit, "cpue" if role == "index" else role)


def _catch_heading(sheet: Sheet, place: int) -> Heading:
    heading = sheet.headings[place]
    if heading.role == "error":
        filled = [text for text in sheet.texts(place) if not numbers.is_missing(text)]
        if heading.word == "cv" or all(re.match(r"0?[.,]|0$", text) for text in filled):
            return heading.ignored("it is an error of the catch")
    if heading.role == "effort" or (heading.role == "index" and not heading.stand_in):
        return heading.ignored("it is no catch")
    if heading.role == "catch" and not heading.stand_in:
        return replace(heading, loose=False)
    return _named("catch", sheet, place)


def _index_heading(sheet: Sheet, place: int, has_errors: bool) -> Heading:
    heading, named = sheet.headings[place], _named("index", sheet, place)
    if heading.role == "error" and not has_errors:
        return replace(heading, otherwise=named, loose=True)
    return heading if heading.role == "effort" else named


def _paired(se: Sheet, cpue: Sheet) -> dict[int, Heading]:
    """The heading of each error: by its index's name, or else by position, as JABBA does."""
    errors, indices = _series_places(se), _series_places(cpue)

    def keys(sheet: Sheet, place: int) -> list[object]:
        header, heading = sheet.header[place], parse(sheet.header[place])
        bare = (heading.subject or heading).words
        return [header.casefold(), words_of(split_unit(header)[1]), bare or header]

    def namesake(place: int) -> int | None:
        for level, key in enumerate(keys(se, place)):
            if len(same := [each for each in indices if keys(cpue, each)[level] == key]) == 1:
                return same[0]
        return None

    owners = {place: namesake(place) for place in errors}
    strangers = [p for p, own in owners.items() if own is None and not se.headings[p].stated]
    if strangers:
        in_order = dict(zip(errors, indices, strict=False))
        if len(errors) != len(indices) or any(owners[p] not in (None, in_order[p]) for p in errors):
            raise Column(se.source, f"se:{se.header[strangers[0]]}", Heading()).error(
                f"{se.header[strangers[0]]!r} names no index of {cpue.source}, and the columns "
                "cannot be paired by position",
                "cv_NAME",
                "ignore",
            )
        owners = dict(in_order)
        pairs = ", ".join(f"{se.header[p]!r} with {cpue.header[in_order[p]]!r}" for p in strangers)
        se.notes.append(f"{se.source}: paired with the indices by position, as JABBA does: {pairs}")
    headings = {}
    for place, owner in owners.items():
        if owner is not None:
            index = (
                cpue.headings[owner]
                if cpue.headings[owner].stated
                else _named("index", cpue, owner)
            )
            unit = se.headings[place].unit
            headings[place] = Heading(
                "error",
                words=index.words,
                word="cv",
                subject=index,
                unit=unit if unit.measure == "percent" else Unit(),
            )
            if index.reason:
                headings[place] = index
    return headings


def _refuse_shared_names(catch: Sheet, cpue: Sheet, reading: Reading) -> None:
    """A fleet often has both a catch and an index, and the user may mean only one."""
    for header in {*catch.header} & {*cpue.header}:
        if (stated := reading.stated(header)) and stated.role != "year":
            raise InputError(
                f"{catch.source}: columns: {header!r} is in the tables of both catch and indices; "
                f'write "catch:{header}" or "cpue:{header}"'
            )
