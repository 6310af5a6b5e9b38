"""Alternative series of one catch, such as official and revised, which must never be added."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.options import IN_A_FILE
from zoo.data.roles import evidence

MOST_CHOICES = 4  # that a message spells out
FLEET_WORDS = words.COMMON_FLEETS | words.DISCARDS


def keep_the_stated_version(table: ColumnTable) -> None:
    """Leave out the other versions of a column that the user calls the catch."""
    for chosen in table.having("catch"):
        if chosen.heading.stated and not chosen.heading.words:
            for column in table.guessed("catch") + table.having(""):
                if are_versions(chosen, column):
                    leave_out(column, f"it is another version of {chosen}")


def refuse_versions(table: ColumnTable) -> None:
    """Refuse several versions of one catch: the user must choose."""
    refuse_among(table.guessed("catch"))


def refuse_among(columns: Sequence[Column]) -> None:
    """Raise InputError if some of the columns are versions of one catch."""
    for place, first in enumerate(columns):
        if rest := [other for other in columns[place + 1 :] if are_versions(first, other)]:
            group = [first, *rest]
            ways = [f"for {kept}, give {_keeping(kept, group)}" for kept in group[:MOST_CHOICES]]
            raise first.error(
                f"{' and '.join(map(str, group))} may be versions of one catch, which must not be "
                f"added. Keep one: {'; '.join(ways)} {IN_A_FILE}"
            )


def _keeping(kept: Column, group: Sequence[Column]) -> str:
    """The flag that keeps one of a group of versions."""
    roles = [f"{column.header}=ignore" for column in group if column is not kept]
    roles += [] if kept.heading.role else [f"{kept.header}=catch"]
    return f'--columns "{",".join(roles)}"'


def may_be_versions(columns: Sequence[Column]) -> bool:
    """Whether a name or a likeness makes it a guess to add the columns."""
    return any(column.heading.says(words.VERSION) for column in columns) or any(
        _are_alike(*pair) or evidence.multiple(*pair) for pair in combinations(columns, 2)
    )


def are_versions(first: Column, second: Column) -> bool:
    """Whether two columns' names or numbers show them to be the same catch, told twice."""
    one, other = first.own_words, second.own_words
    apart, shared = one ^ other, one & other
    numbered = {word for word in apart if word.isdigit() or len(word) == 1}
    dates = {word for word in apart if re.fullmatch(r"(19|20)\d\d", word)}
    if apart - dates <= words.VERSION and (apart - dates or (dates and shared & words.VERSION)):
        return True
    if one - shared and other - shared and apart <= words.AMOUNTS:
        return True
    if apart & words.INCLUDING and apart <= words.INCLUDING | words.DISCARDS | {"iuu", "bycatch"}:
        return True
    if apart and shared & words.SCENARIO:  # a run may be of salmon, and V an area
        is_plain = shared & words.SCENARIO - {"run", "v", "sc"} and not apart & FLEET_WORDS
        if is_plain or all(word.isdigit() for word in apart):
            return True
    if apart & words.TOTAL or (apart - numbered) & FLEET_WORDS:
        return False
    if set() < apart - numbered <= words.VERSION | words.LEVEL:
        return evidence.follows(first, second) or bool(evidence.multiple(first, second))
    is_near = _are_alike(first, second) and not evidence.multiple(first, second)
    return is_near or _agree_in_part(first, second)


def _are_alike(first: Column, second: Column) -> bool:
    """Whether two catches are of one size, and move together more closely than fleets do."""
    values = evidence.paired(first, second)
    logs = np.log(values[:, (values > 0).all(axis=0)])
    if logs.shape[1] < 2 * evidence.LEAST_SHARED:
        return False
    ratios = logs[0] - logs[1]
    steps = np.diff(logs[0]).std()  # a common trend is not enough
    return bool(
        abs(ratios.mean()) < 0.4 and ratios.std() < 0.1 and np.diff(ratios).std() < steps / 2
    )


def _agree_in_part(first: Column, second: Column) -> bool:
    """Whether two catches are the same in many years and not in all, as after a revision."""
    one, other = evidence.paired(first, second)
    same = (one == other) & (one > 40 * first.rounding)
    return len(set(one[same])) >= max(evidence.LEAST_SHARED, len(one) / 4) and any(one != other)
