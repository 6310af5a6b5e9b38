"""From a path to its draws. A file is known by what it holds, and not by its name."""

import re
from pathlib import Path

import numpy as np

from zoo.draws import cmdstan, coda, netcdf, per_chain, table
from zoo.draws.grid import Text
from zoo.draws.naming import without_digits
from zoo.draws.source import Source, listed
from zoo.errors import InputError

LOG_LIKELIHOOD = ("log_lik", "loglik", "log_likelihood", "logLik")
FOLDER_READERS = (coda.read, cmdstan.read, per_chain.read)


def read_source(path: Path) -> Source:
    if path.is_dir():
        source = _from_folder(path)
    else:
        source = netcdf.read(path) if _is_netcdf(path) else table.read(Text.read(path))
    terms = [name for name in source.columns if name.split("[")[0] in LOG_LIKELIHOOD]
    if len(terms) > 1:
        source.log_likelihood = np.stack([source.columns.pop(name) for name in terms], axis=-1)
    if not source.columns or not next(iter(source.columns.values())).size:
        raise InputError(f"{path}: holds no draws of any variable")
    if all(np.isnan(each).any() for each in source.columns.values()):
        raise InputError(f"{path}: every variable has a draw that is missing or not a number")
    return source


def set_aside_missing(source: Source) -> list[str]:
    """Drop the entries that have a draw which is not a number, and give their names."""
    names = [name for name, draws in source.columns.items() if np.isnan(draws).any()]
    for name in names:
        del source.columns[name]
    source.stats = {name: each for name, each in source.stats.items() if not np.isnan(each).all()}
    return names


def _is_netcdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in netcdf.SIGNATURES
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _in_counting_order(path: Path) -> list[str]:
    return [part.zfill(20) for part in re.split(r"(\d+)", path.name)]


def _from_folder(folder: Path) -> Source:
    try:
        paths = [p for p in folder.iterdir() if p.is_file() and not p.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    paths.sort(key=_in_counting_order)
    texts, unreadable = [], {}
    for path in paths:
        try:
            text = Text.read(path)
        except InputError as error:
            unreadable[path] = error
            continue
        texts.append(text)
        if not text.lines:
            unreadable[path] = InputError(f"{path}: holds no draws")
    if found := next(filter(None, (reader(folder, texts) for reader in FOLDER_READERS)), None):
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
    path: Path, unreadable: dict[Path, InputError], texts: list[Text], used: list[Text]
) -> None:
    """A file that is named like the chains, and cannot be told from one, is a damaged chain."""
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
