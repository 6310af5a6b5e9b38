"""Operating models: whatever yields catch, indices and the true values behind them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.checks import centre
from zoo.analysis.variables import Variable
from zoo.config.models import blaming
from zoo.config.study import OperatingFunction, OperatingRecipe
from zoo.data.sources import Series, open_data
from zoo.errors import InputError, unknown
from zoo.spec.roles import STATUS, YIELD
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Observation, Parameter

QUANTITIES = (YIELD, *STATUS)  # the last two in the last year


@dataclass(frozen=True)
class Simulated:
    series: Series
    truth: dict[str, float]
    charts: dict[str, Variable] = field(default_factory=dict)  # the true values, by their title

    @property
    def checksum(self) -> str:
        return files.digest(self.series.to_frame().to_numpy().tolist(), self.truth)


Generate = Callable[[np.random.Generator], Simulated]


def generator(
    operating: OperatingRecipe | OperatingFunction, design: Callable[[], Series]
) -> Generate:
    if isinstance(operating, OperatingFunction):
        return _from_function(operating)
    return _from_spec(operating, design())


def _from_spec(operating: OperatingRecipe, design: Series) -> Generate:
    """The design's catch is kept. A parameter with no true value comes from its prior."""
    recipe, place = operating.recipe, operating.truth_place
    series = recipe.select(design)
    model = recipe.build(series)
    if missing := [name for name in QUANTITIES if name not in model.reported]:
        raise recipe.place.error("model", f"{model.name} defines no {missing[0]}")
    parameters = {each.ref.name: each for each in model.of(Parameter)}
    given = {}
    for name, value in operating.truth.items():
        if name not in parameters:
            raise place.error(
                name, f"{unknown('estimated parameter', name, parameters)} Fix others under priors."
            )
        lowest, highest = parameters[name].bounds
        if not lowest <= value <= highest:
            raise place.error(name, f"must be from {lowest:,} to {highest:,}, not {value}")
        given[name] = np.full((1, parameters[name].size), value)

    def generate(rng: np.random.Generator) -> Simulated:
        values = simulate(model, rng, 1, given)
        drawn = {name: each[0] for name, each in replicate(model, values, 1, rng).items()}
        expected = {each.name: centre(each, values, 1)[0] for each in model.of(Observation)}
        years = values[STATUS[1]].size  # biomass may run a year beyond the catch
        return Simulated(
            recipe.model.kind.observing(series, drawn, expected),
            {name: float(values[name].ravel()[:years][-1]) for name in QUANTITIES},
            {
                chart.title if len(chart.variables) == 1 else f"{chart.title}: {name}": Variable(
                    values[name].reshape(1, 1, -1), model.refs[name].axis
                )
                for chart in model.charts
                for name in chart.variables
            },
        )

    return generate


def _from_function(operating: OperatingFunction) -> Generate:
    """FILE.py:NAME takes a NumPy random generator, and returns a tidy table and the true values."""
    function = operating.function

    def generate(rng: np.random.Generator) -> Simulated:
        with blaming(function):
            match function(rng):
                case (pd.DataFrame() as frame, Mapping() as truth) if set(QUANTITIES) <= set(truth):
                    true = {name: float(np.ravel(truth[name])[-1]) for name in QUANTITIES}
                    return Simulated(open_data(frame).series, true)
        raise InputError(
            f"{operating.place.of('function')}: must return a DataFrame, and a dict with"
            f" {', '.join(QUANTITIES)}"
        )

    return generate
