"""Wide tables, with a column for each series. A series may have its own column of times."""

from zoo.data.headers.heading import MEASURES, Heading
from zoo.data.layouts.columns import (
    NUMERIC_ROLES,
    Column,
    ColumnTable,
    empty_columns,
    repeated_time,
    tells_apart,
    time_of,
    to_column_table,
    undated_cells,
)
from zoo.data.layouts.sheet import Sheet
from zoo.data.layouts.unit_columns import mark_as_units, take_unit, unit_places
from zoo.data.options import missing_column
from zoo.data.tables import numbers
from zoo.data.tables.cells import Cell


def from_wide(sheet: Sheet, decimal: str | None) -> ColumnTable:
    """The ColumnTable of a wide sheet."""
    columns = empty_columns(sheet)
    year_columns = _year_columns(sheet, columns)
    dated_by = {
        place: _year_column_of(sheet, place, year_columns)
        for place, heading in enumerate(sheet.headings)
        if heading.role not in ("year", "quarter")
    }
    used = {dated_by[place] for place in sheet.places(*NUMERIC_ROLES)} or set(year_columns[:1])
    for year_column in year_columns:
        if year_column in used:
            own = {place: columns[place] for place in dated_by if dated_by[place] == year_column}
            _fill(sheet, year_column, own, len(used) > 1)
        else:
            columns[year_column].heading = Heading()
    with_units = unit_places(sheet)
    for place, column in enumerate(columns):
        if place in with_units:
            mark_as_units(column)
        else:
            take_unit(sheet, with_units, place, column, sheet.rows)
        if not column.cells and not column.heading.role:
            column.cells = undated_cells(sheet, place)
    return to_column_table(sheet, columns, decimal)


def _subject(heading: Heading) -> Heading:
    """The series that a column belongs to: itself, unless it is an error or a time."""
    return heading.subject or heading


def _is_for(year_column: Heading, heading: Heading) -> bool:
    """Whether a column of times is named for that series, as `timeI2` is for `obsI2`."""
    own, series = _subject(year_column), _subject(heading)
    role = series.role if series.role in MEASURES else "index"
    fits_role = own.role not in MEASURES or own.role == role
    return fits_role and own.words in ((), series.words) and bool(own.words or own.role in MEASURES)


def _year_columns(sheet: Sheet, columns: list[Column]) -> list[int]:
    """The places of the columns of years, without those that only restate another."""
    places, headings = sheet.places("year"), sheet.headings
    if not places:
        raise missing_column(f"{sheet.source}, header", "year", sheet.header)
    series = [headings[place] for place in sheet.places(*MEASURES)]
    own = [place for place in places if any(_is_for(headings[place], each) for each in series)]
    shared = [place for place in places if place not in own]

    def preference(place: int) -> tuple[bool, ...]:
        heading = headings[place]
        is_vague = heading.word in ("time", "date")
        return bool(heading.name), heading.fallback, is_vague, "end" in heading.words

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


def _year_column_of(sheet: Sheet, place: int, year_columns: list[int]) -> int:
    """The column of years for a series: one named for it, or else the nearest to its left."""
    headings = sheet.headings
    series = [headings[each] for each in sheet.places(*MEASURES)]
    own = [c for c in year_columns if _is_for(headings[c], headings[place])]
    named = [c for c in own if _subject(headings[c]).words == _subject(headings[place]).words]
    shared = [c for c in year_columns if not any(_is_for(headings[c], each) for each in series)]
    # Beside a common column of years, `timeI` dates only the index of its own name.
    choices = named or shared or own or year_columns
    return max((c for c in choices if c < place), default=choices[0])


def _fill(sheet: Sheet, year_column: int, columns: dict[int, Column], is_one_of_many: bool) -> None:
    """Give these columns their cells, at the times in one column of years."""
    measured = [place for place, column in columns.items() if column.heading.role in NUMERIC_ROLES]
    has_catch = any(column.heading.role == "catch" for column in columns.values())
    within = is_one_of_many or _subject(sheet.headings[year_column]).role in MEASURES
    dates: dict[int, Cell] = {}
    for row in sheet.rows:
        is_empty = all(numbers.is_missing(row.cells[place]) for place in measured)
        if is_empty and (
            numbers.is_missing(row.cells[year_column]) or (is_one_of_many and not has_catch)
        ):
            continue
        time, cell = time_of(sheet, row, year_column, within), sheet.cell(row, year_column)
        if time in dates:
            raise repeated_time(sheet, time, cell, dates[time], _remedy(sheet, within))
        dates[time] = cell
        for place, column in columns.items():
            column.cells[time], column.dates = sheet.cell(row, place), dates
    if within and any(numbers.year_of(cell.text) is None for cell in dates.values()):
        sheet.notes.append(
            f"{sheet.source}: each time in {sheet.header[year_column]!r} counts as its year; "
            "'timing' in a comparison file says when in the year an index is taken"
        )


def _remedy(sheet: Sheet, within: bool) -> str:
    """Advice for a repeated year, which names the column that tells its rows apart, if any."""
    if within:
        return "; a series needs one value a year"
    years = sheet.texts(sheet.places("year")[0])
    for place in sheet.places("", "series"):
        texts = sheet.texts(place)
        is_key = len(set(texts)) <= len(texts) / 2 and all(texts)
        if is_key and len(set(zip(years, texts, strict=True))) == len(years):
            return f". {tells_apart(sheet, place)}"
    return ""
