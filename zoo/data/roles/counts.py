"""Columns that count the fishing or the sampling, and stand or are named like a catch or an index.

`Net days` in a table of catch, `catch_records` and `cpue_hooks` are such.
"""

from collections.abc import Sequence
from dataclasses import replace

from zoo.data.headers import vocabulary as words
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.roles import evidence

REASON = "it is a count of vessels or samples"
KNOWN = words.SAMPLE_SIZE | words.OF_A_COUNT
COUNTED = frozenset(("count", "counts"))


def leave_out_counts(table: ColumnTable) -> None:
    """Leave out the counts among several catches or indices."""
    for role in ("catch", "index"):
        others = {column: table.others(role, column) for column in table.guessed(role)}
        for column in [c for c in others if others[c] and _is_count(c, others[c])]:
            heading = column.heading
            leave_out(column, REASON, sure=heading.presumed and KNOWN.issuperset(heading.words))


def take_counts_for_indices(table: ColumnTable) -> None:
    """In a table with no index, take `count` or `redd_counts` for one. `haul_count` is none."""
    for column in [] if table.having("index", "effort") else table.having(""):
        heading = column.heading
        rest = heading.stem(COUNTED)
        if heading.says(COUNTED) and KNOWN.isdisjoint(rest) and column.has_numbers:
            name = "_".join(rest)
            column.heading = replace(heading, role="index", name=name, words=rest, stated=True)
    table.find_times()


def _is_count(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column is a count: `vessels`, but not `Small vessels`, which is a fleet."""
    heading, is_whole = column.heading, column.rounding == 0.5
    said = {word for word in heading.words if not word.isdigit()}
    things = said & (words.SAMPLE_SIZE | {"hooks"}) - words.COUNT
    if heading.has_own_unit or not (things or heading.says(words.COUNT)):
        return False
    if heading.presumed and said <= KNOWN:
        if said == {"hooks"}:  # in a table of catch, a gear
            return heading.role == "index" and is_whole
        if said <= words.SHORT_COUNTS:  # N beside S, or NO for Norway
            is_code = heading.name.isupper() and len(heading.name) > 1
            return not (is_code or any(other.heading.says(words.COMPASS) for other in others))
        return True
    if heading.role == "catch" and not (things or heading.presumed):
        return False  # a catch in numbers
    is_tally = heading.says(words.TALLIES) or bool(things and heading.says(words.COUNT))
    if is_tally and (heading.role == "catch" or (heading.presumed and is_whole)):
        return True
    rest = set(heading.words) - KNOWN
    for twin in (other for other in others if set(other.heading.stem(words.CENTRE)) == rest):
        if heading.role == "index":
            return is_whole and (bool(things) or heading.presumed or twin.rounding < 0.5)
        fleets = [column, *(other for other in others if other is not twin)]
        return is_whole and bool(evidence.misses_sum(twin, fleets, 0.01).mean() > 0.5)
    return False
