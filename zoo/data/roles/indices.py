"""Columns that are named like an index of abundance, and are none."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import former_name, words_of
from zoo.data.headers.units import Unit
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.roles import evidence
from zoo.data.stock import PLAIN_INDEX

LARGEST_LOGARITHM = 25
AVERAGE = frozenset(("mean", "average", "avg"))
REACH = 6  # how many columns from an index its bounds are sought, where no name ties them to it
# See evidence.wander_between. An index with a cv of 0.1 wanders by about 0.05.
WANDER_IF_NAMED, WANDER = 0.04, 0.015


def _added_words(column: Column, base: Column) -> set[str] | None:
    """The words that a column's name adds to the other's. None if it lacks some of those."""
    own, theirs = set(column.heading.words), set(base.heading.stem(words.CENTRE))
    return own - set(base.heading.words) if own >= theirs else None


def leave_out_other_quantities(table: ColumnTable) -> None:
    """Leave out an index of something else: prices, recruits, the climate."""
    for column in table.guessed("index"):
        heading, others = column.heading, table.others("index", column)
        if (heading.word,) not in words.INDEX:  # `cpue_sst` may be an index that allows for it
            is_odd = heading.says(words.NOT_AN_ABUNDANCE | words.CIRCUMSTANCES)
            column.in_doubt |= is_odd and not heading.presumed
            continue
        values = evidence.known(column)
        if len(values) > evidence.LEAST_SHARED and set(values[1:] - values[:-1]) == {1}:
            leave_out(column, "it counts the years", sure=True)
        elif heading.says(words.RECRUITS) and not others:
            table.note(column, f"{column} is the only index, and is taken to follow the biomass")
        elif heading.says(words.NOT_AN_ABUNDANCE):
            leave_out(column, "it is an index of something other than the stock's abundance")
        elif others and evidence.is_signed(column) and not heading.says(words.LOGARITHM):
            leave_out(column, "it has negative values, so it is no index of abundance")
        elif not _is_of_abundance(column) and any(map(_is_of_abundance, others)):
            column.in_doubt = True


def _is_of_abundance(column: Column) -> bool:
    """Whether a header says so, or names a survey. `Storm index` does neither."""
    heading = column.heading
    if heading.word not in ("index", "indice") or heading.has_own_unit or heading.name.isupper():
        return True
    is_numbered = all(word.isdigit() for word in heading.words)
    is_prefixed = column.header.casefold().startswith("index")
    return is_numbered or is_prefixed or heading.says(words.COMMON_FLEETS | words.SURVEY)


def leave_out_selectivity(table: ColumnTable) -> None:
    """Leave out a curve by age, which starts in the first year's place and rises to 1."""
    for column in table.guessed("index"):
        values = evidence.known(column)
        if len(values) <= evidence.LEAST_SHARED or not table.others("index", column):
            continue
        peak, steps = int(values.argmax()), np.diff(values)
        is_curve = values[peak] == 1 and (steps[:peak] >= 0).all() and (steps[peak:] <= 0).all()
        is_short = len(values) < len(table.times) or (values == 1).sum() > 2
        is_by_age = "at" in column.heading.words and column.heading.words[-1] in ("age", "length")
        if is_by_age or (is_curve and is_short and 0 <= column.values[0] < 0.5):
            leave_out(column, "it seems to be by age or length, and not by year")


def leave_out_logarithms(table: ColumnTable) -> None:
    """Leave out the logarithm of another index, and refuse a logarithm that is alone."""
    for column in table.guessed("index"):
        own, others = column.heading.words, table.others("index", column)
        if base := next((other for other in others if evidence.is_logarithm(column, other)), None):
            leave_out(column, f"it is the logarithm of {base}", sure=True)
        elif column.heading.says(words.LOGARITHM) and not {"book", "books"} & set(own):
            if evidence.known(column).max(initial=0) > LARGEST_LOGARITHM:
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
    """Leave out the confidence bounds of an index, known by name or by their numbers."""
    for base in table.having("index"):
        if base.heading.role != "index":
            continue
        place = table.columns.index(base)
        near = table.columns[max(place - REACH, 0) : place + REACH + 1]
        sides: dict[int, list[Column]] = defaultdict(list)
        for column in table.guessed("index"):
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
    """Whether a name is a bound's: `cpue_lower` or `cpue_q025`, but not `cpue_Lower_bay`."""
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
    """Whether two columns keep to either side of an index as its bounds would."""
    wander = evidence.wander_between(base, lower, upper)
    if all(column.heading.says(words.BOUND) for column in (lower, upper)):
        return wander < WANDER_IF_NAMED
    if all(_added_words(column, base) for column in (lower, upper)):
        return wander < WANDER
    # With no name to go by, constant multiples are as likely to be one index in three units.
    return wander < WANDER and not all(evidence.multiple(c, base) for c in (lower, upper))


def leave_out_restatements(table: ColumnTable) -> None:
    """Leave out an index that is another fitted, smoothed or rescaled."""
    for column in reversed(table.guessed("index")):
        for base in table.others("index", column):
            if reason := _restates(column, base):
                leave_out(column, reason)
                break


def _restates(column: Column, base: Column) -> str:
    """Why a column only restates the index `base`, or "" if it does not."""
    added = _added_words(column, base)
    letters = {word for word in added or () if not word.isdigit()}
    if letters & words.DERIVED and letters <= words.DERIVED | words.CENTRE | {"yr", "year"}:
        return f"it is derived from {base}"
    if letters & AVERAGE and letters - AVERAGE in ({"yr"}, {"year"}) and added != letters:
        return f"it is a running mean of {base}"
    is_raw = column.heading.says(words.NOMINAL) and not base.heading.says(words.NOMINAL)
    if is_raw and column.heading.stem(words.NOMINAL) == base.heading.stem(words.STANDARDISED):
        return f"it is {base} before standardising"
    if added and evidence.is_centred(column, base):
        return f"it is {base}, less its mean"
    if added and evidence.is_lagged(column, base):
        return f"it is {base}, shifted by a year"
    is_same_name = column.heading.words == base.heading.words
    says_scaled = column.heading.says(words.RESCALED | words.CENTRE)
    if (is_same_name or says_scaled) and evidence.multiple(column, base):
        return f"it is {base} on another scale"
    if letters == {"std"}:
        own, theirs = evidence.paired(column, base)
        if own.size and (own < 0.7 * theirs).all() and abs(own.mean() - 1) > 0.05:
            raise column.error(
                f"{column} may be a standardised index, or the standard deviation of {base}",
                "cpue_NAME",
                "absolute_se",
                "ignore",
            )
    return ""


def make_names_unique(table: ColumnTable) -> None:
    """Give indices of the same name more of their headers, or refuse them."""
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
