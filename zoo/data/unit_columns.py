"""A column that gives each row's unit, beside columns of catch and index."""

from collections.abc import Mapping, Sequence

from zoo.data import numbers
from zoo.data import vocabulary as words
from zoo.data.columns import Column
from zoo.data.headers import Heading, words_of
from zoo.data.reading import advice
from zoo.data.sheet import Row, Sheet
from zoo.data.units import Unit, read_unit

OF_A_ROLE = {"catch": ("weight", "count"), "index": ("rate",)}


def unit_places(sheet: Sheet) -> dict[int, set[str]]:
    """Each `Unit` or `Catch units` column, with what it measures. Management units are none."""
    named = {
        place: _measures(sheet, place)
        for place, heading in enumerate(sheet.headings)
        if not (heading.stated and heading.role != "unit")
        and words.ARRANGEMENT["unit"].intersection(words_of(sheet.header[place]))
    }
    return {
        place: found
        for place, found in named.items()
        if found & {"weight", "rate"} or found == {"count"}
    }


def _measures(sheet: Sheet, place: int) -> set[str]:
    texts = {text for text in sheet.texts(place) if not numbers.is_missing(text)}
    return {read_unit(text).measure for text in texts}


def mark_as_units(column: Column) -> None:
    column.heading, column.verdict = Heading("arranged"), "unit of each row"


def take_unit(
    sheet: Sheet, measures: Mapping[int, set[str]], place: int, column: Column, rows: Sequence[Row]
) -> None:
    """Give the unit of these rows to their part of the column at that place."""
    role = column.heading.role
    places = [
        each
        for each, found in measures.items()
        if sheet.headings[each].role in ("unit", role)
        and found.intersection(OF_A_ROLE.get(role, ()))
    ]
    if not places:
        return
    beside = min(places, key=lambda each: (each < place, abs(each - place)))
    units: dict[object, tuple[Unit, Row]] = {}
    for row in rows:
        if not any(numbers.is_missing(row.cells[each]) for each in (place, beside)):
            unit = read_unit(row.cells[beside])
            if unit.measure in OF_A_ROLE[role] or (role == "catch" and not unit.measure):
                units.setdefault(_identity(unit), (unit, row))
    if not units:
        return
    unit, row = list(units.values())[-1]
    own, is_alone = column.heading.unit, len(set(sheet.places(role)) - set(places)) == 1
    if len(units) > 1:
        cause = f"{column} changes its unit; convert it to one"
    elif not unit.measure:
        cause = f"{unit.text!r} is no unit of weight or number that is known"
    elif own.measure and _identity(own) != _identity(unit) and is_alone:
        cause = f"the unit is {unit.text} here, and {own.text} in the header of {column}"
    else:
        column.heading = column.heading.in_unit(unit)
        return
    way = advice(sheet.header[beside], "ignore")
    raise sheet.cell(row, beside).error(f"{cause}. To do without these units, {way}")


def _identity(unit: Unit) -> object:
    if unit.measure == "rate":  # whose size is not known, so its spelling must do
        return "".join(unit.text.casefold().split())
    return unit.measure, unit.size
