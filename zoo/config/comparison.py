"""A comparison: which scenarios to fit to which data, with which backends."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.analysis.averaging import METHODS
from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.config.models import find_model
from zoo.config.priors import read_prior
from zoo.config.recipe import Recipe, read_recipe
from zoo.config.tomlfile import Table, open_source
from zoo.data.gears import GearCatches
from zoo.data.sources import JABBA_TABLES, Dataset, open_data, open_jabba
from zoo.errors import InputError, unknown

KEYS = ("title", "data", "decimal", "backends", "sampling", "priors", "scenarios")
SECTIONS = ("projection", "averaging", "checks")
MOST_SCENARIOS = 200
SAMPLING = {
    "chains": (int, 1, 64),
    "warmup": (int, 1, 1_000_000),
    "draws": (int, 4, 1_000_000),
    "seed": (int, 0, 2**63 - 1),
    "thin": (int, 1, 100_000),
    "target_accept": (float, 0.1, 0.9999),
    "max_depth": (int, 1, 20),
    "time_limit": (float, 0.1, 10_000_000),
}


@dataclass(frozen=True)
class Request:
    """A comparison by name, path or contents, and what the caller overrides in it."""

    source: str | Path | Mapping[str, Any] | None = None
    data: str | Path | pd.DataFrame | None = None
    model: str | Callable[..., Any] | None = None
    backends: Sequence[str] | None = None
    scenarios: Sequence[str] | None = None
    sampling: Mapping[str, Any] = field(default_factory=dict)
    decimal: str | None = None


@dataclass(frozen=True)
class Projection:
    years: int
    fractions: list[float]
    catches: list[float]


@dataclass(frozen=True)
class Averaging:
    name: str
    scenarios: list[str]
    method: str
    table: Table


@dataclass(frozen=True)
class Comparison:
    name: str
    title: str
    identity: str  # the same for the same command, even once its files are edited
    table: Table
    data: Dataset
    recipes: list[Recipe]  # all that the file holds
    backends: dict[str, list[str]]  # for each scenario that is to run
    sampling: dict[str, Any]  # only what the user has set
    projection: Projection | None
    averages: list[Averaging]
    peels: int


def read_comparison(request: Request) -> Comparison:
    table, folder, name = open_source(request.source, "comparisons", "comparison")
    table.only([*KEYS, *SECTIONS])
    model = None if request.model is None else find_model(request.model)
    priors = table.table("priors")
    for parameter in priors.values:
        read_prior(priors, parameter)
    sampling = read_sampling(table.table("sampling")) | read_sampling(Table(request.sampling))
    recipes = [
        read_recipe(each, priors, folder, model)
        for each in table.tables("scenarios", MOST_SCENARIOS)
    ]
    if name and not recipes and model is None:
        raise table.error("", "there is no scenario; add one under [[scenarios]], with its model")
    first = recipes[0].model if recipes else model or find_model("schaefer")
    data = read_data(table, folder, request, None if name else first.example_data)
    if not recipes:
        default = (
            find_model("mhi") if model is None and isinstance(data.series, GearCatches) else first
        )
        recipes = [read_recipe(Table({}, data.name), priors, folder, default)]
    backends = _backends(table, recipes, request)
    name = name or f"{Path(data.name).stem}-{recipes[0].name}"
    return Comparison(
        name,
        table.get("title", str, name if table.source else f"{recipes[0].name} on {data.name}"),
        _identity(request, data),
        table,
        data,
        recipes,
        backends,
        sampling,
        _projection(table.table("projection")) if "projection" in table else None,
        _averages(table, recipes, backends),
        _peels(table.table("checks")),
    )


def read_sampling(table: Table) -> dict[str, Any]:
    table.only(SAMPLING)
    return {key: table.within(key, *SAMPLING[key]) for key in table.values}


def read_backends(table: Table, default: Sequence[str] = DEFAULT_BACKENDS) -> list[str]:
    names: list[str] = table.list_of("backends", str, list(default))
    for name in names:
        if name not in BACKENDS:
            raise table.error("backends", unknown("backend", name, BACKENDS))
    return names


def read_data(table: Table, folder: Path, request: Request, default: str | None) -> Dataset:
    decimal = request.decimal or table.choice("decimal", ".,", None)
    if request.data is not None:
        return open_data(request.data, decimal=decimal)
    written = table.values.get("data")
    if isinstance(written, pd.DataFrame | Path):
        return open_data(written, decimal=decimal)
    if isinstance(written, dict):
        parts = table.table("data")
        parts.only(JABBA_TABLES)
        names = [parts.get("catch", str), parts.get("cpue", str), parts.get("se", str, None)]
        return open_jabba([folder / name for name in names if name], decimal)
    name = table.get("data", str, default) if default else table.get("data", str)
    try:
        return open_data(name, folder, decimal)
    except InputError as error:
        raise (table.error("data", error) if "no such file" in str(error) else error) from None


def _backends(table: Table, recipes: list[Recipe], request: Request) -> dict[str, list[str]]:
    names = [recipe.name for recipe in recipes]
    for place, recipe in enumerate(recipes):
        if recipe.name.casefold() in (name.casefold() for name in names[:place]):
            cause = f"another scenario is also named {recipe.name!r}"
            if "name" not in recipe.table:
                cause += "; one with no name takes that of the model it runs, so give each a name"
            raise recipe.table.error("name", cause)
    for name in request.scenarios or ():
        if name not in names:
            raise InputError(f"scenarios: {unknown('scenario', name, names)}")
    shared = read_backends(table)
    asked = (
        None
        if request.backends is None
        else read_backends(Table({"backends": list(request.backends)}))
    )
    own = {recipe.name: read_backends(recipe.table, shared) for recipe in recipes}
    return {name: asked or own[name] for name in names if name in (request.scenarios or names)}


def _projection(table: Table) -> Projection:
    table.only(["years", "catch_fractions", "catches"])
    catches = table.list_of("catches", float, [])
    fractions = table.list_of(
        "catch_fractions", float, [] if catches else [0.6, 0.8, 1.0, 1.2, 1.4]
    )
    for key, levels in (("catches", catches), ("catch_fractions", fractions)):
        if len(levels) > 50 or not all(0 <= level < 1e30 for level in levels):
            raise table.error(key, "give at most 50 levels, none of them negative")
    return Projection(table.within("years", int, 1, 1000, 10), fractions, catches)


def _averages(
    table: Table, recipes: list[Recipe], backends: dict[str, list[str]]
) -> list[Averaging]:
    """One under [averaging], or several under [[averaging]]."""
    is_single = isinstance(table.values.get("averaging"), dict)
    averages: list[Averaging] = []
    for each in (
        [table.table("averaging")] if is_single else table.tables("averaging", MOST_SCENARIOS)
    ):
        if average := _averaging(each, recipes, backends):
            if any(average.name.casefold() == other.name.casefold() for other in averages):
                raise each.error("name", f"another average is also named {average.name!r}")
            averages.append(average)
    return averages


def _averaging(
    table: Table, recipes: list[Recipe], backends: dict[str, list[str]]
) -> Averaging | None:
    """None where fewer than all of its scenarios were asked for."""
    table.only(["name", "scenarios", "weights"])
    names = [recipe.name for recipe in recipes]
    members, name = table.list_of("scenarios", str, names), table.get("name", str, "average")
    for member in members:
        if member not in names:
            raise table.error("scenarios", unknown("scenario", member, names))
    if len(members) < 2:
        raise table.error("scenarios", "an average needs two scenarios or more")
    if not name.strip() or name.casefold() in (each.casefold() for each in names):
        raise table.error("name", f"the average needs a name of its own, not {name!r}")
    method = table.choice("weights", METHODS, "posterior")
    if not all(member in backends for member in members):
        return None
    if method == "akaike" and not all(
        any(BACKENDS[b].method == "optimum" for b in backends[m]) for m in members
    ):
        raise table.error("weights", "Akaike weights need laplace among the backends")
    return Averaging(name, members, method, table)


def _peels(table: Table) -> int:
    table.only(["peels"])
    return int(table.within("peels", int, 0, 30, 0))


def _identity(request: Request, data: Dataset) -> str:
    def identify(item: object) -> object:
        if isinstance(item, pd.DataFrame):
            return data.checksum
        if isinstance(item, Mapping):
            return {key: identify(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [identify(each) for each in item]
        return getattr(item, "__name__", str(item))

    def located(item: object) -> object:
        is_file = isinstance(item, str | Path) and Path(item).is_file()
        return str(Path(str(item)).resolve()) if is_file else identify(item)

    sampling = sorted(
        (key, value) for key, value in request.sampling.items() if key != "time_limit"
    )
    rest = identify([request.model, request.backends, request.scenarios])
    return files.digest(located(request.source), located(request.data), rest, sampling)
