"""Columns that are a catch, an index or an error only by the table that they stand in.

JABBA's tables name their columns for fleets. People keep vessels, hauls and temperatures there too.
"""

from collections.abc import Sequence
from dataclasses import replace

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import parse, words_of
from zoo.data.headers.units import split_unit
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.options import columns_advice
from zoo.data.roles import counts, evidence
from zoo.data.roles.catches import fleet_of

OTHER_QUANTITIES = {
    "catch": words.OTHER_QUANTITY - {"survey"},
    "index": words.NOT_AN_ABUNDANCE | words.CIRCUMSTANCES,
}
FLEET_WORDS = {
    "catch": words.COMMON_FLEETS | words.TOTAL,
    "index": words.COMMON_FLEETS | words.SURVEY,
}


def settle_presumed_roles(table: ColumnTable) -> None:
    """Keep such a role unless the column seems to be something else. Warn where it is a guess."""
    for role in ("catch", "index"):
        columns = table.having(role)
        vouched = _with_errors(table) if role == "index" else []
        presumed = [c for c in columns if c.heading.presumed and c not in vouched]
        others = {column: reason for column in presumed if (reason := _other_quantity(column))}
        if len(others) == len(columns):  # the table must hold something, whatever it is called
            others = {}
        for column, reason in others.items():
            known = OTHER_QUANTITIES[role] | counts.KNOWN
            leave_out(column, reason, sure=known.issuperset(column.heading.words))
        _settle(table, role, [column for column in presumed if column not in others])


def _settle(table: ColumnTable, role: str, presumed: Sequence[Column]) -> None:
    """Treat these columns as a single table would, if the others say what they are."""
    columns = table.having(role)
    labelled = [c for c in columns if not c.heading.presumed or c.heading.has_own_unit]
    unknown = [
        c for c in presumed if not (c.heading.has_own_unit or c.heading.says(FLEET_WORDS[role]))
    ]
    plain = [c for c in columns if not (c.heading.presumed or _name(c))]
    if role == "catch" and plain:
        are_parts = evidence.is_sum(plain[0], presumed)
        dropped = [] if are_parts else list(presumed)
    elif plain or len(labelled) >= max(len(unknown), 2):
        dropped = [c for c in unknown if not c.heading.name.isupper()]  # IBTS, JPN
    else:
        dropped = []
    for column in dropped:
        way = columns_advice(column.header, "cpue_NAME")
        reason = f"if it is another index, {way}" if role == "index" else ""
        column.heading = replace(column.heading, role="", reason=reason)
    for column in unknown if len(columns) > 1 else ():
        column.in_doubt = column not in dropped


def _name(column: Column) -> tuple[str, ...]:
    """The words that name a column's fleet or survey."""
    if column.heading.role == "catch":
        return fleet_of(column.heading)
    return column.heading.stem(words.CENTRE, words.RESCALED, words.STANDARDISED, words.NOMINAL)


def _other_quantity(column: Column) -> str:
    """Why a column is not what its table holds, or "" if it may be."""
    heading, own = column.heading, parse(column.former_name)
    is_constant = len(evidence.known(column)) > 2 and len(set(evidence.known(column))) == 1
    if is_constant and (heading.role == "index" or heading.says(words.PLACE)):
        return "it never varies"
    if own.role in {"catch", "index"} - {heading.role} and not own.fallback:
        return f"it is no {heading.role}"
    is_foreign = heading.unit.measure in ("percent", "money") and heading.role == "index"
    if is_foreign or evidence.is_signed(column) or heading.says(OTHER_QUANTITIES[heading.role]):
        return f"it seems to be no {heading.role}"
    return ""


def _series(table: ColumnTable, holds: str) -> list[Column]:
    """The series of one table, with those that are empty or that the user leaves out."""
    return [
        column
        for column in table.columns
        if column.table == holds
        and column.dates
        and not column.former_name.startswith("#")
        and (column.heading.word or column.heading.stated)
    ]


def _namesake(error: Column, indices: Sequence[Column]) -> Column | None:
    def keys(column: Column) -> list[object]:
        header, heading = column.former_name, parse(column.former_name)
        bare = (heading.subject or heading).words
        return [header.casefold(), words_of(split_unit(header)[1]), bare or header]

    for level, key in enumerate(keys(error)):
        if len(same := [each for each in indices if keys(each)[level] == key]) == 1:
            return same[0]
    return None


def _with_errors(table: ColumnTable) -> list[Column | None]:
    """The columns of the table of indices that have one in the table of errors."""
    errors, indices = _series(table, "error"), _series(table, "index")
    return [*indices] if len(errors) == len(indices) else [_namesake(e, indices) for e in errors]


def pair_errors(table: ColumnTable) -> None:
    """Give each column of a table of errors its index: by name, or else by position."""
    errors, indices = _series(table, "error"), _series(table, "index")
    owners = {error: _namesake(error, indices) for error in errors}
    for error in [e for e in errors if not (owners[e] or e.heading.stated) and len(errors) > 1]:
        if words.SAMPLE_SIZE.issuperset(words_of(error.former_name)):
            leave_out(error, counts.REASON, sure=True)
            del owners[error]
    if strangers := [e for e, owner in owners.items() if owner is None and not e.heading.stated]:
        if len(owners) != len(indices):
            indices = [c for c in indices if c.heading.role == "index" or c.heading.stated]
        in_order = dict(zip(owners, indices, strict=False))
        if len(owners) != len(indices) or any(owners[e] not in (None, in_order[e]) for e in owners):
            raise strangers[0].error(
                f"{strangers[0].former_name!r} names no index of the table of indices, and the "
                "columns cannot be paired by position",
                "cv_NAME",
                "ignore",
            )
        owners = dict(in_order)
        pairs = ", ".join(f"{e.former_name!r} with {in_order[e].former_name!r}" for e in strangers)
        table.note(strangers[0], f"paired with the indices by position, as JABBA does: {pairs}")
    for error, owner in owners.items():
        if not (error.heading.stated and error.heading.stem(words.SCALE)):
            error.owner = owner
