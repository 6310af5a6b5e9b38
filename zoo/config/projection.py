"""What [projection] asks for."""

from dataclasses import dataclass

from zoo.config.place import Place
from zoo.config.tomlfile import Table


@dataclass(frozen=True)
class Projection:
    years: int
    fractions: list[float]
    catches: list[float]
    place: Place


def read_projection(table: Table) -> Projection:
    table.only(["years", "catch_fractions", "catches"])
    catches = table.list_of("catches", float, [])
    fractions = table.list_of(
        "catch_fractions", float, [] if catches else [0.6, 0.8, 1.0, 1.2, 1.4]
    )
    for key, levels in (("catches", catches), ("catch_fractions", fractions)):
        if len(levels) > 50 or not all(0 <= level < 1e30 for level in levels):
            raise table.error(key, "give at most 50 levels, none of them negative")
    return Projection(table.within("years", int, 1, 1000, 10), fractions, catches, table.place)
