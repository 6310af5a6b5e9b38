"""What [projection] asks for."""

import math
from dataclasses import dataclass, field

from zoo.analysis.advice.levels import Rule
from zoo.config.place import Place
from zoo.config.tomlfile import Table

LEVELS = ("catch_fractions", "catches", "f_fractions", "rules")
DEFAULT_FRACTIONS = [0.6, 0.8, 1.0, 1.2, 1.4]
MOST_LEVELS = 50


@dataclass(frozen=True)
class Projection:
    """The years to project, and the constant catches, fishing rates and rules to try in them."""

    years: int  # after the interim ones
    interim: tuple[float, ...]
    fractions: list[float]
    catches: list[float]
    f_fractions: list[float]
    rules: list[Rule]
    place: Place
    by_stock: dict[str, dict[str, list[float]]] = field(default_factory=dict)  # by key, then name


def read_projection(table: Table) -> Projection:
    """The checked contents of [projection]."""
    table.only(["years", "interim", *LEVELS])
    by_stock = {
        key: {name: table.table(key).numbers(name) for name in table.values[key]}
        for key in ("catches", "interim")
        if isinstance(table.values.get(key), dict)
    }
    lists: dict[str, list[float]] = {
        key: [] if key in by_stock else table.list_of(key, float, []) for key in LEVELS[:-1]
    }
    lists["interim"] = [] if "interim" in by_stock else table.numbers("interim")
    named = [(key, each) for key, own in by_stock.items() for each in own.values()]
    for key, levels in [*lists.items(), *named]:
        if len(levels) > MOST_LEVELS or not all(0 <= level < 1e30 for level in levels):
            raise table.error(key, f"give at most {MOST_LEVELS} levels, none of them negative")
    rules: list[Rule] = []
    for number, each in enumerate(table.tables("rules", MOST_LEVELS), 1):
        rules.append(rule := _read_rule(each, f"rule {number}"))
        if any(rule.name == other.name for other in rules[:-1]):
            raise each.error("name", f"another rule is also named {rule.name!r}")
    has_levels = rules or "catches" in by_stock or any(lists[key] for key in LEVELS[:-1])
    return Projection(
        table.within("years", int, 1, 1000, 10),
        tuple(lists["interim"]),
        lists["catch_fractions"] if has_levels else DEFAULT_FRACTIONS,
        lists["catches"],
        lists["f_fractions"],
        rules,
        table.place,
        by_stock,
    )


def _read_rule(table: Table, default_name: str) -> Rule:
    table.only(["name", "target", "trigger", "limit", "max_change"])
    name = table.name(default_name)
    trigger, limit = (table.within(key, float, 0, 100, 0.0) for key in ("trigger", "limit"))
    if limit > trigger:
        raise table.error("limit", f"must not be above trigger, which is {trigger:g}")
    change = table.get("max_change", float, math.nan)
    if change < 0 or change > 1:
        raise table.error("max_change", f"is a share from 0 to 1, as 0.15 for 15%, not {change:g}")
    return Rule(name, table.within("target", float, 0, 100), trigger, limit, change)
