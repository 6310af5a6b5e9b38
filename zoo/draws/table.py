"""Plain tables of draws: one file with a column of chains, or a folder with a file for each."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from zoo.analysis.diagnostics.summary import LEAST_DRAWS
from zoo.draws import long
from zoo.draws.naming import is_chain, is_draw, label_of
from zoo.draws.source import Source, from_chains, listed
from zoo.draws.text_file import TextFile, find_header, read_table
from zoo.draws.weights import may_weigh
from zoo.errors import InputError

LEAST_COUNTED = 5  # rows; fewer might rise in even steps by chance


def read_file(text: TextFile, independent: bool = False) -> Source:
    """The draws of a file that holds all its chains. Independent draws need no chain."""
    table = read_table(text)
    if not (independent or any(is_chain(n) or may_weigh(n) or n == "lp__" for n in table.columns)):
        raise InputError(
            f"{text.path}, header: the column 'chain' is missing; add it or, where each chain has a"
            " file of its own, name their folder; for draws that are no chain, add --independent"
            f" {label_of(text.path)}"
        )
    chains, notes = _split_chains(table, text.path)
    source = from_chains("CSV", text.path, {f"chain {name}": each for name, each in chains.items()})
    source.notes = notes
    return source


def read_folder(
    folder: Path, texts: Sequence[TextFile], independent: bool = False
) -> tuple[Source, list[TextFile]] | None:
    """The draws of the tables that share a header, and the files used. None if there are none.

    A table of one row holds starting values, and is no chain.
    """
    by_header: dict[frozenset[str], list[TextFile]] = defaultdict(list)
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
    if not (runs := runs or (list(groups) if independent else [])):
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
    return (
        read_file(used[0], independent) if len(used) == 1 else _one_chain_each(folder, used)
    ), used


def _as_long(some: list[TextFile], others: list[TextFile]) -> bool:
    return len(some[0].lines) == len(others[0].lines)


def _one_chain_each(folder: Path, texts: list[TextFile]) -> Source:
    chains, notes = {}, []
    for text in texts:
        found, own_notes = _split_chains(read_table(text), text.path)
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


def _split_chains(table: pd.DataFrame, path: Path) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Each chain's variables with the draws in order, and notes on what was left out."""
    chain_columns = [name for name in table.columns if is_chain(name)]
    draw_columns = [name for name in table.columns if is_draw(name) and _is_whole(table[name])]
    for name in chain_columns[:1] + draw_columns[:1]:
        _refuse_missing(table[[name]], path)
    chain = table[chain_columns[0]] if chain_columns else pd.Series(1, table.index)
    values = table.drop(columns=chain_columns + draw_columns)
    counters = [name for name in values.columns if _counts(values[name])]
    values = values.drop(columns=counters)
    notes = []
    if draw_columns:
        draw = table[draw_columns[0]]
    else:
        draw = long.places_in_file(values, chain)
        if chain_columns:
            notes.append("no column numbers the draws, so they are taken in the file's order")
    place = pd.MultiIndex.from_arrays([chain, draw])
    if place.has_duplicates or long.names_its_variables(values):
        values, unused = long.widen(values, place, path)
    else:
        unused = [name for name in values.columns if not is_numeric_dtype(values[name])]
        values = values.drop(columns=unused)
        if values.isna().any().all():
            _refuse_missing(values, path)
        values = values.set_axis(place)
    chains = {str(name): each for name, each in values.sort_index().groupby(level=0)}
    in_chains = [n for n in values.columns if all(_counts(each[n]) for each in chains.values())]
    if counters or in_chains:
        notes.append(f"left out as a count of the rows: {listed(counters + in_chains)}")
    if unused:
        notes.append(f"left out as labels: {listed(unused)}")
    return {name: each.drop(columns=in_chains) for name, each in chains.items()}, notes


def _is_whole(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf" or column.isna().all():
        return False
    values = column.dropna().to_numpy(float)
    return bool((np.isfinite(values) & (values == np.round(values))).all())


def _counts(column: pd.Series) -> bool:
    """Whether a column takes evenly spaced whole numbers once each, in any order."""
    if len(column) < LEAST_COUNTED or not _is_whole(column):
        return False
    steps = np.diff(np.sort(column.to_numpy(float)))
    return bool(steps[0] > 0 and (steps == steps[0]).all())


def _refuse_missing(table: pd.DataFrame, path: Path) -> None:
    for name in table.columns:
        if (missing := table[name].isna()).any():
            raise InputError(
                f"{path}, line {missing.idxmax()}, column {name!r}: the value is missing"
            )
