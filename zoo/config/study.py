"""A simulation study: which operating models to cross with which estimation models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from zoo import files
from zoo.backends import DEFAULT_BACKENDS
from zoo.backends.records import Sampler
from zoo.config.backends import read_backends
from zoo.config.data import DATA_KEYS, DATA_PATH_KEYS, DataSource, read_data_source
from zoo.config.place import Place
from zoo.config.priors import Priors, read_priors
from zoo.config.recipe import MOST_SCENARIOS, Recipe, read_recipe
from zoo.config.sampling import read_sampling
from zoo.config.tomlfile import Table, open_source
from zoo.config.user_code import is_file_reference, load_function
from zoo.data.sources import Series
from zoo.errors import InputError
from zoo.spec.statements import Spec

MODEL_KEYS = ("operating", "estimation")
KEYS = (
    *("title", *DATA_KEYS, "replicates", "first_converged", "backends", "sampling", "priors"),
    *("shared", "views", *MODEL_KEYS),
)
MOST_REPLICATES, MOST_FITS = 100_000, 200_000


@dataclass(frozen=True)
class OperatingRecipe:
    """A model, with true values for some of its parameters."""

    name: str
    recipe: Recipe
    truth: dict[str, float]
    truth_place: Place


@dataclass(frozen=True)
class OperatingFunction:
    """A user's function that simulates data, and returns them with the true values."""

    name: str
    function: Callable[..., Any]
    place: Place


@dataclass(frozen=True)
class Estimation:
    """An estimation model: a scenario that is fitted to simulated data."""

    recipe: Recipe
    views: dict[str, Mapping[str, Any]]  # through which it sees the data, one after another
    views_place: Place
    operating: list[str]  # that it is fitted to

    @property
    def name(self) -> str:
        return self.recipe.name

    def is_fitted_to(self, operating: str) -> bool:
        return operating in self.operating

    def build(self, series: Series) -> Spec:
        """Its spec for these simulated data, as seen through its views."""
        series = self.recipe.select(series)
        for name, view in self.views.items():
            try:
                series = self.recipe.model.kind.seen(series, view)
            except InputError as error:
                raise self.views_place.error(name, error) from None
        return self.recipe.build(series)


@dataclass(frozen=True)
class Study:
    """A checked simulation study, with only the models that are to run."""

    title: str
    checksum: str  # of all that the file says
    data: DataSource
    priors: Priors
    operating: list[OperatingRecipe | OperatingFunction]
    estimation: list[Estimation]
    replicates: int
    backends: list[Sampler]
    sampling: dict[str, Any]
    first_converged: int | None  # how many fits of each cell count; None for all that finished

    @property
    def cells(self) -> list[tuple[str, Estimation, Sampler]]:
        """Each operating model's name, with an estimation model and a backend."""
        return [
            (truth.name, each, backend)
            for truth in self.operating
            for each in self.estimation
            for backend in self.backends
            if each.is_fitted_to(truth.name)
        ]


def read_study(source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> Study:
    """Read and check a simulation study, or raise InputError.

    `overrides` may hold replicates, backends, operating, estimation and keys of [sampling].
    """
    table, folder, name = open_source(source, "studies", "study", ("model", *DATA_PATH_KEYS))
    table.only(KEYS)
    asked = Table({key: value for key, value in overrides.items() if value is not None})
    count = table.within("replicates", int, 1, MOST_REPLICATES, 100)
    count = asked.within("replicates", int, 1, MOST_REPLICATES, count)
    backends = read_backends(table, DEFAULT_BACKENDS[:1], folder)
    backends = read_backends(asked) if "backends" in asked else backends
    rest = {key: value for key, value in asked.values.items() if key not in KEYS}
    priors = read_priors(table.table("priors"))
    operating = [_operating(each, folder) for each in _models(table, "operating")]
    truths = [each.name for each in operating]
    views = table.table("views")
    estimation = [
        _estimation(each, views, truths, priors, folder) for each in _models(table, "estimation")
    ]
    chosen = {}
    for key, names in zip(MODEL_KEYS, (truths, [each.name for each in estimation]), strict=True):
        if not names or len(set(names)) < len(names):
            raise table.error(
                key, f"give one or more models under [[{key}]], each with a name of its own"
            )
        chosen[key] = asked.choices(key, f"{key} model", names, names)
    estimation = [
        each
        for each in estimation
        if each.name in chosen["estimation"] and any(map(each.is_fitted_to, chosen["operating"]))
    ]
    if not estimation:
        raise InputError("estimation: none of those is fitted to the operating models chosen")
    study = Study(
        table.get("title", str, name or "A simulation study"),
        files.digest(table.values),
        read_data_source(table, folder),
        priors,
        [each for each in operating if each.name in chosen["operating"]],
        estimation,
        count,
        backends,
        read_sampling(table.table("sampling"), rest),
        table.within("first_converged", int, 1, MOST_REPLICATES, None),
    )
    if count * len(study.cells) > MOST_FITS:
        raise table.error("replicates", f"the study has more than the limit of {MOST_FITS:,} fits")
    return study


def _models(table: Table, key: str) -> list[Table]:
    """The tables under [[KEY]], each filled in from [shared] and [shared.KEY]."""
    shared = table.table("shared")
    for_all = {name: value for name, value in shared.values.items() if name not in MODEL_KEYS}
    base = _merged(for_all, shared.table(key).values)
    return [
        each if "function" in each else replace(each, values=_merged(base, each.values))
        for each in table.tables(key, MOST_SCENARIOS)
    ]


def _merged(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """`own` laid over `base`. A table in both, such as `priors`, is merged key by key."""
    both = (key for key in own if isinstance(own[key], dict) and isinstance(base.get(key), dict))
    return {**base, **own, **{key: base[key] | own[key] for key in both}}


def _estimation(
    table: Table, views: Table, operating: list[str], priors: Priors, folder: Path
) -> Estimation:
    recipe = read_recipe(table, priors, folder, besides=["sees", "operating"])
    if recipe.end is not None:
        raise table.error(
            "end", "status is judged in the data's last year, so a fit cannot end sooner"
        )
    seen = {
        name: views.table(name).values for name in table.choices("sees", "view", views.values, ())
    }
    fitted_to = table.choices("operating", "operating model", operating, operating)
    return Estimation(recipe, seen, views.place, fitted_to)


def _operating(table: Table, folder: Path) -> OperatingRecipe | OperatingFunction:
    if "function" not in table:
        recipe = read_recipe(table, Priors(), folder, besides=["truth"])
        truth = table.table("truth")
        values = {name: truth.get(name, float) for name in truth.values}
        return OperatingRecipe(recipe.name, recipe, values, truth.place)
    table.only(["name", "function"])
    function = table.values["function"]
    if not callable(function):
        if not is_file_reference(table.get("function", str)):
            raise table.error("function", "write it as FILE.py:NAME")
        function = load_function(function, folder)
    return OperatingFunction(table.get("name", str, function.__name__), function, table.place)
