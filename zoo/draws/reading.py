"""From a path to its draws. A file is known by what it holds, and not by its name."""

import re
from itertools import permutations
from pathlib import Path

import numpy as np

from zoo.data.tables.text import files_in, read_start
from zoo.draws import cmdstan, coda, netcdf, table
from zoo.draws.log_likelihood import take_log_likelihood
from zoo.draws.naming import without_digits
from zoo.draws.source import Source, listed
from zoo.draws.statistics import take_statistics
from zoo.draws.text_file import TextFile
from zoo.draws.weights import take_weights
from zoo.errors import InputError
from zoo.spec.roles import STATUS


def read_source(path: Path, independent: bool = False) -> Source:
    """The draws of a file or a folder, in any format that zoo knows."""
    return sort_columns(read_columns(path, independent), path)


def read_columns(path: Path, independent: bool = False) -> Source:
    """A source with all that it holds among its columns. `independent` draws are no chain."""
    if path.is_dir():
        source = _from_folder(path, independent)
    elif _is_netcdf(path):
        source = netcdf.read(path)
    elif found := cmdstan.read_file(text := TextFile.read(path), independent):
        source = found
    else:
        source = table.read_file(text, independent)
    source.is_independent = independent
    return source


def sort_columns(source: Source, path: Path) -> Source:
    """The source, with only the model's variables left among its columns."""
    if any(each.size for each in source.columns.values()):
        take_log_likelihood(source)
        take_weights(source, str(path))
        take_statistics(source)
    if not source.columns or not next(iter(source.columns.values())).size:
        raise InputError(f"{path}: holds no draws of any variable")
    if all(np.isnan(each).any() for each in source.columns.values()):
        raise InputError(f"{path}: every variable has a draw that is missing or not a number")
    return source


def set_aside_missing(source: Source) -> list[str]:
    """Drop the entries that have a draw which is not a number, and give their names.

    A year of a stock's status stays, since such a draw counts as collapsed, unless it has no number
    at all. It then takes the other half of that year's status with it, so that the years match.
    """
    columns, names = source.columns, []
    halves = [[name for name in columns if name.partition("[")[0] == half] for half in STATUS]
    status = {name for half in halves for name in half} if all(halves) else set()
    for name, draws in columns.items():
        if np.isnan(draws).all() if name in status else np.isnan(draws).any():
            names.append(name)
    for half, other in permutations(halves):
        last = max((place for place, name in enumerate(half) if name not in names), default=0)
        names += [
            b for a, b in zip(half[:last], other, strict=False) if a in names and b not in names
        ]
    for name in names:
        del columns[name]
    return names


def _is_netcdf(path: Path) -> bool:
    return read_start(path, 4) in netcdf.SIGNATURES


def _in_counting_order(path: Path) -> list[str]:
    """A key that sorts `chain2` before `chain10`."""
    return [part.zfill(20) for part in re.split(r"(\d+)", path.name)]


def _from_folder(folder: Path, independent: bool) -> Source:
    paths = sorted(files_in(folder), key=_in_counting_order)
    texts, unreadable = [], {}
    for path in paths:
        try:
            text = TextFile.read(path)
        except InputError as error:
            unreadable[path] = error
            continue
        texts.append(text)
        if not text.lines:
            unreadable[path] = InputError(f"{path}: holds no draws")
    if found := (
        coda.read(folder, texts)
        or cmdstan.read(folder, texts, independent)
        or table.read_folder(folder, texts, independent)
    ):
        source, used = found[0], [text.path for text in found[1]]
    elif len(used := [path for path in unreadable if _is_netcdf(path)]) == 1:
        source = netcdf.read(used[0])
    else:
        raise InputError(
            f"{folder}: holds neither CmdStan's CSV files, nor CODA's index and chains, nor a table"
            " for each chain, nor one netCDF file"
        )
    chain_names = {without_digits(path.name) for path in used}
    for path in paths:
        if path not in used and without_digits(path.name) in chain_names:
            _refuse_lost_chain(path, unreadable, texts, found[1] if found else [])
    if others := [path.name for path in paths if path not in used]:
        source.notes.append(f"left alone, as they hold no chain of this run: {listed(others)}")
    return source


def _refuse_lost_chain(
    path: Path, unreadable: dict[Path, InputError], texts: list[TextFile], used: list[TextFile]
) -> None:
    """Refuse an unused file that is named like the chains, and may be a damaged one."""
    if path in unreadable:
        raise unreadable[path]
    (text,) = (each for each in texts if each.path == path)
    is_empty = len(text.lines) == 1 and text.lines[0][1] in [each.lines[0][1] for each in used]
    is_as_long = any(abs(len(text.lines) - len(each.lines)) <= 1 < len(text.lines) for each in used)
    if is_empty or (is_as_long and not cmdstan.is_known(text) and not coda.is_chain(text)):
        raise InputError(
            f"{path}: is named like the chains, but lacks their header or their draws; mend it, or"
            " move it out of the folder"
        )
