"""The user's grouping of a source's fleets into fisheries, and of its length bins into wider."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from zoo.data.seasons import SeasonalFleets
from zoo.data.stock import Array
from zoo.errors import InputError, unknown

Members = Mapping[str, Sequence[str | int]]  # a fishery's fleets, by name or by number from 1


@dataclass(frozen=True)
class Grouping:
    """The `[grouping]` of a comparison file. What it leaves out stays as in the source."""

    fisheries: Members = field(default_factory=dict)
    indices: Members | None = None
    lengths: Sequence[str] | None = None  # the fisheries whose compositions are used
    edges: Sequence[float] | None = None


def grouped(
    data: SeasonalFleets, grouping: Grouping, numbered: Sequence[str]
) -> tuple[SeasonalFleets, list[str]]:
    """The data with fleets and bins joined, and notes of any catch that this leaves out.

    `numbered` names the source's fleets in its own order, since a grouping may give their numbers.
    """
    fisheries = _named(grouping.fisheries, numbered, "fisheries") or {n: [n] for n in data.fleets}
    indices = _having(fisheries, data.indices)
    if grouping.indices is not None:
        indices = _named(grouping.indices, numbered, "indices")
    measured = _having(fisheries, data.lengths)
    for key, names in (("indices", indices), ("lengths", grouping.lengths or ())):
        for name in (name for name in names if name not in fisheries):
            raise InputError(f"grouping.{key}: {unknown('fishery', name, fisheries)}")
    if grouping.lengths is not None:
        measured = {name: measured.get(name, []) for name in grouping.lengths}
    edges = data.edges if grouping.edges is None else np.array(grouping.edges, dtype=float)
    joining = _joining(data.edges, edges)
    no_lengths = np.zeros((len(data.years), len(joining)))
    result = replace(
        data,
        catches={
            name: np.sum([data.catches[fleet] for fleet in fleets], axis=0)
            for name, fleets in _having(fisheries, data.catches).items()
        },
        indices={name: _one_index(data, name, fleets) for name, fleets in indices.items()},
        lengths={
            name: sum((data.lengths[fleet] for fleet in fleets), no_lengths) @ joining
            for name, fleets in measured.items()
        },
        edges=edges,
    )
    used = {fleet for fleets in fisheries.values() for fleet in fleets}
    fished = {name: data.years[catch.any(axis=1)] for name, catch in data.catches.items()}
    left_out = [f"{n} ({y[0]} to {y[-1]})" for n, y in fished.items() if n not in used and y.size]
    notes = [f"the catch of {', '.join(left_out)} is in no fishery, and is left out"]
    return result, notes if left_out else []


def _named(groups: Members, numbered: Sequence[str], key: str) -> dict[str, list[str]]:
    """The groups with each member as a fleet's name."""
    found: dict[str, list[str]] = {name: [] for name in groups}
    for name, members in groups.items():
        where = f"grouping.{key}.{name}"
        for member in members:
            if isinstance(member, int) and not 1 <= member <= len(numbered):
                raise InputError(
                    f"{where}: there is no fleet {member}; the last is {len(numbered)}"
                )
            fleet = numbered[member - 1] if isinstance(member, int) else member
            if fleet not in numbered:
                raise InputError(f"{where}: {unknown('fleet', fleet, numbered)}")
            if any(fleet in fleets for fleets in found.values()):
                raise InputError(f"{where}: the fleet {fleet!r} is listed twice")
            found[name].append(fleet)
    return found


def _having(groups: Mapping[str, list[str]], series: Mapping[str, Array]) -> dict[str, list[str]]:
    """The groups cut down to the fleets that have such a series, without empty groups."""
    kept = {name: [each for each in fleets if each in series] for name, fleets in groups.items()}
    return {name: fleets for name, fleets in kept.items() if fleets}


def _one_index(data: SeasonalFleets, name: str, fleets: list[str]) -> Array:
    """One index from those of fleets that cover different times."""
    for fleet in (fleet for fleet in fleets if fleet not in data.indices):
        raise InputError(f"grouping.indices.{name}: the fleet {fleet!r} has no index")
    parts = np.array([data.indices[fleet] for fleet in fleets])
    for year, season in np.argwhere(np.isfinite(parts).sum(axis=0) > 1):
        raise InputError(
            f"grouping.indices.{name}: several of its fleets have a value in season {season + 1} of"
            f" {data.years[year]}. The fleets of one index must cover different times"
        )
    return np.asarray(np.fmax.reduce(parts))


def _joining(old: Array, new: Array) -> Array:
    """The matrix that sums old bins (rows) into new ones (columns)."""
    for edge in (edge for edge in new if not np.isclose(old, edge).any()):
        shown = [f"{each:g}" for each in old]
        listing = ", ".join(shown if len(shown) < 7 else [*shown[:3], "...", *shown[-2:]])
        raise InputError(
            f"grouping.bins: the bins do not fit together, as {edge:g} is no edge of the data's"
            f" own ({listing or 'they have no lengths'}). Bins can be joined, but not split"
        )
    middles = (old[:-1, None] + old[1:, None]) / 2
    return np.asarray((middles > new[:-1]) & (middles < new[1:]), dtype=float)
