"""A comparison: which scenarios to fit to which data, with which backends.

`read_outline` checks the file in one pass and opens no data. `Outline.on` then joins it to data.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from zoo import files
from zoo.analysis.variables import DEFAULT_LEVEL
from zoo.backends.records import Sampler
from zoo.config.averaging import Averaging, averages_to_run, read_averages
from zoo.config.backends import read_backends
from zoo.config.data import DATA_KEYS, DATA_PATH_KEYS, DataSource, read_data_source
from zoo.config.models import ModelSource, find_model
from zoo.config.place import Place
from zoo.config.priors import Priors, read_priors
from zoo.config.projection import Projection, read_projection
from zoo.config.recipe import MOST_SCENARIOS, Recipe, read_recipe
from zoo.config.sampling import read_sampling
from zoo.config.tomlfile import Table, open_source
from zoo.data.dataset import Dataset, Hints
from zoo.errors import InputError, unknown
from zoo.models.kinds import DEFAULT_KIND, TableKind, kind_of
from zoo.models.production.priors import missing_prior_notes, stock_priors

KEYS = ("title", *DATA_KEYS, "stocks", "backends", "stock_priors", "interval")
SECTIONS = "sampling priors scenarios every_scenario projection averaging checks grouping".split()


@dataclass(frozen=True)
class Request:
    """A comparison by name, path or contents, and what the caller overrides in it."""

    source: str | Path | Mapping[str, Any] | None = None
    data: str | Path | pd.DataFrame | None = None
    model: str | Callable[..., Any] | None = None
    backends: Sequence[str | Callable[..., Any]] | None = None
    scenarios: Sequence[str] | None = None
    sampling: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    decimal: str | None = None
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    stock: str | None = None
    stocks: Sequence[str] | None = None  # for a model of several
    encoding: str | None = None
    stock_priors: bool = False
    priors: Mapping[str, Any] | None = None  # in place of any that the comparison gives
    options: Mapping[str, Any] | None = None  # likewise, any other key of every scenario
    command_line: bool = False  # whether advice is to be given as flags, or as arguments


@dataclass(frozen=True)
class Checks:
    """What [checks] asks for: years to peel off, one at a time, and refits for sensitivity."""

    peels: int
    place: Place
    sensitivity: bool = False


@dataclass(frozen=True)
class Comparison:
    """A checked comparison with its data open, ready to be planned and run."""

    name: str
    title: str
    identity: str  # the same for the same command, even once its files are edited
    data: Dataset
    priors: Priors  # those that the scenarios share
    recipes: list[Recipe]  # all that the file holds
    backends: dict[str, list[Sampler]]  # for each scenario that is to run
    sampling: dict[str, Any]  # only what the user has set
    projection: Projection | None
    averages: list[Averaging]
    checks: Checks
    interval: float
    request: Request
    written_sampling: list[str]  # the keys of [sampling] that the caller has not overridden

    @property
    def samplers(self) -> list[Sampler]:
        """The backends of every scenario in turn."""
        return [each for own in self.backends.values() for each in own]


@dataclass(frozen=True)
class Outline:
    """A checked comparison whose data are not yet open. With no recipes, they choose the model."""

    request: Request
    name: str
    title: str | None
    data: DataSource
    priors: Priors
    recipes: list[Recipe]
    backends: list[Sampler]  # the caller's or else the file's, for a scenario with none of its own
    sampling: dict[str, Any]
    projection: Projection | None
    averages: list[Averaging]
    checks: Checks
    interval: float
    stock_priors: bool  # whether to take priors from CMSY's second file

    def open_data(self) -> Dataset:
        """The data that it names, or else the simulated example for its first model."""
        kind = self.recipes[0].model.kind if self.recipes else DEFAULT_KIND
        if isinstance(kind, TableKind):
            if self.stock_priors:
                raise InputError("stock_priors: a model of several stocks writes its own priors")
            return self.data.open_together(kind.example)
        data = self.data.open(kind.example)
        self.check_stock_priors([data])
        return data

    def check_stock_priors(self, stocks: Sequence[Dataset]) -> None:
        """Refuse `stock_priors` if none of these stocks has any."""
        if self.stock_priors and all(each.hints == Hints() for each in stocks):
            raise InputError(
                f"{stocks[0].name}: gives no stock priors. They come from the second of CMSY's pair"
                " of files: Resilience or r.low and r.hi, and stb.low and stb.hi"
            )

    def on(self, data: Dataset) -> Comparison:
        """The comparison of these data. A survey makes one for each stock."""
        recipes = self.recipes or [
            Recipe.plain(find_model(kind_of(data.series).default_model), self.priors, data.name)
        ]
        if self.request.options:
            recipes = [_with_options(each, self.request.options) for each in recipes]
        if self.stock_priors:
            recipes = [with_stock_priors(each, data.hints) for each in recipes]
            data = replace(data, notes=[*data.notes, *missing_prior_notes(data.hints)])
        backends, first = self._backends_to_run(recipes), recipes[0].name
        return Comparison(
            self.name or f"{data.stem}-{first}",
            self.title or self.name or f"{first} on {data.name}",
            _identity(self.request, data),
            data,
            self.priors,
            recipes,
            backends,
            self.sampling,
            self.projection,
            averages_to_run(self.averages, backends),
            self.checks,
            self.interval,
            self.request,
            [key for key in self.sampling if key not in self.request.sampling],
        )

    def _backends_to_run(self, recipes: list[Recipe]) -> dict[str, list[Sampler]]:
        names, overridden = [each.name for each in recipes], self.request.backends is not None
        for name in self.request.scenarios or ():
            if name not in names:
                raise InputError(f"scenarios: {unknown('scenario', name, names)}")
        return {
            each.name: self.backends if overridden else each.backends or self.backends
            for each in recipes
            if each.name in (self.request.scenarios or names)
        }


def _with_options(recipe: Recipe, options: Mapping[str, Any]) -> Recipe:
    """The recipe with the caller's keys. A fault in one of them is not the file's."""
    given = Table({"options": options}).table("options")
    for key in (key for key in ("name", "model", "priors", "backends") if key in given):
        raise given.error(key, "cannot be set as an option")
    return replace(recipe.changed({}, options), place=recipe.place.overridden(given.place))


def with_stock_priors(recipe: Recipe, hints: Hints) -> Recipe:
    """The recipe with the priors of CMSY's second file, for what it leaves at the default."""
    own = recipe.priors
    added = stock_priors(hints, [*recipe.shared_priors.by_name, *own.by_name, *recipe.options])
    return replace(recipe, priors=replace(own, by_name={**added, **own.by_name}))


def read_comparison(request: Request) -> Comparison:
    """Read and check a comparison and its data, or raise InputError."""
    outline = read_outline(request)
    return outline.on(outline.open_data())


def read_outline(request: Request) -> Outline:
    """Read and check a comparison, and leave its data unopened."""
    paths = ("model", *DATA_PATH_KEYS)
    table, folder, name = open_source(request.source, "comparisons", "comparison", paths)
    table.only([*KEYS, *SECTIONS])
    table = _with_priors(table, request.priors) if request.priors else table
    model = None if request.model is None else find_model(request.model)
    priors = read_priors(table.table("priors"))
    sampling = read_sampling(table.table("sampling"), request.sampling)
    recipes = _read_recipes(table, priors, folder, model)
    if name and not recipes:
        raise table.error("", "there is no scenario; add one under [[scenarios]], with its model")
    given = {key: getattr(request, key) for key in (*DATA_KEYS, "stocks")}
    data = read_data_source(table, folder, given)
    data = data.for_models(each.model for each in recipes)
    if name and data.source is None:
        raise table.error("", "data is missing")
    backends = read_backends(table, folder=folder)
    if request.backends is not None:
        backends = read_backends(Table({"backends": list(request.backends)}))
    return Outline(
        request,
        name,
        table.get("title", str, None),
        data,
        priors,
        recipes,
        backends,
        sampling,
        read_projection(table.table("projection")) if "projection" in table else None,
        read_averages(table, [each.name for each in recipes]),
        _read_checks(table.table("checks")),
        table.within("interval", float, 0.1, 0.999, DEFAULT_LEVEL),
        table.get("stock_priors", bool, False) or request.stock_priors,
    )


def _with_priors(table: Table, priors: Mapping[str, Any]) -> Table:
    """The comparison with these priors shared, and with no scenario's own for the same names."""
    read_priors(Table({"priors": priors}).table("priors"))  # a fault in them is not the file's
    scenarios = [
        {**each.values, "priors": {k: v for k, v in own.values.items() if k not in priors}}
        for each in table.tables("scenarios", MOST_SCENARIOS)
        for own in [each.table("priors")]
    ]
    shared = {**table.table("priors").values, **priors}
    return replace(table, values={**table.values, "priors": shared, "scenarios": scenarios})


def _read_recipes(
    table: Table, priors: Priors, folder: Path, model: ModelSource | None
) -> list[Recipe]:
    recipes: list[Recipe] = []
    shared = table.table("every_scenario")
    for key in (key for key in ("name", "priors") if key in shared):
        raise shared.error(key, "cannot be shared here; priors are shared under [priors]")
    for each in table.tables("scenarios", MOST_SCENARIOS):
        recipe = read_recipe(each.inheriting(shared), priors, folder, model)
        if any(recipe.name.casefold() == other.name.casefold() for other in recipes):
            cause = f"another scenario is also named {recipe.name!r}"
            if "name" not in each:
                cause += "; one with no name takes that of the model it runs, so give each a name"
            raise each.error("name", cause)
        recipes.append(recipe)
    return [Recipe.plain(model, priors)] if model and not recipes else recipes


def _read_checks(table: Table) -> Checks:
    table.only(["peels", "sensitivity"])
    peels = table.within("peels", int, 0, 30, 0)
    return Checks(peels, table.place, table.get("sensitivity", bool, False))


def _identity(request: Request, data: Dataset) -> str:
    """A checksum of the request, which tells whether an output folder is the same command's."""

    def identify(item: object) -> object:
        if isinstance(item, pd.DataFrame):
            return data.checksum
        if isinstance(item, Mapping):
            return {key: identify(value) for key, value in item.items()}
        if isinstance(item, list | tuple):
            return [identify(each) for each in item]
        return getattr(getattr(item, "func", item), "__name__", str(item))

    def located(item: object) -> object:
        is_file = isinstance(item, str | Path) and Path(item).is_file()
        return str(Path(str(item)).resolve()) if is_file else identify(item)

    sampling = sorted(
        (key, value) for key, value in request.sampling.items() if key != "time_limit"
    )
    rest = identify([request.model, request.backends, request.scenarios])
    chosen = [each for each in (request.sheet, request.stock, request.stock_priors) if each]
    chosen += [repr(each) for each in (request.priors, request.options, request.stocks) if each]
    return files.digest(located(request.source), located(request.data), rest, sampling, *chosen)
