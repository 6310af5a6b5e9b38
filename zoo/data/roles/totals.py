"""A column that is the sum of others is their total, and is counted once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import Heading
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.options import columns_advice
from zoo.data.roles import evidence, versions
from zoo.data.roles.catches import fleet_of, is_a_total
from zoo.errors import InputError

NAMED_SLACK = 0.01  # a total that says it is one may differ from its fleets' sum by this share
MOSTLY = 0.75  # of the years: a column that is the sum this often is a total with a slip in it
MOST_SEARCHED = 60  # columns among which a sum of only some is sought


def count_totals_once(table: ColumnTable) -> None:
    """Count each total in place of its parts, so that the catches that remain add up."""
    totals = []
    by_size = sorted(table.having("catch"), key=lambda column: float(np.nansum(column.values)))
    for place, column in enumerate(by_size):
        smaller = [each for each in by_size[:place] if each.heading.role == "catch"]
        parts = [] if column.heading.stated else _parts(column, smaller)
        if not all(versions.are_versions(column, part) for part in parts):  # high = base + low
            _count_once(table, column, parts)
            totals.append(column)
    _adopt_bare_total(table)
    for column in sorted(table.having("catch"), key=lambda each: not each.heading.stated):
        others = table.others("catch", column)
        if others and column.heading.role == "catch":
            if column in totals and not evidence.misses_sum(column, others).any():
                _count_once(table, column, others)  # the same catch, split another way
            elif _claims_to_be_total(column, others):
                _hold_to_claim(table, column, others)
    _refuse_near_total(table)
    _count_one_of_two_splits(table)


def leave_out_totals(table: ColumnTable) -> None:
    """Leave out every total, for a model that takes each gear's catch."""
    for column in table.having("catch"):
        others = table.others("catch", column)
        is_plain = not fleet_of(column.heading) and any(fleet_of(c.heading) for c in others)
        if is_plain or (not column.heading.stated and _parts(column, others)):
            leave_out(column, "it is a total, and the model takes each gear's catch", sure=True)


def _count_once(table: ColumnTable, total: Column, parts: Sequence[Column]) -> None:
    names = ", ".join(map(str, parts))
    are_catches = all(part.heading.role == "catch" for part in parts)
    table.note(total, f"{total} is the total of {names}, and is counted once", are_catches)
    for part in parts:
        part.heading, part.read_as = replace(part.heading, role="part"), f"part of {total}"


def _parts(column: Column, others: Sequence[Column]) -> list[Column]:
    """Those of the others that add up to the column. Empty if none do."""
    within = [each for each in others if evidence.side(each, column) <= 0 and each.values.any()]
    if len(within) < 2 or evidence.is_sum(column, within):
        return within if len(within) > 1 else []
    if len(within) > MOST_SEARCHED:
        return []
    weights = evidence.weights_in(column, within)
    some = [each for each, weight in zip(within, weights, strict=True) if weight == 1]
    return some if evidence.is_sum(column, some) else []


def _unknown(table: ColumnTable) -> list[Column]:
    """The columns that have numbers and no role."""
    return [column for column in table.having("") if evidence.known(column).size]


def _adopt_bare_total(table: ColumnTable) -> None:
    """Treat a column called only `Total` as the total catch, if its numbers are."""
    for column in _unknown(table):
        catches = table.having("catch")
        if is_a_total(column):
            parts = _parts(column, [*catches, *(c for c in _unknown(table) if c is not column)])
            is_weight = column.heading.unit.measure == "weight"
            if catches and set(parts) == set(catches) and not any(c.heading.by_gear for c in parts):
                leave_out(column, "it is the total of the catches", sure=True)
            elif parts and set(parts) >= set(catches) and (catches or is_weight):
                column.heading = replace(column.heading, role="catch")
                _count_once(table, column, parts)


def _claims_to_be_total(column: Column, others: Sequence[Column]) -> bool:
    """Whether a catch's header, or the user, says that it holds all the others."""
    heading = column.heading
    if heading.stated:
        is_alone = not any(other.heading.stated for other in others)
        return not fleet_of(heading) and (
            heading.says(words.TOTAL) or (is_alone and _is_whole(column, others))
        )
    if not fleet_of(heading):
        return True
    is_only = not any(other.heading.says(words.TOTAL) for other in others)
    return heading.says(words.TOTAL) and is_only and _is_whole(column, others)


def _is_whole(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column is large enough to hold all the others."""
    return not (column.values * (1 + NAMED_SLACK) < evidence.parts_sum(others)).any()


def _hold_to_claim(table: ColumnTable, total: Column, others: list[Column]) -> None:
    """Count a column that claims to be the total once, or refuse it if it is not."""
    off = np.flatnonzero(evidence.misses_sum(total, others, NAMED_SLACK))
    landed = [c for c in table.having("ignored") if c.heading.word in words.LANDED]
    if not off.size:
        _count_once(table, total, others)
    elif total.heading.stated and total.heading.says(words.TOTAL):
        for other in others:
            leave_out(other, f"the whole catch is {total}")
    elif set(parts := _parts(total, [*others, *_unknown(table), *landed])) >= set(others):
        _count_once(table, total, parts)
    elif all(_is_lesser(other, total) for other in others):
        for other in others:
            leave_out(other, f"the whole catch is {total}")
    elif twin := next((c for c in others if fleet_of(c.heading) == fleet_of(total.heading)), None):
        raise twin.error(f"the columns {total} and {twin} both give the catch", "ignore", "total")
    else:
        if len(others) == 1 or evidence.parts_sum(others).sum() > 1.5 * np.nansum(total.values):
            versions.refuse_among([total, *others])  # and not one large fleet among small ones
        raise _mismatch(table, total, others, off[0], "the total is")


def _is_lesser(column: Column, total: Column) -> bool:
    """Whether a column has the weaker claim: `catch_to_date`, or some landings within the catch."""
    is_landed = column.heading.word in words.LANDED and total.heading.word not in words.LANDED
    is_within = is_landed and evidence.side(column, total) < 0 and not column.heading.stated
    return is_within or (column.heading.embedded and not total.heading.embedded)


def _mismatch(
    table: ColumnTable, total: Column, parts: Sequence[Column], place: int, opening: str
) -> InputError:
    as_fleet = [] if versions.may_be_versions([total, *parts]) else ["catch_FLEET"]
    return total.cells[table.times[place]].error(
        f"{opening} {total.values[place]:g}, but the fleets' columns "
        f"({', '.join(map(str, parts[:6]))}) sum to {evidence.parts_sum(parts)[place]:g}. Mend it "
        f"or, to say which it is, {columns_advice(total.header, 'total', *as_fleet, 'ignore')}"
    )


def _refuse_near_total(table: ColumnTable) -> None:
    """Refuse a catch that is the others' sum in most years, and not in all."""
    for column in table.guessed("catch") if len(table.having("catch")) > 2 else ():
        others = table.others("catch", column)
        telling = np.count_nonzero(np.nan_to_num([each.values for each in others]), axis=0) > 1
        off = evidence.misses_sum(column, others, NAMED_SLACK)
        met = np.abs(column.values - evidence.parts_sum(others)) <= NAMED_SLACK * column.values
        is_twin = any(np.array_equal(column.values, each.values, True) for each in others)
        needed = max(evidence.LEAST_SHARED, MOSTLY * telling.sum())
        if (met & telling).sum() > needed and not is_twin:
            if all(versions.are_versions(column, other) for other in others):
                continue
            if off.any():
                opening = "it is the others' total in most years; here it is"
                raise _mismatch(table, column, others, int(off.argmax()), opening)
            _count_once(table, column, others)
            return


def _count_one_of_two_splits(table: ColumnTable) -> None:
    """Keep one set of columns where the same catch is split by gear and by area."""
    catches = table.having("catch")
    if not 4 <= len(catches) <= MOST_SEARCHED or len(table.times) < len(catches) + 2:
        return
    first, *others = catches
    weights = evidence.weights_in(first, others)
    mine, theirs = ([c for c, w in zip(others, weights, strict=True) if w == s] for s in (-1, 1))
    both = Column(first.source, "", Heading(), times=table.times)
    both.written = evidence.parts_sum([first, *mine])
    if mine and len(mine) + len(theirs) == len(others) and evidence.is_sum(both, theirs):
        for column in theirs:
            if not column.heading.stated:
                leave_out(column, f"the same catch is split another way in {first} and others")
