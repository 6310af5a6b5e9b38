"""A folder with a plain table for each chain."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from zoo.analysis.summary import LEAST_DRAWS
from zoo.draws import table
from zoo.draws.grid import Text, find_header, read_table
from zoo.draws.naming import is_chain
from zoo.draws.source import Source, from_chains, listed
from zoo.errors import InputError


def read(folder: Path, texts: Sequence[Text]) -> tuple[Source, list[Text]] | None:
    """The chains are the long tables that share a header. A table of one row is a start."""
    by_header: dict[frozenset[str], list[Text]] = defaultdict(list)
    for text in texts:
        if (header := find_header(text)) and len(text.lines) - header.place > 2:
            by_header[frozenset(header.names) - {""}].append(text)
    groups = {
        names: group
        for names, group in by_header.items()
        if max(len(text.lines) for text in group) > LEAST_DRAWS
    } or by_header
    runs = [names for names, group in groups.items() if len(group) > 1]
    # A table of all the chains, beside their own files, is the same run again.
    runs += [n for n in groups if any(map(is_chain, n)) and not any(run <= n for run in runs)]
    if not runs:
        return None
    # A chain that lacks a variable is a fault to be named, and no stranger to be left alone.
    used = [
        text
        for names, group in groups.items()
        if names == runs[0]
        or (len(names & runs[0]) >= len(runs[0]) / 2 and _as_long(group, groups[runs[0]]))
        for text in group
    ]
    if others := [groups[names][0] for names in runs if groups[names][0] not in used]:
        examples = listed(text.path.name for text in [used[0], *others])
        raise InputError(f"{folder}: holds several sets of tables ({examples}); keep one run in it")
    return (table.read(used[0]) if len(used) == 1 else _joined(folder, used)), used


def _as_long(some: list[Text], others: list[Text]) -> bool:
    return len(some[0].lines) == len(others[0].lines)


def _joined(folder: Path, texts: list[Text]) -> Source:
    chains, notes = {}, []
    for text in texts:
        found, own_notes = table.split_chains(read_table(text), text.path)
        if len(found) > 1:
            raise InputError(
                f"{text.path}: holds several chains, so it is a source of its own; name each such"
                " file, and not their folder"
            )
        (chains[text.path.name],) = found.values()
        notes += own_notes
    source = from_chains("CSV", folder, chains)
    source.notes = [f"each of these is a chain: {listed(chains)}", *dict.fromkeys(notes)]
    return source
