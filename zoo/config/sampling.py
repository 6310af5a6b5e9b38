"""The settings under [sampling]."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from zoo.backends import options
from zoo.config.tomlfile import Table


def _within(kind: type, lowest: float, highest: float) -> Callable[[Table, str], object]:
    return partial(Table.within, kind=kind, lowest=lowest, highest=highest)


# Each key, and how its value is read from a table.
SAMPLING: dict[str, Callable[[Table, str], object]] = {
    "chains": _within(int, 1, 64),
    "warmup": _within(int, 1, 1_000_000),
    "draws": _within(int, 4, 1_000_000),
    "seed": _within(int, 0, 2**63 - 1),
    "thin": _within(int, 1, 100_000),
    "target_accept": _within(float, 0.1, 0.9999),
    "max_depth": _within(int, 1, 20),
    "time_limit": _within(float, 0.1, 10_000_000),
}


def sampling_keys() -> dict[str, Callable[[Table, str], object]]:
    """The keys that every backend takes, and then the backends' own, each with its reader."""
    return SAMPLING | {
        name: partial(Table.choice, choices=each.choices, default=each.choices[0])
        for name, each in options().items()
    }


def read_sampling(table: Table, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the user has made, in the table or over it. It fills in no default."""
    readers = sampling_keys()
    settings: dict[str, Any] = {}
    for each in (table, Table(overrides)):
        each.only(readers)
        settings |= {key: readers[key](each, key) for key in each.values}
    return settings
