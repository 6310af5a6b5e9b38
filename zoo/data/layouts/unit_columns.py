"""A column that gives each row's unit, beside columns of catch and index."""

from collections.abc import Mapping, Sequence

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import Heading, words_of
from zoo.data.headers.units import Unit, read_unit
from zoo.data.layouts.columns import Column
from zoo.data.layouts.sheet import Row, Sheet
from zoo.data.options import columns_advice
from zoo.data.tables import numbers

OF_A_ROLE = {"catch": ("weight", "count"), "index": ("rate",)}


def unit_places(sheet: Sheet) -> dict[int, set[str]]:
    """The place of each `Unit` or `Catch units` column, with the measures that it holds.

    A column of management units holds none, and is not among them.
    """
    named: dict[int, set[str]] = {
        place: {read_unit(text).measure for text in set(sheet.filled(place))}
        for place, heading in enumerate(sheet.headings)
        if not (heading.stated and heading.role != "unit")
        and words.LAYOUT["unit"].intersection(words_of(sheet.header[place]))
    }
    return {
        place: found
        for place, found in named.items()
        if found & {"weight", "rate"} or found == {"count"}
    }


def mark_as_units(column: Column) -> None:
    """Record that a column was read as the other columns' units."""
    column.heading, column.read_as = Heading("layout"), "unit of each row"


def take_unit(
    sheet: Sheet, measures: Mapping[int, set[str]], place: int, column: Column, rows: Sequence[Row]
) -> None:
    """Give `column`, made of these rows at that place, the unit that stands beside them.

    `measures` is from `unit_places`. A unit that changes, or contradicts the header, is refused.
    """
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
    way = columns_advice(sheet.header[beside], "ignore")
    raise sheet.cell(row, beside).error(f"{cause}. To do without these units, {way}")


def _identity(unit: Unit) -> object:
    """A value that is equal for two spellings of the same unit."""
    if unit.measure == "rate":  # whose size is not known, so its spelling must do
        return "".join(unit.text.casefold().split())
    return unit.measure, unit.size
