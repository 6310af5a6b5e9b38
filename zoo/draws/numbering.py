"""Matching the entries of arrays that sources count from 0, from 1, or by year."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from zoo.draws.naming import ENTRY, WHOLE_NUMBER, renamed
from zoo.draws.source import Source

Entries = list[tuple[str, ...]]
Ticks = list[str]
FROM_ZERO, FROM_ONE, IN_EARNEST = range(3)


def align(sources: Mapping[str, Source]) -> None:
    """Each dimension takes the labels of an array of its name and shape: B[1] as B[1967]."""
    arrays = {label: _arrays(source.columns) for label, source in sources.items()}
    for label, source in sources.items():
        mapping: dict[str, str] = {}
        for name, entries in arrays[label].items():
            own = _ticks(entries)
            others = [_ticks(each[name]) for each in arrays.values() if name in each]
            alike = [ticks for ticks in others if list(map(len, ticks)) == list(map(len, own))]
            best = [_best(ticks, [each[dim] for each in alike]) for dim, ticks in enumerate(own)]
            if best == own:
                continue
            moves = [dict(zip(a, b, strict=True)) for a, b in zip(own, best, strict=True)]
            for entry in entries:
                new = [move[tick] for move, tick in zip(moves, entry, strict=True)]
                mapping[_written(name, entry)] = _written(name, new)
            old_span, new_span = (
                " to ".join(_written(name, [ticks[end] for ticks in each]) for end in (0, -1))
                for each in (own, best)
            )
            source.notes.append(f"{old_span} are taken as {new_span}")
        source.columns = renamed(source.columns, mapping, label)


def _written(name: str, entry: Iterable[str]) -> str:
    return f"{name}[{','.join(entry)}]"


def _arrays(columns: Iterable[str]) -> dict[str, Entries]:
    arrays: dict[str, Entries] = defaultdict(list)
    for found in filter(None, map(ENTRY.fullmatch, columns)):
        arrays[found[1]].append(tuple(found[2].split(",")))
    return {name: each for name, each in arrays.items() if len(set(map(len, each))) == 1}


def _is_numbered(ticks: Ticks) -> bool:
    return all(re.fullmatch(WHOLE_NUMBER, tick) for tick in ticks)


def _ticks(entries: Entries) -> list[Ticks]:
    dimensions = [list(dict.fromkeys(each)) for each in zip(*entries, strict=True)]
    return [sorted(ticks, key=int) if _is_numbered(ticks) else ticks for ticks in dimensions]


def _rank(ticks: Ticks) -> int:
    for start in (FROM_ZERO, FROM_ONE):
        if ticks == [str(start + place) for place in range(len(ticks))]:
            return start
    return IN_EARNEST


def _best(own: Ticks, offered: list[Ticks]) -> Ticks:
    """Names such as q[japan] have no order that another program would be sure to share."""
    return max([own, *filter(_is_numbered, offered)], key=_rank)
