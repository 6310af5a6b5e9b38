"""A ColumnTable to the series that a model takes, once the checks have settled its roles."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from zoo.data.dataset import Dataset
from zoo.data.gears import GearCatches
from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import former_name
from zoo.data.headers.units import Unit
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.layouts.sheet import MOST_ROWS
from zoo.data.roles.catches import fleet_of
from zoo.data.roles.checks import GEAR_CHECKS, STOCK_CHECKS
from zoo.data.roles.counts import take_counts_for_indices
from zoo.data.roles.cvs import cv_columns, read_cv
from zoo.data.roles.versions import may_be_versions
from zoo.data.stock import NOT_ABOVE_ZERO, PLAIN_INDEX, ZERO_CATCH, Array, Stock
from zoo.data.tables import numbers
from zoo.data.tables.text import UNREADABLE, encoding_error
from zoo.errors import InputError

NO_CATCH = "the catch is missing; give it, or an estimate, or leave out the years up to this one"
NO_FLEET_CATCH = "the catch is missing; give it, or an estimate, or 0 if this fleet did not fish"
NO_LAST_CATCH = (
    "the catch is missing; give it, or an estimate, or remove the row. Only the year after the "
    "last catch may lack one, and only if it has an index"
)


def to_dataset(table: ColumnTable, may_be_counts: bool = False) -> Dataset:
    """The Dataset of a table: a Stock, or GearCatches if the table is quarterly."""
    if len(table.times) > MOST_ROWS:
        raise InputError(f"{table.source}: the table has more than the limit of {MOST_ROWS} rows")
    for column in table.having("series", "value", "unit"):  # of no use in a wide table
        column.heading = replace(column.heading, role="")
    _refuse_unreadable_names(table)
    if table.per_year > 1 or table.having("outside_biomass"):
        return _with_roles(table, Dataset(table.source, _gear_catches(table)))
    if may_be_counts:
        take_counts_for_indices(table)
    for check in STOCK_CHECKS:
        check(table)
    return _with_roles(table, _stock(table, may_be_counts))


def _refuse_unreadable_names(table: ColumnTable) -> None:
    catches = table.having("catch")
    for column in table.having("index", "error") + (catches if len(catches) > 1 else []):
        if UNREADABLE in column.heading.name:
            raise encoding_error(f"{column.source}, column {column.header}")
    for column in [] if catches and table.having("index", "effort") else table.having(""):
        if UNREADABLE in column.header:  # it may be the one that is missing
            raise encoding_error(f"{column.source}, column {column.header}")


def _with_roles(table: ColumnTable, dataset: Dataset) -> Dataset:
    """The dataset with what each column was read as, and a note for each that is left out."""
    for column in table.columns:
        role, reason = column.heading.role, column.heading.reason
        if role in ("", "ignored", "effort", "index", "error") and not column.read_as:
            reason = "effort is used only where there is no index" if role == "effort" else reason
            column.read_as = f"left out: {reason}" if reason else "left out"
            if reason or any(cell.text for cell in column.cells.values()):
                because = f": {reason}" if reason else ""
                table.note(
                    column, f"the column {column} is not used{because}", _is_of_no_use(column)
                )
        column.read_as = column.read_as or role
    described = [(column.header, column.read_as) for column in table.columns]
    return replace(dataset, notes=table.notes, remarks=table.remarks, roles=described)


def _is_of_no_use(column: Column) -> bool:
    """Whether a column is surely no data. Numbers under an unknown header may be."""
    if column.heading.role:
        return not column.in_doubt
    heading = column.heading
    said = {word for word in heading.words if not word.isdigit()}
    is_known = heading.says(words.OTHER_QUANTITY) or (bool(said) and said <= words.OTHER_IF_ALONE)
    # A fallback, such as `survey`, has lost its role only because another column has it.
    return not column.has_numbers or (is_known and not heading.fallback)


def _catch_fault(value: float) -> str:
    return f"the catch is negative ({value:g})" if value < 0 else ""


def _index_fault(value: float) -> str:
    return NOT_ABOVE_ZERO.format(value) if value <= 0 else ""


def _count_fault(value: float) -> str:
    return f"{NOT_ABOVE_ZERO.format(value)}. A count may be 0, but no less" if value < 0 else ""


def _refuse_gap(table: ColumnTable, columns: list[Column]) -> range:
    """The times from the columns' first row to their last. One with no row is refused."""
    dates = {time: cell for column in columns for time, cell in column.dates.items()}
    if not dates:
        raise InputError(f"{table.source}: has a header and no data")
    for earlier, later in pairwise(sorted(dates)):
        if later > earlier + 1:
            label = ("the year " if table.per_year == 1 else "") + table.label(earlier + 1)
            more = ", with its catch" if table.having("catch") else ", though it may be empty"
            raise dates[later].error(f"{label} is missing; each needs a row{more}")
    return range(min(dates), max(dates) + 1)


def _stock(table: ColumnTable, may_be_counts: bool) -> Dataset:
    """The Stock of a yearly table: its catches summed, and each index with its cv."""
    may_lack_catch = may_be_counts and bool(table.having("index"))
    fleets = table.having("catch") if may_lack_catch else table.require("catch", "catch")
    span, times = _refuse_gap(table, fleets or table.having("index")), np.array(table.times)
    by_fleet = {column: _fleet_catch(table, column, fleets) for column in fleets}
    catch = sum(by_fleet.values(), np.zeros(len(times)))
    no_catch = ""
    if may_lack_catch and not np.nansum(catch):
        no_catch = f"{table.source}: {ZERO_CATCH}" if fleets else str(table.missing("catch"))
    for column in fleets:
        column.read_as = "catch" if len(fleets) == 1 else "catch, added to the others"
    _note_gears(table, fleets)
    if len(fleets) > 1:
        names = ", ".join(column.heading.name or column.header for column in fleets)
        table.note(fleets[0], f"the catch is the sum of {names}", _are_surely_fleets(fleets))
    unconverted = [c.heading.unit.text for c in fleets + table.having("part") if c.factor == 1]
    unit = next(filter(None, unconverted), "")

    if table.having("effort") and not table.having("index"):
        indices = _from_effort(table, by_fleet, unit)
    else:
        fault = _count_fault if may_be_counts else _index_fault
        indices = {column: column.read(fault) for column in table.require("index", "cpue")}
    errors = cv_columns(table)
    kept = _years_kept(table, span, by_fleet, indices) if fleets else np.isin(times, span)
    series, cvs, units, former = {}, {}, {"catch": unit}, {}
    places: dict[tuple[str, int], str] = {}
    for column, values in indices.items():
        name = column.heading.name or PLAIN_INDEX
        if not np.isfinite(values).any():
            leave_out(column, "it is empty", sure=True)
            continue
        if column.in_doubt and len(indices) > 1:
            table.note(column, f"{column} is taken to be an index of abundance")
        series[name], cvs[name] = values[kept], np.zeros(kept.sum())
        if may_be_counts:
            places |= {(name, year): cell.place for year, cell in column.cells.items()}
        column.read_as = column.read_as or f"index {name}"
        if error := errors.get(column):
            cvs[name], error.read_as = read_cv(table, error, column, values)[kept], f"cv of {name}"
        units[PLAIN_INDEX if name == PLAIN_INDEX else f"cpue_{name}"] = column.heading.unit.text
        if (old := column.former_name or former_name(column.header)) not in ("", name):
            former[old] = name
    stock = Stock(
        times[kept], catch[kept], series, cvs, former_names=former, places=places, no_catch=no_catch
    )
    return Dataset(table.source, stock, units={key: text for key, text in units.items() if text})


def _note_gears(table: ColumnTable, catches: list[Column]) -> None:
    if gears := [column for column in catches if column.heading.by_gear]:
        table.note(gears[0], f"taken to be catch, by gear and unit: {', '.join(map(str, gears))}")


def _are_surely_fleets(catches: list[Column]) -> bool:
    """Whether the catches are of different fleets, unlike `catch_observed` and `catch_model`."""
    guessed = [column for column in catches if not column.heading.stated]
    fleets = {fleet_of(column.heading) for column in guessed} - {()}
    are_apart = len(fleets) == len(guessed) and not any("".join(f).isdigit() for f in fleets)
    species = words.SPECIES & {word for column in guessed for word in column.heading.words}
    is_doubted = len(species) > 1 or may_be_versions(guessed)
    return are_apart and not is_doubted and all(map(_names_a_fleet, guessed))


def _names_a_fleet(column: Column) -> bool:
    heading = column.heading
    doubtful = words.CENTRE | words.RESCALED | words.OTHER_QUANTITY
    # In `Captura observada` the word describes the catch. A fleet's name would have a capital.
    is_adjective = heading.name.islower() and f" {heading.name}" in column.header
    if is_adjective and not heading.says(words.COMMON_FLEETS):
        return False
    return not (column.in_doubt or heading.embedded or heading.says(doubtful))


def _fleet_catch(table: ColumnTable, column: Column, fleets: list[Column]) -> Array:
    """One fleet's catch. In a long table it is 0 where only other fleets have a row."""
    catch = column.read(_catch_fault)
    if column.absent_is_zero:
        fished = {
            t for c in fleets for t, cell in c.cells.items() if not numbers.is_missing(cell.text)
        }
        absent = np.array([time in fished and time not in column.cells for time in table.times])
        if absent.any():
            table.note(
                column, f"{column} has no row in {table.listed(absent)}, so adds nothing there"
            )
            catch[absent] = 0
    return catch


def _years_kept(
    table: ColumnTable, span: range, catches: dict[Column, Array], indices: dict[Column, Array]
) -> Array:
    """A mask of the years of the catch, and of the one after them if it has an index."""
    times = np.array(table.times)
    known = np.isfinite(list(catches.values()))
    observed = np.isfinite(list(indices.values())).any(axis=0)
    last = times[known.any(axis=0)].max(initial=span.start - 2)
    follows = (times == last + 1) & observed
    kept = (times >= span.start) & (times < span.stop) | follows
    for place in np.flatnonzero(kept & ~follows & ~known.all(axis=0))[:1]:
        column, time = list(catches)[int(known[:, place].argmin())], table.times[place]
        if time in column.cells:
            cause = NO_FLEET_CATCH if known[:, place].any() else NO_CATCH
            raise column.cells[time].error(cause if time < last else NO_LAST_CATCH)
        raise InputError(f"{column.source}: {column} has no catch in {time}")
    for column, values in indices.items():
        for time in times[~kept & np.isfinite(values)][:1]:
            raise column.dates[time].error(
                f"{column} has a value in {time}, and there is no catch for that year. The catch "
                f"runs from {span.start} to {last}; an index may follow it by one year"
            )
    if follows.any():
        table.remarks.append(f"{table.source}: {last + 1} has an index and no catch yet")
    return np.asarray(kept)


def _from_effort(
    table: ColumnTable, catches: dict[Column, Array], unit: str
) -> dict[Column, Array]:
    """Indices as catch over effort: each fleet's over its own, or the whole over the only one."""
    efforts, indices = table.having("effort"), {}
    fleets = {fleet_of(c.heading): c for c in [*table.having("part"), *catches]}
    whole = [column for column in efforts if not fleet_of(column.heading)]
    for column in efforts:
        own = fleets.get(column.heading.words) if column.heading.words else None
        if own is None and len(efforts) > 1 and [column] != whole:
            raise column.error(f"{column} is one of several efforts, and names no fleet", "ignore")
        if column in whole and any(c.heading.words in fleets for c in efforts if c not in whole):
            leave_out(column, "the fleets have their own", sure=True)
            continue
        catch = own.read(_catch_fault) if own else np.sum(list(catches.values()), axis=0)
        effort = column.read(lambda v: f"the effort is negative ({v:g})" if v < 0 else "")
        usable = (catch > 0) & (effort > 0)
        indices[column] = np.divide(catch, effort, out=np.full(len(catch), np.nan), where=usable)
        table.note(column, f"there is no index, so it is {own or 'the catch'} over {column}")
        if (lost := ~usable & np.isfinite(catch + effort)).any():
            table.note(
                column, f"the catch or {column} is 0 in {table.listed(lost)}: no index there"
            )
        per = column.heading.unit.text
        column.heading = replace(
            column.heading,
            role="index",
            name=own.heading.name if own else "",
            unit=Unit(f"{unit}/{per}" if unit and per else ""),
        )
        column.read_as = "effort, for the index"
    return indices


def _gear_catches(table: ColumnTable) -> GearCatches:
    if table.having("index") and not table.having("outside_biomass"):
        raise InputError(
            f"{table.source}, header: an index needs one row a year, and this table has quarters"
        )
    table.require("quarter", "quarter")
    for check in GEAR_CHECKS:
        check(table)
    gears = table.require("catch", "catch")
    _refuse_gap(table, gears)
    _note_gears(table, gears)
    for column in gears:
        column.read_as = f"catch of {column.heading.name or 'all'}"
    outside = table.require("outside_biomass", "outside_biomass")[0]
    biomass = outside.read(
        lambda v: f"the outside biomass must be above 0, not {v:g}" if v <= 0 else ""
    )
    for time in np.array(table.times)[np.isnan(biomass)][:1]:
        cause = "the outside biomass has a gap; the model needs it in every quarter"
        raise outside.cells[time].error(cause) if time in outside.cells else outside.error(cause)
    catches = {column.heading.name or "all": _fleet_catch(table, column, gears) for column in gears}
    if len(catches) < len(gears):
        raise gears[-1].error("two columns give the catch of the same gear", "ignore")
    years, quarters = np.divmod(table.times, 4)
    return GearCatches(years, quarters + 1, catches, biomass)
