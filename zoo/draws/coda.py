"""A folder of CODA files, as JAGS and BUGS write them: an index, and a file for each chain."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.data.tables.decimals import without_separators
from zoo.draws.naming import canonical_name, without_digits
from zoo.draws.source import Source, from_chains, listed
from zoo.draws.text_file import NUMBER, TextFile
from zoo.errors import InputError

INDEX_LINE = re.compile(r'\s*"?([^\W\d][^"\s]*(?: [^"\s]+)*?)"?\s+([0-9]{1,12})\s+([0-9]{1,12})\s*')
CHAIN_LINE = re.compile(rf"\s*(\d+(?:\.\d*)?(?:e\+?\d+)?)\s+({NUMBER.pattern})\s*", re.I)
POOLED = ("pD", "popt")  # JAGS works these out from all chains, and writes them as a chain 0
SAMPLED_LINES = 9


@dataclass
class Run:
    """An index file, and the chain files that it describes."""

    index: TextFile
    spans: dict[str, range]  # each variable's rows in a chain's file
    chains: list[TextFile] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return max(span.stop for span in self.spans.values())

    @property
    def is_pooled(self) -> bool:
        """Whether it holds only what JAGS works out from all chains together."""
        return all(name.split("[")[0] in POOLED for name in self.spans)


def read(folder: Path, texts: Sequence[TextFile]) -> tuple[Source, list[TextFile]] | None:
    """The draws of the CODA run among these files, and the files used. None if there is none."""
    chains = [text for text in texts if is_chain(text)]
    indices = [text for text in texts if _mostly(INDEX_LINE, text)]
    if not (chains and indices):
        return None
    runs: list[Run] = []
    for index in indices:  # WinBUGS may write the same index beside each chain
        if (spans := _spans(index)) not in [run.spans for run in runs]:
            runs.append(Run(index, spans))
    strays = [chain for chain in chains if not _assign(chain, runs)]
    own = [run for run in runs if not run.is_pooled]
    found = [run for run in own if run.chains] or own
    if not found:
        return None
    if len(found) > 1:
        raise InputError(
            f"{folder}: holds several different CODA index files"
            f" ({listed(run.index.path.name for run in found)}); keep one run in a folder"
        )
    run = found[0]
    _adopt_strays(run, strays)
    tables = {chain.path.name: _table(chain, run) for chain in run.chains}
    source = from_chains("CODA", folder, tables)
    if (kept := len(next(iter(tables.values())))) < max(map(len, run.spans.values())):
        source.notes.append(f"only the {kept} iterations that every variable has are used")
    pooled = [each for each in runs if each.is_pooled]
    if names := [name for each in pooled for name in each.spans]:
        source.notes.append(f"set aside, as no one chain's: {listed(names)}")
    return source, [*indices, *(chain for each in [run, *pooled] for chain in each.chains)]


def is_chain(text: TextFile) -> bool:
    """Whether a file's lines are an iteration and a value."""
    return _mostly(CHAIN_LINE, text)


def _mostly(pattern: re.Pattern[str], text: TextFile) -> bool:
    """Whether half of the first lines match, so that a damaged file is refused, not overlooked."""
    lines = [line for _, line in text.lines[:SAMPLED_LINES]]
    matching = [line for line in lines if len(line) < 500 and pattern.fullmatch(line)]
    return bool(matching) and 2 * len(matching) >= len(lines)


def _spans(index: TextFile) -> dict[str, range]:
    """The rows of each variable, from an index file."""
    spans: dict[str, range] = {}
    for number, line in index.lines:
        found = INDEX_LINE.fullmatch(line[:500])
        if not found or not 0 < int(found[2]) <= int(found[3]):
            raise InputError(
                f"{index.path}, line {number}: expected a name, and its first and last row"
            )
        if (name := canonical_name(found[1])) in spans:
            raise InputError(f"{index.path}, line {number}: {name} is listed twice")
        spans[name] = range(int(found[2]) - 1, int(found[3]))
    return spans


def _assign(chain: TextFile, runs: list[Run]) -> bool:
    """Add a chain to the run whose index has as many rows, and say whether there is one.

    Only where several do is the chain's name asked.
    """

    def likeness(run: Run) -> tuple[bool, bool]:
        expected = run.index.path.stem.casefold().replace("index", "chain")
        stem = chain.path.stem.casefold()
        return stem == expected or (run.is_pooled and _is_chain_zero(chain)), not run.is_pooled

    fitting = [run for run in runs if run.rows == len(chain.lines)]
    if fitting:
        max(fitting, key=likeness).chains.append(chain)
    return bool(fitting)


def _is_chain_zero(chain: TextFile) -> bool:
    return bool(re.search(r"(?<!\d)0$", chain.path.stem))


def _adopt_strays(run: Run, strays: list[TextFile]) -> None:
    """Add the files of another length that are named like the run's chains."""
    if not run.chains:  # an index may have been cut down to the variables of interest
        run.chains = [text for text in strays if len(text.lines) > run.rows] or strays
    if not run.chains:
        raise InputError(f"{run.index.path}: has no chain files, such as CODAchain1.txt")
    names = {without_digits(text.path.name) for text in run.chains}
    run.chains += [
        text
        for text in strays
        if text not in run.chains
        and without_digits(text.path.name) in names
        and not _is_chain_zero(text)
    ]


def _table(chain: TextFile, run: Run) -> pd.DataFrame:
    """A chain's draws, with a column for each variable, at the iterations that all of them have."""
    rows = np.empty((len(chain.lines), 2))
    decimal, body = without_separators(chain.lines, " ", chain.path)
    lines = body.replace(decimal, ".").split("\n")
    for place, ((number, _), line) in enumerate(zip(chain.lines, lines, strict=True)):
        try:
            iteration, value = line.split()
            rows[place] = float(iteration), np.nan if value == "NA" else float(value)
        except ValueError:
            raise InputError(
                f"{chain.path}, line {number}: expected an iteration and a value"
            ) from None
    if len(rows) < run.rows:
        raise InputError(
            f"{chain.path}: has {len(rows)} rows, and {run.index.path.name} lists {run.rows}"
        )
    parts = {name: rows[span.start : span.stop].T for name, span in run.spans.items()}
    for name, (iterations, _) in parts.items():
        if (back := np.flatnonzero(~(np.diff(iterations) > 0))).size:
            raise InputError(
                f"{chain.path}, line {chain.lines[run.spans[name][back[0] + 1]][0]}: the iterations"
                f" start again within {name}, so {run.index.path.name} is not this file's index"
            )
    if len({len(span) for span in run.spans.values()}) == 1:
        return pd.DataFrame({name: values for name, (_, values) in parts.items()})
    shared = reduce(np.intersect1d, (iterations for iterations, _ in parts.values()))
    if not len(shared):
        raise InputError(f"{chain.path}: its variables have no iteration in common")
    return pd.DataFrame({name: values[np.isin(at, shared)] for name, (at, values) in parts.items()})
