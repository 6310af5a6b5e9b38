"""A simulation study: which operating models to cross with which estimation models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zoo import files
from zoo.config.data import DATA_KEYS, DATA_PATH_KEYS, DataSource, read_data_source
from zoo.config.models import is_file_reference, load_function
from zoo.config.place import Place
from zoo.config.priors import Priors, read_priors
from zoo.config.recipe import MOST_SCENARIOS, Recipe, read_recipe
from zoo.config.sampling import read_backends, read_sampling
from zoo.config.tomlfile import Table, open_source

MODEL_KEYS = ("operating", "estimation")
KEYS = ("title", *DATA_KEYS, "replicates", "backends", "sampling", "priors", *MODEL_KEYS)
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
    name: str
    function: Callable[..., Any]
    place: Place


@dataclass(frozen=True)
class Study:
    title: str
    checksum: str  # of all that the file says
    data: DataSource
    priors: Priors
    operating: list[OperatingRecipe | OperatingFunction]
    estimation: list[Recipe]
    replicates: int
    backends: list[str]
    sampling: dict[str, Any]


def read_study(source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> Study:
    """`overrides` may hold replicates, backends and any key of [sampling]."""
    table, folder, name = open_source(source, "studies", "study", ("model", *DATA_PATH_KEYS))
    table.only(KEYS)
    asked = Table({key: value for key, value in overrides.items() if value is not None})
    count = table.within("replicates", int, 1, MOST_REPLICATES, 100)
    count = asked.within("replicates", int, 1, MOST_REPLICATES, count)
    backends = read_backends(asked, read_backends(table, ["stan"]))
    rest = {key: value for key, value in asked.values.items() if key not in KEYS}
    priors = read_priors(table.table("priors"))
    operating = [_operating(each, folder) for each in table.tables("operating", MOST_SCENARIOS)]
    estimation = [
        read_recipe(each, priors, folder) for each in table.tables("estimation", MOST_SCENARIOS)
    ]
    names = ([each.name for each in operating], [each.name for each in estimation])
    for key, own in zip(MODEL_KEYS, names, strict=True):
        if not own or len(set(own)) < len(own):
            raise table.error(
                key, f"give one or more models under [[{key}]], each with a name of its own"
            )
    for recipe in estimation:
        if recipe.end is not None:
            raise recipe.place.error(
                "end", "status is judged in the data's last year, so a fit cannot end sooner"
            )
    if count * len(operating) * len(estimation) * len(backends) > MOST_FITS:
        raise table.error("replicates", f"the study has more than the limit of {MOST_FITS:,} fits")
    return Study(
        table.get("title", str, name or "A simulation study"),
        files.digest(table.values),
        read_data_source(table, folder),
        priors,
        operating,
        estimation,
        count,
        backends,
        read_sampling(table.table("sampling"), rest),
    )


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
