"""Columns that are named like a catch, and must not be added to it."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from zoo.data.headers import vocabulary as words
from zoo.data.headers.heading import Heading
from zoo.data.headers.units import read_unit
from zoo.data.layouts.columns import Column, ColumnTable, leave_out
from zoo.data.roles import evidence, versions

POUND = 0.45359237


def fleet_of(heading: Heading) -> tuple[str, ...]:
    """The words of a heading that name a fleet. Empty for the whole catch."""
    if not heading.says(words.TOTAL | words.WEIGHT) and heading.unit.measure != "count":
        return heading.words
    counts = words.COUNT if heading.unit.measure == "count" else frozenset()
    return heading.stem(words.TOTAL, words.WEIGHT, words.FILLER, counts)


def is_a_total(column: Column) -> bool:
    """Whether a column is called a total, and of no fleet."""
    return column.heading.says(words.TOTAL) and not fleet_of(column.heading)


def leave_out_other_quantities(table: ColumnTable) -> None:
    """Leave out money, shares, quotas and what is worked out from another catch."""
    for column in table.guessed("catch"):
        heading, others = column.heading, table.others("catch", column)
        rest = heading.stem(words.TOTAL, words.WEIGHT, words.LOGARITHM, frozenset(("10",)))
        if heading.unit.measure in ("money", "percent"):
            # (EUR) may also be a fleet, as Europe's.
            is_code = heading.unit.text.isalpha() and len(heading.unit.text) == 3
            is_sure = not is_code or heading.says(words.WORTH) or heading.unit.text == "USD"
            leave_out(column, f"it is in {heading.unit.text}", is_sure)
        elif others and (reason := _derived(column, others)):
            leave_out(column, reason, sure=True)
        elif any(_is_worth_of(heading, other.heading) for other in others):
            leave_out(column, "it seems to be money")
        elif heading.says(words.LOGARITHM) and not rest and _may_be_logarithms(column, others):
            raise column.error(
                f"{column} seems to hold logarithms of unknown base; give the catch itself",
                "catch",
                "ignore",
            )


def _is_worth_of(heading: Heading, catch: Heading) -> bool:
    """Whether a heading is the value of a catch: `Landings value (pesos)`, or `catch_eur`."""
    if heading.unit.measure or catch.says(words.WORTH | words.CURRENCIES):
        return False
    is_same_fleet = heading.stem(words.CURRENCIES) == fleet_of(catch)
    return heading.says(words.WORTH) or (heading.says(words.CURRENCIES) and is_same_fleet)


def _may_be_logarithms(column: Column, others: Sequence[Column]) -> bool:
    """Whether `log` means a logarithm here. `catch_log` may be the catch of sets on logs."""
    is_prefix = column.header.casefold().startswith(("log", "ln"))
    return (is_prefix or not others) and evidence.known(column).max(initial=0) < 25


def _derived(column: Column, others: Sequence[Column]) -> str:
    """Why a column is only derived from one of the other catches, or "" if it is not."""
    heading = column.heading
    qualifiers = words.NOT_A_CATCH | words.DERIVED
    extra = {word for word in heading.words if not word.isdigit()} - words.TOTAL - words.WEIGHT
    for other in others:
        own = extra - set(other.heading.words)
        is_variant = set(heading.words) >= set(fleet_of(other.heading))
        is_qualified = own & qualifiers and own <= qualifiers | {"yr", "year", "years"}
        if is_qualified and (is_variant or own == extra):
            return "it is not a catch that was taken"
        if own & {"age", "ages", "length", "size"} and not fleet_of(other.heading):
            return "it is by age or size"
        says_bound = own <= words.BOUND and any(len(word) > 1 for word in own)
        may_be_bound = says_bound and is_variant
        if may_be_bound and evidence.side(column, other) and evidence.follows(column, other):
            return f"it is a bound of {other}"
        if evidence.is_logarithm(column, other):
            return f"it is the logarithm of {other}"
        if evidence.is_running_total(column, other):
            return f"it is the running total of {other}"
        if own & words.RESCALED and evidence.multiple(column, other):
            return f"it is {other} on another scale"
    return ""


def leave_out_numbers(table: ColumnTable) -> None:
    """Leave out a catch in numbers beside one in weight, or refuse it if it is needed."""
    catches = table.having("catch")
    counted = [column for column in catches if _is_in_numbers(column, catches)]
    weighed = [column for column in catches if column not in counted]
    if counted and not weighed:
        table.note(counted[0], "the catch is in numbers, so biomass and MSY are in numbers too")
    fleets = {fleet_of(column.heading) for column in weighed}
    for column in counted if weighed else ():
        fleet = column.heading.stem(words.COUNT, words.TOTAL)
        if column.heading.stated or (fleet and fleet not in fleets and () not in fleets):
            raise column.error(
                f"{column} is in numbers and {weighed[0]} in weight, so they cannot be added; "
                "convert one of them",
                "ignore",
            )
        leave_out(column, "it is in numbers, and the catch is in weight", sure=True)


def _is_in_numbers(column: Column, catches: Sequence[Column]) -> bool:
    heading = column.heading
    if heading.unit.measure or heading.stated:
        return heading.unit.measure == "count"
    said = words.COUNT.intersection(heading.words)
    if said - words.SHORT_COUNTS or not said:
        return bool(said)
    others = [other for other in catches if other is not column]
    if any(_differs_by_initials(heading, other.heading) for other in others):
        return False
    own = heading.stem(words.COUNT, words.TOTAL)
    if not others or any(fleet_of(other.heading) in ((), own) for other in others):
        return True
    if heading.words[-1] not in said or heading.name.endswith("IND"):  # N_Atlantic, India
        return False
    if heading.name.islower() and all(
        len(other.heading.name) > 2 and not other.heading.says(words.COMPASS) for other in others
    ):
        return True
    raise column.error(f"{column} may be a catch in numbers, or a fleet's", "catch", "ignore")


def _differs_by_initials(heading: Heading, other: Heading) -> bool:
    """Whether two names are initials, as N and S are, but not `n` and `w` for the units."""
    theirs = [word for word in other.words if word not in heading.words]
    mine = [word for word in heading.words if word not in other.words]
    if len(theirs) != 1 or len(mine) != 1 or mine[0] not in words.SHORT_COUNTS - {"fish"}:
        return False
    if theirs[0] in ("w", "b", *words.WEIGHT, *words.TOTAL):
        return False
    is_alike = len(theirs[0]) == len(mine[0]) or (heading.name.isupper() and len(theirs[0]) <= 3)
    return is_alike and not read_unit(theirs[0]).measure


def bring_to_one_unit(table: ColumnTable) -> None:
    """Convert the catches to the unit of the first that has one."""
    known = [c for c in table.having("catch") if c.heading.unit.measure in ("weight", "count")]
    for column in known[1:]:
        unit = known[0].heading.unit
        if column.heading.unit.size != unit.size:
            column.factor = column.heading.unit.size / unit.size
            table.note(column, f"{column} is converted to {unit.text}", sure=True)
    if any(c.heading.unit.measure == "weight" and c.heading.unit.size != 1 for c in known):
        for column in (c for c in table.having("catch") if c not in known):
            table.note(column, f"{column} has no unit, and is taken to be in that of {known[0]}")


def leave_out_restatements(table: ColumnTable) -> None:
    """Leave out a fleet's catch in a second unit."""
    for first, second in combinations(table.having("catch"), 2):
        if "ignored" in (first.heading.role, second.heading.role):
            continue
        if fleet_of(first.heading) != fleet_of(second.heading):
            continue
        if first.heading.stated and second.heading.stated:
            continue
        kept, twin = (second, first) if second.heading.stated else (first, second)
        if np.array_equal(first.values, second.values, True) or _is_other_unit(twin, kept):
            leave_out(twin, f"it restates {kept}", sure=True)


def leave_out_landings(table: ColumnTable) -> None:
    """Leave out landings that lie within a catch, and every other version of those landings."""
    for whole in [c for c in table.having("catch") if c.heading.word not in words.LANDED]:
        fleet = fleet_of(whole.heading)
        landed = [c for c in table.guessed("catch") if c.heading.word in words.LANDED]
        is_of_all = bool(fleet) and words.VERSION.issuperset(fleet)  # as `ICES catch` is
        own = [c for c in landed if is_of_all or fleet_of(c.heading) == fleet]
        parts = [column for column in own if evidence.side(column, whole) < 0]
        for column in [] if evidence.is_sum(whole, own) else landed:
            if column in parts:
                leave_out(column, f"it is a part of {whole}")
            elif twin := next((p for p in parts if versions.are_versions(p, column)), None):
                leave_out(column, f"it is another version of {twin}")


def _is_other_unit(column: Column, of: Column) -> bool:
    """Whether a column is the other times a power of ten, in pounds or not."""
    factor = evidence.multiple(column, of)
    powers = (math.log10(factor * size) for size in (1, POUND, 1 / POUND)) if factor else ()
    return any(abs(power - round(power)) < 0.002 for power in powers)
