"""Tables with a column for each series. A series may have a column of times of its own."""

from zoo.data import numbers
from zoo.data.columns import (
    NUMERIC_ROLES,
    Column,
    ColumnTable,
    finished,
    repeated,
    shown_header,
    time_of,
)
from zoo.data.headers import MEASURES, Heading
from zoo.data.reading import advice
from zoo.data.sheet import Cell, Sheet
from zoo.data.unit_columns import mark_as_units, take_unit, unit_places
from zoo.errors import InputError


def from_wide(sheet: Sheet, decimal: str | None) -> ColumnTable:
    columns = [
        Column(sheet.source, shown_header(sheet, place), heading)
        for place, heading in enumerate(sheet.headings)
    ]
    clocks = _clocks(sheet, columns)
    clock_of = {
        place: _clock_of(sheet, place, clocks)
        for place, heading in enumerate(sheet.headings)
        if heading.role not in ("year", "quarter")
    }
    used = {clock_of[place] for place in sheet.places(*NUMERIC_ROLES)} or set(clocks[:1])
    for clock in clocks:
        places = [place for place, own in clock_of.items() if own == clock]
        if clock in used:
            _fill(sheet, clock, {place: columns[place] for place in places}, len(used) > 1)
        else:
            columns[clock].heading = Heading()
    with_units = unit_places(sheet)
    for place, column in enumerate(columns):
        if place in with_units:
            mark_as_units(column)
        else:
            take_unit(sheet, with_units, place, column, sheet.rows)
        if not column.cells and not column.heading.role:
            column.cells = dict(enumerate(sheet.column(place), -len(sheet.rows)))  # at no time
    return finished(sheet, columns, decimal)


def _subject(heading: Heading) -> Heading:
    """The series that a column belongs to: itself, unless it is an error or a time."""
    return heading.subject or heading


def _is_for(clock: Heading, heading: Heading) -> bool:
    own, series = _subject(clock), _subject(heading)
    role = series.role if series.role in MEASURES else "index"
    fits_role = own.role not in MEASURES or own.role == role
    return fits_role and own.words in ((), series.words) and bool(own.words or own.role in MEASURES)


def _clocks(sheet: Sheet, columns: list[Column]) -> list[int]:
    """The places of the columns of years, without those that only restate another."""
    places, headings = sheet.places("year"), sheet.headings
    if not places:
        found = ", ".join(repr(header[:30]) for header in sheet.header[:12])
        raise InputError(
            f"{sheet.source}, header: the column 'year' is missing; found {found}. "
            f"To name it, {advice('HEADER', 'year')}"
        )
    series = [headings[place] for place in sheet.places(*MEASURES)]
    own = [place for place in places if any(_is_for(headings[place], each) for each in series)]
    shared = [place for place in places if place not in own]

    def preference(place: int) -> tuple[bool, ...]:
        heading = headings[place]
        is_vague = heading.word in ("time", "date")
        return bool(heading.name), heading.stand_in, is_vague, "end" in heading.words

    kept = sorted(shared, key=preference)[:1]
    for place in shared:
        if place in kept:
            continue
        # Tables side by side repeat the header, and pandas then numbers it: Year.1.
        is_twin = headings[place].word == headings[kept[0]].word and all(
            word.isdigit() for word in headings[place].words
        )
        if is_twin:
            kept.append(place)
        elif preference(place) == preference(kept[0]) and _differ(sheet, place, kept[0]):
            raise columns[place].error(
                f"the columns {columns[kept[0]]} and {columns[place]} both give the year", "ignore"
            )
        else:
            columns[place].heading = headings[place].ignored(f"the year is {columns[kept[0]]}")
    return sorted(own + kept)


def _differ(sheet: Sheet, one: int, other: int) -> bool:
    pairs = zip(sheet.texts(one), sheet.texts(other), strict=True)
    return any(numbers.year_of(a, True) != numbers.year_of(b, True) for a, b in pairs)


def _clock_of(sheet: Sheet, place: int, clocks: list[int]) -> int:
    """The column of years that is named for it, or else the nearest one to its left."""
    headings = sheet.headings
    series = [headings[each] for each in sheet.places(*MEASURES)]
    own = [clock for clock in clocks if _is_for(headings[clock], headings[place])]
    named = [c for c in own if _subject(headings[c]).words == _subject(headings[place]).words]
    shared = [c for c in clocks if not any(_is_for(headings[c], each) for each in series)]
    # Beside a common column of years, `timeI` dates only the index of its own name.
    choices = named or shared or own or clocks
    return max((clock for clock in choices if clock < place), default=choices[0])


def _fill(sheet: Sheet, clock: int, columns: dict[int, Column], is_one_of_many: bool) -> None:
    measured = [place for place, column in columns.items() if column.heading.role in NUMERIC_ROLES]
    has_catch = any(column.heading.role == "catch" for column in columns.values())
    within = is_one_of_many or _subject(sheet.headings[clock]).role in MEASURES
    dates: dict[int, Cell] = {}
    for row in sheet.rows:
        is_empty = all(numbers.is_missing(row.cells[place]) for place in measured)
        if is_empty and (
            numbers.is_missing(row.cells[clock]) or (is_one_of_many and not has_catch)
        ):
            continue
        time, cell = time_of(sheet, row, clock, within), sheet.cell(row, clock)
        if time in dates:
            raise repeated(sheet, time, cell, dates[time], _remedy(sheet, within))
        dates[time] = cell
        for place, column in columns.items():
            column.cells[time], column.dates = sheet.cell(row, place), dates
    if within and any(numbers.year_of(cell.text) is None for cell in dates.values()):
        sheet.notes.append(
            f"{sheet.source}: each time in {sheet.header[clock]!r} counts as its year; "
            "'timing' in a comparison file says when in the year an index is taken"
        )


def _remedy(sheet: Sheet, within: bool) -> str:
    """Name the column that tells the repeated years apart, if one does."""
    if within:
        return "; a series needs one value a year"
    years = sheet.texts(sheet.places("year")[0])
    for place in sheet.places("", "series"):
        texts = sheet.texts(place)
        is_key = len(set(texts)) <= len(texts) / 2 and all(texts)
        if is_key and len(set(zip(years, texts, strict=True))) == len(years):
            return (
                f". If {sheet.header[place]!r} names the parts of one stock, or separate stocks, "
                + advice(sheet.header[place], "series", "stock")
            )
    return ""
