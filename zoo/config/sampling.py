"""Which backends run, and the settings under [sampling]."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from zoo.backends import BACKENDS, DEFAULT_BACKENDS, STAN_ENGINES
from zoo.config.tomlfile import Table
from zoo.errors import unknown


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
    "stan_engine": partial(Table.choice, choices=STAN_ENGINES, default="auto"),
    "time_limit": _within(float, 0.1, 10_000_000),
}


def read_sampling(table: Table, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Only what the user has set, in the table or over it."""
    settings: dict[str, Any] = {}
    for each in (table, Table(overrides)):
        each.only(SAMPLING)
        settings |= {key: SAMPLING[key](each, key) for key in each.values}
    return settings


def read_backends(table: Table, default: Sequence[str] = DEFAULT_BACKENDS) -> list[str]:
    names: list[str] = table.list_of("backends", str, list(default))
    for name in names:
        if name not in BACKENDS:
            raise table.error("backends", unknown("backend", name, BACKENDS))
    return names
