"""Tables with several rows for each draw, as ggmcmc, tidybayes and `melt` write them.

Either one column names the variable and another holds its value, or each variable has a column.
In both, further columns may hold the indices of a vector or a matrix.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from zoo.draws.naming import canonical_name, letters
from zoo.errors import InputError

NAME_WORDS = set("parameter parameters param par variable var name node term key".split())
VALUE_WORDS = set("value values val estimate".split())
EMPTIEST = 10  # cells of the wide table for each row of the long one


def names_its_variables(table: pd.DataFrame) -> bool:
    """Whether a table has a column of variables' names, and one of their values."""
    return bool(_named(table, NAME_WORDS, numeric=False) and _named(table, VALUE_WORDS, True))


def _named(table: pd.DataFrame, words: set[str], numeric: bool) -> list[str]:
    return [n for n in table if letters(n) in words and is_numeric_dtype(table[n]) == numeric]


def places_in_file(table: pd.DataFrame, chain: pd.Series) -> pd.Series:
    """Numbers for draws that have none: each row's place in its chain, or in its variable."""
    names = _named(table, NAME_WORDS, numeric=False) if names_its_variables(table) else []
    return chain.groupby([chain, *(table[name] for name in names)], dropna=False).cumcount()


def widen(table: pd.DataFrame, place: pd.MultiIndex, path: Path) -> tuple[pd.DataFrame, list[str]]:
    """The table with a row for each draw and a column for each entry, and the columns not used.

    `place` is the chain and the draw of each row.
    """
    row, draws = place.factorize()
    labels = [name for name in table.columns if _labels_rows(table[name], row, len(draws))]
    values = [name for name in table.columns if name not in labels]
    naming = _named(table[labels], NAME_WORDS, numeric=False)[:1]
    if value := _named(table, VALUE_WORDS, numeric=True)[:1]:
        naming = naming or [name for name in labels if not is_numeric_dtype(table[name])][:1]
        values = value if naming else values
    keys = _telling_apart(table, naming, [n for n in labels if n not in naming + values])
    entry = _groups(table, keys)
    if (repeated := pd.MultiIndex.from_arrays([row, entry]).duplicated()).any():
        line = table.index[repeated.argmax()]
        raise InputError(f"{path}, line {line}: this chain and draw are repeated")
    if len(draws) * (entry.max() + 1) > EMPTIEST * len(table):
        raise InputError(f"{path}: its draws do not have the same variables")
    columns = {}
    for name in values:
        if naming and len(values) == 1:
            own, called = keys, None
        else:
            own, called = [key for key in keys if _varies_by(table, name, key, keys, row)], name
        entry = _groups(table, own)
        wide = np.full((len(draws), entry.max() + 1), np.nan)
        wide[row, entry] = table[name].to_numpy(float)
        firsts = table[own].iloc[np.unique(entry, return_index=True)[1]].to_numpy(object)
        for cells, draws_of_entry in zip(firsts, wide.T, strict=True):
            title = _entry_name([called, *cells] if called else list(cells))
            if title in columns:
                raise InputError(f"{path}: two variables are both {title}")
            columns[title] = draws_of_entry
    unused = [name for name in table.columns if name not in keys + values]
    return pd.DataFrame(columns, draws), unused


def _labels_rows(column: pd.Series, row: np.ndarray, draws: int) -> bool:
    """Whether a column labels a draw's rows: text, or numbers that every draw repeats."""
    if not is_numeric_dtype(column):
        return True
    level, levels = pd.factorize(column, use_na_sentinel=False)
    if not 1 < len(levels) <= len(column) / draws:
        return False
    counts = np.bincount(row * len(levels) + level, minlength=draws * len(levels))
    return bool(np.ptp(counts.reshape(draws, -1), axis=0).max() == 0)


def _groups(table: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """A number for each row, which is the same where all the `keys` are."""
    if not keys:
        return np.zeros(len(table), int)
    return np.asarray(table.groupby(keys, sort=False, dropna=False).ngroup())


def _telling_apart(table: pd.DataFrame, first: list[str], others: list[str]) -> list[str]:
    """The labels that are needed, without one that repeats another as a year does its number."""
    keys = list(first)
    for name in others:
        if _groups(table, [*keys, name]).max() > _groups(table, keys).max():
            keys.append(name)
    return keys


def _varies_by(table: pd.DataFrame, name: str, key: str, keys: list[str], row: np.ndarray) -> bool:
    """Whether a variable changes with a label. A scalar is repeated on a vector's rows."""
    others = _groups(table, [other for other in keys if other != key])
    return bool(table[name].groupby([row, others]).nunique(dropna=False).max() > 1)


def _entry_name(cells: list[object]) -> str:
    name, *indices = [
        str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
        for place, cell in enumerate(cells)
        if place == 0 or not pd.isna(cell)
    ]
    return canonical_name(f"{name}[{','.join(indices)}]" if indices else name)
