"""A survey: one comparison, to be made on each stock of a table of many."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.config.comparison import Comparison, Request, read_outline
from zoo.config.remedies import setting_flags
from zoo.config.tomlfile import shipped_names
from zoo.data.dataset import Dataset
from zoo.errors import InputError
from zoo.models.kinds import TableKind


@dataclass(frozen=True)
class Survey:
    """A checked survey, with a comparison for each stock."""

    name: str
    title: str
    identity: str  # the same for the same command, even once its files are edited
    credit: str
    stocks: dict[str, Comparison | str]  # or why the stock's data cannot be read
    alone: str  # the command for the first stock's full report

    @property
    def first(self) -> Comparison:
        """The first readable stock's comparison. All have its scenarios, backends and settings."""
        return next(each for each in self.stocks.values() if isinstance(each, Comparison))


def read_survey(source: Any, request: Request, chosen: Sequence[str] | None = None) -> Survey:
    """Read a survey of the `chosen` stocks, or of all. `source` is a comparison, or else data."""
    request = replace(_with_source(request, source), stocks=None)
    outline = read_outline(request)
    for each in (each for each in outline.recipes if isinstance(each.model.kind, TableKind)):
        raise InputError(
            f"the model {each.model.name} fits several stocks together, and a survey fits them one"
            " by one; use `zoo compare`"
        )
    table = outline.data.open_stocks()
    if chosen is None and outline.data.stock is None:
        chosen = outline.data.stocks
    if chosen is None and outline.data.stock is not None:
        chosen = [outline.data.stock]
    if chosen is not None and not chosen:
        raise InputError("stocks: the list is empty")
    names = table.names if chosen is None else [table.find(name) for name in chosen]
    stocks: dict[str, Dataset | str] = {}
    for name in names:
        try:
            stocks[name] = table.open(name)
        except InputError as error:
            stocks[name] = str(error)
    readable = [each for each in stocks.values() if isinstance(each, Dataset)]
    if not readable:
        raise InputError(f"no stock can be read. {names[0]}: {stocks[names[0]]}")
    outline.check_stock_priors(readable)
    comparison = outline.on(readable[0])
    model = comparison.recipes[0].name
    in_memory = isinstance(outline.data.source, pd.DataFrame)
    return Survey(
        f"{outline.name or f'{Path(table.name).stem}-{model}'}-survey",
        outline.title or outline.name or f"{model} on {table.name}",
        files.digest(comparison.identity, chosen, in_memory and [d.checksum for d in readable]),
        f"{table.name}. {table.credit}",
        {
            name: each if isinstance(each, str) else outline.on(each)
            for name, each in stocks.items()
        },
        _command(request, readable[0].stock),
    )


def _with_source(request: Request, source: Any) -> Request:
    is_shipped = isinstance(source, str) and source in shipped_names("comparisons")
    is_file = isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml"
    if is_shipped or is_file or isinstance(source, Mapping):
        return replace(request, source=source)
    if request.data is not None:
        raise InputError("the data are given twice; --data goes only with a comparison file")
    return replace(request, data=source)


def _command(request: Request, stock: str) -> str:
    """The `zoo compare` command for one stock, or a Python call if no flag can say it."""
    given = {
        key: value
        for key, value in vars(request).items()
        if value is not None and value is not False
    }
    given |= given.pop("sampling") | ({"stock": stock} if stock else {})
    given = {key: str(value) if isinstance(value, Path) else value for key, value in given.items()}
    columns = given.pop("columns", None)
    settings = [given.pop(key, {}) for key in ("priors", "options") if request.command_line]
    given.pop("command_line", None)
    plain = {key: v for key, v in given.items() if isinstance(v, str | int | float | list | tuple)}
    if len(plain) < len(given):
        written = (f"{key}={plain[key]!r}" if key in plain else f"{key}=..." for key in given)
        roles = f", columns={dict(columns)!r}" if columns else ""
        return f"zoo.compare({', '.join(written).replace('source=', '', 1)}{roles})"
    words = ["zoo", "compare", *([plain.pop("source")] if "source" in plain else [])]
    for key, value in plain.items():
        text = ",".join(value) if isinstance(value, list | tuple) else value
        flag = f"--{key.replace('_', '-')}"
        words.append(flag if value is True else f"{flag}={text}")
    words += [f"--columns={header}={role}" for header, role in (columns or {}).items()]
    return " ".join([shlex.join(map(str, words)), *(setting_flags(*settings) if settings else ())])
