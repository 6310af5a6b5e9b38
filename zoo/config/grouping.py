"""The table [grouping], which asks for data by season and says how fleets and bins are joined."""

import numpy as np

from zoo.config.tomlfile import Table
from zoo.data.grouping import Grouping, Members

MOST_BINS = 1000


def read_grouping(table: Table) -> Grouping:
    """The fleets and length bins that [grouping] joins."""
    table.only(["fisheries", "indices", "lengths", "bins"])
    return Grouping(
        _members(table.table("fisheries")),
        _members(table.table("indices")) if "indices" in table else None,
        table.list_of("lengths", str, None),
        _edges(table) if "bins" in table else None,
    )


def _members(table: Table) -> Members:
    for name in table.values:
        fleets = table.get(name, list)
        if not fleets or any(type(fleet) not in (int, str) for fleet in fleets):
            raise table.error(name, "expected a list of fleets, by number or by name")
    return {name: table.get(name, list) for name in table.values}


def _edges(table: Table) -> list[float]:
    if not isinstance(table.values["bins"], dict):
        edges = table.numbers("bins")
        if len(edges) < 3 or not (np.diff(edges) > 0).all():
            raise table.error("bins", "expected three edges or more, in rising order")
        return edges
    bins = table.table("bins")
    bins.only(["from", "to", "width"])
    lower, upper = (bins.within(key, float, 0, 1e6) for key in ("from", "to"))
    count = (upper - lower) / bins.within("width", float, 1e-6, 1e6)
    if not (2 <= round(count) <= MOST_BINS and np.isclose(count, round(count))):
        raise table.error(
            "bins",
            f"the bins do not fit together: that width goes {count:.4g} times into {lower:g} to"
            f" {upper:g}, and must go a whole number of times, from 2 to {MOST_BINS}",
        )
    return np.linspace(lower, upper, round(count) + 1).tolist()  # type: ignore[no-any-return]
