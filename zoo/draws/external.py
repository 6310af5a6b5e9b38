"""Draws made elsewhere: netCDF, a CSV of chains and draws, CmdStan's CSV files, or CODA."""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from zoo.backends.stan import STATISTICS
from zoo.data.text import read_text
from zoo.draws.naming import canonical
from zoo.errors import InputError
from zoo.spec.statements import Array
from zoo.store.netcdf import variables_of

LARGEST_FILE = 2**30
MOST_VALUES = 200_000_000
CHAIN = ("chain", ".chain", "chain__")
DRAW = ("draw", ".iteration", "iteration", "iter", "iter__", ".draw", "draw__")
LOG_LIKELIHOOD = ("log_lik", "loglik", "log_likelihood", "logLik")


@dataclass
class Source:
    """Columns of draws, each as (chain, draw), under names such as B[1]."""

    kind: str
    columns: dict[str, Array]
    stats: dict[str, Array] = field(default_factory=dict)
    log_likelihood: Array | None = None  # (chain, draw, point)
    max_depth: int | None = None


def read_source(path: Path) -> Source:
    if path.is_dir():
        entries = sorted(
            (p for p in path.iterdir() if p.is_file()), key=lambda p: (len(p.name), p.name)
        )
        index = [p for p in entries if p.name.lower().endswith(("index.txt", ".ind"))]
        tables = [p for p in entries if p.suffix.lower() == ".csv"]
        if not (index or tables):
            raise InputError(f"{path}: holds neither CmdStan's CSV files nor CODA files")
        source = _from_coda(index, entries) if index else _from_cmdstan(tables)
    elif _signature(path).startswith((b"\x89HDF", b"CDF")):
        source = _from_netcdf(path)
    else:
        source = _from_table(path)
    terms = [name for name in source.columns if name.split("[")[0] in LOG_LIKELIHOOD]
    if len(terms) > 1:
        source.log_likelihood = np.stack([source.columns.pop(name) for name in terms], axis=-1)
    if not source.columns or not next(iter(source.columns.values())).size:
        raise InputError(f"{path}: holds no draws of any variable")
    return source


def _signature(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _from_netcdf(path: Path) -> Source:
    try:
        with xr.open_datatree(path, decode_times=False, decode_timedelta=False) as tree:
            nodes = {"posterior": tree, **tree.children}
            wanted = {
                n: nodes[n].to_dataset()
                for n in ("posterior", "sample_stats", "log_likelihood")
                if n in nodes
            }
            if not {"chain", "draw"} <= set(wanted["posterior"].dims):
                raise InputError(
                    f"{path}: has no posterior group with the dimensions chain and draw"
                )
            if (
                sum(array.size for group in wanted.values() for array in group.values())
                > MOST_VALUES
            ):
                raise InputError(f"{path}: holds more than the limit of {MOST_VALUES:,} numbers")
            groups = {name: variables_of(group.load()) for name, group in wanted.items()}
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: is not a readable netCDF file ({error})") from None
    shape = (wanted["posterior"].sizes["chain"], wanted["posterior"].sizes["draw"])
    groups = {
        g: {n: v for n, v in each.items() if v.values.shape[:2] == shape}
        for g, each in groups.items()
    }
    columns = {
        canonical(entry): each.values[..., place].astype(float)
        for name, each in groups["posterior"].items()
        for place, entry in enumerate(each.entry_names(name))
    }
    stats = {
        name: each.values[..., 0]
        for name, each in groups.get("sample_stats", {}).items()
        if name in STATISTICS
    }
    terms = [each.values for each in groups.get("log_likelihood", {}).values()]
    return Source("netCDF", columns, stats, np.concatenate(terms, axis=-1) if terms else None)


def _numbers(path: Path) -> tuple[pd.DataFrame, str]:
    """A CSV of numbers, indexed by its line numbers; and its comments."""
    lines = list(enumerate(read_text(path, LARGEST_FILE).split("\n"), 1))
    comments = "\n".join(line for _, line in lines if line.startswith("#"))
    kept = [(n, line) for n, line in lines if line.strip(' \t,;"') and not line.startswith("#")]
    titles = next(
        (n for n, (_, line) in enumerate(kept[:20]) if re.search(r"(?i)\bchain|lp__", line)), 0
    )
    if len(kept := kept[titles:]) < 2:
        raise InputError(f"{path}: holds no draws")
    # R writes theta[1,2] unquoted at times, and a comma there does not end the name.
    unquoted = re.sub(r"\[[^\]]*\]", lambda inside: inside[0].replace(",", "\x1f"), kept[0][1])
    delimiter = (
        max((",", ";", "\t", "|"), key=unquoted.count) if re.search("[,;\t|]", unquoted) else r"\s+"
    )
    body = "\n".join(line for _, line in kept[1:])
    decimal = (
        ","
        if delimiter != "," and re.search(r"\d,\d", body) and not re.search(r"\d\.\d", body)
        else "."
    )
    options = {"sep": delimiter, "header": None, "skipinitialspace": True}
    try:
        header = pd.read_csv(
            io.StringIO(unquoted), dtype=str, keep_default_na=False, **options
        ).iloc[0]
        table = pd.read_csv(
            io.StringIO(body),
            decimal=decimal,
            low_memory=False,
            **options,
        )
    except ValueError as error:
        raise InputError(
            f"{path}: is not a table with rows of one length ({str(error).strip()})"
        ) from None
    names = [canonical(name.replace("\x1f", ",")) for name in header]
    if table.shape[1] == len(names) + 1:  # R's row names, or a delimiter at the end of each row
        names = [*names, ""] if table.iloc[:, -1].isna().all() else ["", *names]
    if table.shape != (len(kept) - 1, len(names)):
        raise InputError(
            f"{path}, line {kept[1][0]}: has {table.shape[1]} cells, and the header has"
            f" {len(names)}"
        )
    table = (
        table.set_axis(names, axis=1)
        .set_axis([n for n, _ in kept[1:]])
        .drop(columns="", errors="ignore")
    )
    if table.columns.duplicated().any():
        raise InputError(
            f"{path}, header: two columns are both {table.columns[table.columns.duplicated()][0]}"
        )
    for name in table.columns:
        if name.casefold() in CHAIN and table[name].notna().all():
            continue
        numbers = table[name]
        if not pd.api.types.is_numeric_dtype(numbers):
            numbers = pd.to_numeric(
                numbers.astype(str).str.strip().str.replace(decimal, "."), errors="coerce"
            )
        if numbers.isna().all() and name.casefold() not in CHAIN + DRAW:
            table = table.drop(columns=name)  # labels or remarks, and no variable
            continue
        if numbers.isna().any():
            line = numbers.isna().idxmax()
            cause = (
                "the value is missing"
                if pd.isna(table[name][line])
                else f"{table[name][line]!r} is not a number"
            )
            raise InputError(f"{path}, line {line}, column {name!r}: {cause}")
        if numbers.dtype != table[name].dtype:
            table[name] = numbers
    return table, comments


def _from_chains(kind: str, where: Path, chains: list[pd.DataFrame]) -> Source:
    if len({len(each) for each in chains}) > 1:
        raise InputError(
            f"{where}: the chains differ in length:"
            f" {', '.join(str(len(each)) for each in chains[:12])}"
        )
    if any(list(each.columns) != list(chains[0].columns) for each in chains):
        raise InputError(f"{where}: the chains do not all have the same variables")
    table = np.stack([each.to_numpy(float) for each in chains])
    columns = {str(name): table[..., place] for place, name in enumerate(chains[0].columns)}
    stats = {
        name: columns.pop(own)
        for name, stan in STATISTICS.items()
        for own in {stan, "diverging"} & set(columns)
        if own in (stan, name)
    }
    return Source(
        kind, {name: each for name, each in columns.items() if not name.endswith("__")}, stats
    )


def _from_table(path: Path) -> Source:
    table, _ = _numbers(path)
    by_fold = {name.casefold(): name for name in table.columns}
    chain, draw = ([by_fold[word] for word in words if word in by_fold] for words in (CHAIN, DRAW))
    if not (chain and draw):
        raise InputError(
            f"{path}, header: the column {'draw' if chain else 'chain'!r} is missing; for CmdStan's"
            " files, name their folder"
        )
    if (repeated := table.duplicated([chain[0], draw[0]])).any():
        raise InputError(f"{path}, line {repeated.idxmax()}: this chain and draw are repeated")
    groups = table.sort_values(draw[0], kind="stable").groupby(chain[0])
    return _from_chains("CSV", path, [each.drop(columns=chain + draw) for _, each in groups])


def _from_cmdstan(paths: list[Path]) -> Source:
    chains, depth = [], None
    for path in paths:
        table, comments = _numbers(path)
        if "lp__" not in table:
            raise InputError(f"{path}, header: has no column lp__, so it is not CmdStan's output")
        setting = dict(re.findall(r"(\w+) ?= ?(\w+)", comments))
        if setting.get("save_warmup") in ("1", "true"):
            warmup = int(setting.get("num_warmup", setting.get("warmup", 0)))
            table = table.iloc[-(-warmup // int(setting.get("thin", 1))) :]
        depth = int(setting["max_depth"]) if setting.get("max_depth", "").isdigit() else None
        chains.append(table)
    source = _from_chains("CmdStan CSV", paths[0].parent, chains)
    source.max_depth = depth
    return source


def _from_coda(indices: list[Path], entries: list[Path]) -> Source:
    def rows(path: Path) -> list[tuple[int, list[str]]]:
        lines = enumerate(read_text(path, LARGEST_FILE).split("\n"), 1)
        return [(number, line.split()) for number, line in lines if line.strip()]

    index = indices[0]
    if any(rows(other) != rows(index) for other in indices[1:]):
        raise InputError(
            f"{index.parent}: holds several different CODA index files; keep one run in a folder"
        )
    spans = {}
    for number, fields in rows(index):
        if len(fields) < 3 or not all(each.isdecimal() for each in fields[-2:]):
            raise InputError(f"{index}, line {number}: expected a name, and its first and last row")
        spans[canonical("".join(fields[:-2]).strip('"'))] = (int(fields[-2]) - 1, int(fields[-1]))
    chains = []
    for path in (
        p for p in entries if p not in indices and re.search(r"(\d\.txt|\.out)$", p.name.lower())
    ):
        values = []
        for number, fields in rows(path):
            try:
                _, value = map(float, fields)
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: expected an iteration and a value"
                ) from None
            values.append(value)
        columns = {name: values[start:end] for name, (start, end) in spans.items()}
        if (
            any(end > len(values) for _, end in spans.values())
            or len({len(each) for each in columns.values()}) != 1
        ):
            raise InputError(
                f"{path}: does not hold equally many draws of each variable in {index.name}"
            )
        chains.append(pd.DataFrame(columns))
    if not chains:
        raise InputError(f"{index.parent}: has an index but no chain files, such as CODAchain1.txt")
    return _from_chains("CODA", index.parent, chains)
