"""Columns that are named like an index of abundance, and are none."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

from zoo.data import vocabulary as words
from zoo.data.columns import Column, ColumnTable, leave_out
from zoo.data.headers import former_name, words_of
from zoo.data.roles import evidence
from zoo.data.stock import PLAIN_INDEX
from zoo.data.units import Unit

LARGEST_LOGARITHM = 25
AVERAGE = frozenset(("mean", "average", "avg"))
REACH = 6  # how many columns from an index its bounds are sought, where no name ties them to it
# See evidence.wander_between. An index with a cv of 0.1 wanders by about 0.05.
WANDER_IF_NAMED, WANDER = 0.04, 0.015


def _others(table: ColumnTable, column: Column) -> list[Column]:
    return [other for other in table.having("index") if other is not column]


def _added_words(column: Column, base: Column) -> set[str] | None:
    """What the column's name adds to the other's, if it holds all of that."""
    own, theirs = set(column.heading.words), set(base.heading.stem(words.CENTRE))
    return own - set(base.heading.words) if own >= theirs else None


def leave_out_other_quantities(table: ColumnTable) -> None:
    """Anything can have an index: prices, recruits, the climate."""
    for column in table.doubted("index"):
        heading, others = column.heading, _others(table, column)
        if (heading.word,) not in words.INDEX:
            continue
        values = evidence.seen(column)
        is_signed = len(set(values[values < 0])) > max(len(values) / 4, 1)  # not -999, or a slip
        if len(values) > evidence.LEAST_SHARED and set(values[1:] - values[:-1]) == {1}:
            leave_out(column, "it counts the years", sure=True)
        elif heading.says(words.RECRUITS) and not others:
            table.note(column, f"{column} is the only index, and is taken to follow the biomass")
        elif heading.says(words.NOT_AN_ABUNDANCE):
            leave_out(column, "it is an index of something other than the stock's abundance")
        elif others and is_signed and not heading.says(words.LOGARITHM):
            leave_out(column, "it has negative values, so it is no index of abundance")


def leave_out_logarithms(table: ColumnTable) -> None:
    for column in table.doubted("index"):
        own, others = column.heading.words, _others(table, column)
        if base := next((other for other in others if evidence.is_logarithm(column, other)), None):
            leave_out(column, f"it is the logarithm of {base}", sure=True)
        elif column.heading.says(words.LOGARITHM) and not {"book", "books"} & set(own):
            if evidence.seen(column).max(initial=0) > LARGEST_LOGARITHM:
                continue
            logs = words.LOGARITHM | {"10", "2", "e", "natural"}
            added = [_added_words(column, other) for other in others]
            if not any(each and each <= logs for each in added):
                raise column.error(
                    f"{column} holds logarithms of unknown base; give the index itself",
                    "cpue_NAME",
                    "ignore",
                )
            leave_out(column, "it holds logarithms")


def leave_out_bounds(table: ColumnTable) -> None:
    for base in table.having("index"):
        if base.heading.role != "index":
            continue
        place = table.columns.index(base)
        near = table.columns[max(place - REACH, 0) : place + REACH + 1]
        sides: dict[int, list[Column]] = defaultdict(list)
        for column in table.doubted("index"):
            if column is not base and (column in near or _is_named_bound(column, base)):
                sides[evidence.side(column, base)].append(column)
        bounds = {c for c in sides[-1] + sides[1] if _is_named_bound(c, base)}
        for pair in product(sides[-1], sides[1]):
            if not _bracket(base, *pair):
                continue
            is_named = all(column.heading.says(words.BOUND) for column in pair)
            if base.heading.says(words.TOTAL | AVERAGE) and not is_named:
                raise base.error(
                    f"{base} may be the mean of {pair[0]} and {pair[1]}, or they may be its "
                    "bounds; leave out either it or them",
                    "ignore",
                )
            bounds.update(pair)
        for column in bounds:
            leave_out(column, f"it is a bound of {base}", sure=_is_named_bound(column, base))


def _is_named_bound(column: Column, base: Column) -> bool:
    """`cpue_lower` or `cpue_q025` beside `cpue`, but not `cpue_Lower_bay` or `cpue_Q1`."""
    added = _added_words(column, base) or set()
    letters = {word for word in added if not word.isdigit()}
    has_level = any(word.isdigit() and len(word) > 1 for word in added)
    is_percentile = bool(added) and column.heading.unit.measure == "percent"
    is_plain = any(len(word) > 1 for word in letters) or (bool(letters) and has_level)
    # Lower_bay may be a place beside bay, and merely have a lower catch rate.
    is_place = base.heading.stem(words.CENTRE) and letters.intersection(column.heading.words[:1])
    if is_place and not evidence.follows(column, base):
        return False
    return letters <= words.BOUND and (is_plain or is_percentile)


def _bracket(base: Column, lower: Column, upper: Column) -> bool:
    wander = evidence.wander_between(base, lower, upper)
    if all(column.heading.says(words.BOUND) for column in (lower, upper)):
        return wander < WANDER_IF_NAMED
    if all(_added_words(column, base) for column in (lower, upper)):
        return wander < WANDER
    # With no name to go by, constant multiples are as likely to be one index in three units.
    return wander < WANDER and not all(evidence.multiple(c, base) for c in (lower, upper))


def leave_out_restatements(table: ColumnTable) -> None:
    """An index fitted, smoothed, rescaled or in another unit, and the size of its sample."""
    for column in reversed(table.doubted("index")):
        for base in _others(table, column):
            if reason := _restates(column, base):
                leave_out(column, reason)
                break


def _restates(column: Column, base: Column) -> str:
    added = _added_words(column, base)
    letters = {word for word in added or () if not word.isdigit()}
    if letters & words.DERIVED and letters <= words.DERIVED | words.CENTRE | {"yr", "year"}:
        return f"it is derived from {base}"
    if letters & AVERAGE and letters - AVERAGE in ({"yr"}, {"year"}) and added != letters:
        return f"it is a running mean of {base}"
    is_raw = column.heading.says(words.NOMINAL) and base.heading.says(words.STANDARDISED)
    if is_raw and column.heading.stem(words.NOMINAL) == base.heading.stem(words.STANDARDISED):
        return f"it is {base} before standardising"
    if letters and letters <= words.SAMPLE_SIZE and column.rounding == 0.5 > base.rounding:
        return f"it is the size of the sample behind {base}"
    if added and evidence.is_centred(column, base):
        return f"it is {base}, less its mean"
    if added and evidence.is_lagged(column, base):
        return f"it is {base}, shifted by a year"
    is_same_name = column.heading.words == base.heading.words
    says_scaled = column.heading.says(words.RESCALED | words.CENTRE)
    if (is_same_name or says_scaled) and evidence.multiple(column, base):
        return f"it is {base} on another scale"
    if letters == {"std"}:
        own, theirs = evidence.shared(column, base)
        if own.size and (own < 0.7 * theirs).all() and abs(own.mean() - 1) > 0.05:
            raise column.error(
                f"{column} may be a standardised index, or the standard deviation of {base}",
                "cpue_NAME",
                "absolute_se",
                "ignore",
            )
    return ""


def name_apart(table: ColumnTable) -> None:
    """Indices whose names would be the same keep more of their headers."""
    indices = table.having("index")
    initials = any(len(column.heading.name) == 1 for column in indices)
    for column in indices:  # cpue_t is the trawl's, beside cpue_s
        if initials and not column.heading.name and former_name(column.header) == "t":
            column.heading = replace(column.heading, name="t", words=("t",), unit=Unit())
    for rename in (_with_unit, _with_word, None):
        by_name = defaultdict(list)
        for column in indices:
            by_name[(column.heading.name or PLAIN_INDEX).casefold()].append(column)
        for first, *twins in (group for group in by_name.values() if len(group) > 1):
            if rename is None:
                raise twins[0].error(
                    f"the columns {first} and {twins[0]} both give the cpue", "cpue_NAME", "ignore"
                )
            for column in (first, *twins):
                name = rename(column) or column.heading.name
                if name != column.heading.name and not column.heading.stated:
                    column.heading = replace(column.heading, name=name, words=words_of(name))


def _with_unit(column: Column) -> str:
    return column.former_name or former_name(column.header)


def _with_word(column: Column) -> str:
    is_bare = column.heading.word == PLAIN_INDEX and not column.heading.words
    return "" if is_bare else column.header
