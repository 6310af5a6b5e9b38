"""Columns that may be a catch though no word of theirs says so: `Gillnet (t)`, `Spain (t)`.

To leave one out would understate the catch, so each is added, shown to be counted, or refused.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import names_gear, parse
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.options import IN_A_FILE
from zoo.data.roles import evidence, versions
from zoo.data.roles.catches import fleet_of, is_a_total
from zoo.errors import InputError


def keep_gears_that_add_up(table: ColumnTable) -> None:
    """Keep `Trawl (t)` a catch beside other gears, but not beside one that may hold it."""
    named = [
        column.heading
        for column in table.having("catch")
        if not (column.heading.by_gear or column.heading.says(words.NOT_A_CATCH))
        and column.heading.unit.measure not in ("money", "percent")
    ]
    are_fleets = all(names_gear(fleet_of(h)) or (h.stated and fleet_of(h)) for h in named)
    fleets = set(map(fleet_of, named))
    for column in (each for each in table.having("catch") if each.heading.by_gear):
        if not are_fleets or column.heading.words in fleets:
            column.heading = replace(column.heading, role="")
        fleets.add(column.heading.words)


def refuse_possible_catches(table: ColumnTable) -> None:
    """Refuse weights with no role, unless the catch is shown to hold them already."""
    catches = table.having("catch")
    possible = [column for column in table.having("") if _may_be_catch(column, catches)]
    unit = next((c.heading.unit for c in catches if c.factor == 1 and c.heading.unit.text), None)
    for column in possible:
        if unit and unit.measure == column.heading.unit.measure:
            column.factor = column.heading.unit.size / unit.size
    if len(catches) == 1 and evidence.is_sum(catches[0], possible):
        for column in possible:
            leave_out(column, f"it is a part of {catches[0]}", sure=True)
        return
    has_whole = len(catches) == 1 and _is_whole(table, catches[0])
    doubts = []
    for column in possible:
        if twin := next((each for each in catches if _restates(column, each)), None):
            leave_out(column, f"it restates {twin}")
        elif evidence.is_sum(column, catches):
            leave_out(column, "it is the total of the catches", sure=True)
        elif not has_whole or _is_a_gear_beyond(column, catches[0]):
            doubts.append(column)
        elif _is_a_fleet(column):
            leave_out(column, f"the whole catch is taken to be {catches[0]}")
    if doubts:
        versions.refuse_among([*table.guessed("catch"), *doubts])
        raise _refusal(table, doubts, catches)


def _restates(column: Column, catch: Column) -> bool:
    """Whether a column is that catch again. Another fleet's may well be a fixed share of it."""
    factor = evidence.multiple(column, catch)
    is_same_fleet = fleet_of(column.heading) == fleet_of(catch.heading)
    return factor is not None and (is_same_fleet or abs(factor - 1) < 0.01)


def _is_a_fleet(column: Column) -> bool:
    return names_gear(column.heading.words, words.SECTOR)


def _may_be_catch(column: Column, catches: Sequence[Column]) -> bool:
    heading = column.heading
    if not column.has_numbers or heading.says(words.OTHER_QUANTITY | words.DISCARDS):
        return False
    if heading.unit.measure:
        return heading.unit.measure == "weight"
    if is_a_total(column) and catches:  # of the catch, if it is of the catch's size
        ratio = np.nansum(column.values) / max(evidence.parts_sum(catches).sum(), 1e-30)
        return bool(0.5 < ratio < 2)
    fleets = [fleet_of(each.heading) for each in catches]
    is_another = heading.words not in fleets and all(names_gear(f, words.SECTOR) for f in fleets)
    return _is_a_fleet(column) and is_another


def _is_whole(table: ColumnTable, catch: Column) -> bool:
    """Whether the only catch is the stock's whole catch, and not one fleet's."""
    heading = catch.heading
    if heading.stated and not heading.words:  # `Trawl (t)=catch` says nothing of the other gears
        return not names_gear(parse(catch.header).words, words.SECTOR)
    return not fleet_of(heading) or heading.says(words.TOTAL) or bool(table.having("part"))


def _is_a_gear_beyond(column: Column, whole: Column) -> bool:
    """Whether a gear's weight is too large to be a part of a catch that is only guessed."""
    is_comparable = whole.heading.unit.measure == "weight" and not whole.heading.stated
    excess = column.values - whole.values * 1.01 - column.rounding - whole.rounding
    return _is_a_fleet(column) and is_comparable and bool((excess > 0).any())


def _refusal(table: ColumnTable, doubts: Sequence[Column], catches: Sequence[Column]) -> InputError:
    """The error for columns that may be catch, with the `--columns` that would add them."""

    def role(column: Column) -> str:
        if is_a_total(column):
            return "total"
        is_taken = any(fleet_of(each.heading) == column.heading.words for each in catches)
        return "_".join(filter(None, ["catch", column.heading.name, "2" if is_taken else ""]))

    names = ", ".join(map(str, doubts))
    cause = f"{names} may be catch that is not in {', '.join(map(str, catches))}"
    if not catches:
        cause = f"the column 'catch' is missing, though {names} may hold it"
    roles = [f"{column.header}={role(column)}" for column in doubts]
    if len(catches) == 1 and not fleet_of(catches[0].heading) and not is_a_total(doubts[0]):
        roles.insert(0, f"{catches[0].header}=catch_main")  # or it would be held to be their total
    return InputError(
        f'{table.source}, header: {cause}. If so, give --columns "{",".join(roles)}" {IN_A_FILE};'
        " for one that is no catch, write ignore after its equals sign"
    )
