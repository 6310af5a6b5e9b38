"""A column that is the sum of others is their total, and is counted once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.data import vocabulary as words
from zoo.data.columns import Column, ColumnTable, leave_out
from zoo.data.headers import Heading
from zoo.data.reading import advice
from zoo.data.roles import evidence
from zoo.data.roles.catches import fleet_of
from zoo.errors import InputError

NAMED_SLACK = 0.01  # a total that says it is one may differ from its fleets' sum by this share
MOSTLY = 0.75  # of the years: a column that is the sum this often is a total with a slip in it
MOST_SEARCHED = 60  # columns among which a sum of only some is sought


def count_totals_once(table: ColumnTable) -> None:
    """What keeps the role of catch is to be added up."""
    totals = []
    by_size = sorted(table.having("catch"), key=lambda column: float(np.nansum(column.values)))
    for place, column in enumerate(by_size):
        smaller = [each for each in by_size[:place] if each.heading.role == "catch"]
        if not column.heading.stated and (parts := _parts(column, smaller)):
            _count_once(table, column, parts)
            totals.append(column)
    _adopt_bare_total(table)
    for column in sorted(table.having("catch"), key=lambda each: not each.heading.stated):
        others = [each for each in table.having("catch") if each is not column]
        if others and column.heading.role == "catch":
            if column in totals and not evidence.misses_sum(column, others).any():
                _count_once(table, column, others)  # the same catch, split another way
            elif _claims_to_be_total(column, others):
                _hold_to_claim(table, column, others)
    _refuse_near_total(table)
    _count_one_of_two_splits(table)


def leave_out_totals(table: ColumnTable) -> None:
    for column in table.having("catch"):
        others = [each for each in table.having("catch") if each is not column]
        is_plain = not fleet_of(column.heading) and any(fleet_of(c.heading) for c in others)
        if is_plain or (not column.heading.stated and _parts(column, others)):
            leave_out(column, "it is a total, and the model takes each gear's catch", sure=True)


def _count_once(table: ColumnTable, total: Column, parts: Sequence[Column]) -> None:
    names = ", ".join(map(str, parts))
    are_catches = all(part.heading.role == "catch" for part in parts)
    table.note(total, f"{total} is the total of {names}, and is counted once", are_catches)
    for part in parts:
        part.heading, part.verdict = replace(part.heading, role="part"), f"part of {total}"


def _parts(column: Column, others: Sequence[Column]) -> list[Column]:
    """All or some of the others, if the column is their sum."""
    within = [each for each in others if evidence.side(each, column) <= 0 and each.values.any()]
    if len(within) < 2 or evidence.is_sum(column, within):
        return within if len(within) > 1 else []
    if len(within) > MOST_SEARCHED:
        return []
    weights = evidence.weights_in(column, within)
    some = [each for each, weight in zip(within, weights, strict=True) if weight == 1]
    return some if evidence.is_sum(column, some) else []


def _unknown(table: ColumnTable) -> list[Column]:
    return [column for column in table.having("") if evidence.seen(column).size]


def _adopt_bare_total(table: ColumnTable) -> None:
    """`Total` does not say of what, but its numbers may."""
    for column in _unknown(table):
        catches = table.having("catch")
        if column.heading.says(words.TOTAL) and not fleet_of(column.heading):
            parts = _parts(column, [*catches, *(c for c in _unknown(table) if c is not column)])
            is_weight = column.heading.unit.measure == "weight"
            if catches and set(parts) == set(catches) and not any(c.heading.by_gear for c in parts):
                leave_out(column, "it is the total of the catches", sure=True)
            elif parts and set(parts) >= set(catches) and (catches or is_weight):
                column.heading = replace(column.heading, role="catch")
                _count_once(table, column, parts)


def _claims_to_be_total(column: Column, others: Sequence[Column]) -> bool:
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
    """Whether it is large enough to hold all the others."""
    return not (column.values * (1 + NAMED_SLACK) < evidence.parts_sum(others)).any()


def _hold_to_claim(table: ColumnTable, total: Column, others: list[Column]) -> None:
    off = np.flatnonzero(evidence.misses_sum(total, others, NAMED_SLACK))
    if not off.size:
        _count_once(table, total, others)
    elif total.heading.stated and total.heading.says(words.TOTAL):
        for other in others:
            leave_out(other, f"the whole catch is {total}")
    elif set(parts := _parts(total, [*others, *_unknown(table)])) >= set(others):
        _count_once(table, total, parts)
    elif all(other.heading.loose for other in others) and not total.heading.loose:
        for other in others:
            leave_out(other, f"the whole catch is {total}")
    elif twin := next((c for c in others if fleet_of(c.heading) == fleet_of(total.heading)), None):
        raise twin.error(f"the columns {total} and {twin} both give the catch", "ignore", "total")
    else:
        raise _mismatch(table, total, others, off[0], "the total is")


def _mismatch(
    table: ColumnTable, total: Column, parts: Sequence[Column], place: int, opening: str
) -> InputError:
    return total.cells[table.times[place]].error(
        f"{opening} {total.values[place]:g}, but the fleets' columns "
        f"({', '.join(map(str, parts[:6]))}) sum to {evidence.parts_sum(parts)[place]:g}. Mend it "
        f"or, to say which it is, {advice(total.header, 'total', 'catch_FLEET', 'ignore')}"
    )


def _refuse_near_total(table: ColumnTable) -> None:
    catches = table.having("catch")
    for column in table.doubted("catch") if len(catches) > 2 else ():
        others = [each for each in catches if each is not column]
        telling = np.count_nonzero(np.nan_to_num([each.values for each in others]), axis=0) > 1
        off = evidence.misses_sum(column, others, NAMED_SLACK)
        met = np.abs(column.values - evidence.parts_sum(others)) <= NAMED_SLACK * column.values
        is_twin = any(np.array_equal(column.values, each.values, True) for each in others)
        if (met & telling).sum() > max(
            evidence.LEAST_SHARED, MOSTLY * telling.sum()
        ) and not is_twin:
            if off.any():
                opening = "it is the others' total in most years; here it is"
                raise _mismatch(table, column, others, int(off.argmax()), opening)
            _count_once(table, column, others)
            return


def _count_one_of_two_splits(table: ColumnTable) -> None:
    """The same catch by gear and by area, with no total to give it away."""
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
