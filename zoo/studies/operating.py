"""Operating models: whatever yields catch, indices and the true values behind them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.config.models import blaming, is_file_reference, load_function
from zoo.config.priors import Priors
from zoo.config.recipe import read_recipe
from zoo.config.tomlfile import Table
from zoo.data.sources import Series, open_data
from zoo.errors import InputError, unknown
from zoo.spec.roles import STATUS, YIELD
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Parameter

QUANTITIES = (YIELD, *STATUS)  # the last two in the last year


@dataclass(frozen=True)
class Operating:
    name: str
    generate: Callable[[np.random.Generator], tuple[Series, dict[str, float]]]


def read_operating(table: Table, design: Callable[[], Series], folder: Path) -> Operating:
    return (
        _from_function(table, folder)
        if "function" in table
        else _from_spec(table, design(), folder)
    )


def _from_spec(table: Table, design: Series, folder: Path) -> Operating:
    """The design's catch is kept. A parameter with no true value comes from its prior."""
    recipe = read_recipe(table, Priors(), folder, besides=["truth"])
    series = recipe.select(design)
    model, truth = recipe.build(series), table.table("truth")
    if missing := [name for name in QUANTITIES if name not in model.reported]:
        raise table.error("model", f"{model.name} defines no {missing[0]}")
    parameters = {each.ref.name: each for each in model.of(Parameter)}
    given = {}
    for name in truth.values:
        if name not in parameters:
            raise truth.error(
                name, f"{unknown('estimated parameter', name, parameters)} Fix others under priors."
            )
        given[name] = np.full(
            (1, parameters[name].size), truth.within(name, float, *parameters[name].bounds)
        )

    def generate(rng: np.random.Generator) -> tuple[Series, dict[str, float]]:
        values = simulate(model, rng, 1, given)
        observed = next(iter(replicate(model, values, 1, rng).values()))
        years = values[STATUS[1]].size  # biomass may run a year beyond the catch
        return series.observing(observed[0]), {
            name: float(values[name].ravel()[:years][-1]) for name in QUANTITIES
        }

    return Operating(recipe.name, generate)


def _from_function(table: Table, folder: Path) -> Operating:
    """FILE.py:NAME takes a NumPy random generator, and returns a tidy table and the true values."""
    table.only(["name", "function"])
    function = table.values["function"]
    if not callable(function):
        if not is_file_reference(table.get("function", str)):
            raise table.error("function", "write it as FILE.py:NAME")
        function = load_function(function, folder)

    def generate(rng: np.random.Generator) -> tuple[Series, dict[str, float]]:
        with blaming(function):
            match function(rng):
                case (pd.DataFrame() as frame, Mapping() as truth) if set(QUANTITIES) <= set(truth):
                    return open_data(frame).series, {
                        name: float(np.ravel(truth[name])[-1]) for name in QUANTITIES
                    }
        raise InputError(
            f"{table.place.of('function')}: must return a DataFrame, and a dict with"
            f" {', '.join(QUANTITIES)}"
        )

    return Operating(table.get("name", str, function.__name__), generate)
