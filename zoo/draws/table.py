"""A table with a column that tells its chains apart."""

from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from zoo.draws import long
from zoo.draws.grid import Text, read_table
from zoo.draws.naming import is_chain, is_draw
from zoo.draws.source import Source, from_chains, listed
from zoo.errors import InputError

LEAST_COUNTED = 5  # rows; fewer might rise in even steps by chance


def read(text: Text) -> Source:
    table = read_table(text)
    if not any(map(is_chain, table.columns)):
        raise InputError(
            f"{text.path}, header: the column 'chain' is missing; add it or, where each chain has a"
            " file of its own, as with CmdStan, name their folder"
        )
    chains, notes = split_chains(table, text.path)
    source = from_chains("CSV", text.path, {f"chain {name}": each for name, each in chains.items()})
    source.notes = notes
    return source


def split_chains(table: pd.DataFrame, path: Path) -> tuple[dict[str, pd.DataFrame], list[str]]:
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
    """Whether it takes evenly spaced whole numbers once each, in any order."""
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
