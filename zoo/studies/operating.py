"""Operating models: whatever yields catch, indices and the true values behind them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.checks.predictive import fitted_values
from zoo.analysis.prior import log_kept
from zoo.analysis.variables import Variable
from zoo.config.study import OperatingFunction, OperatingRecipe
from zoo.config.user_code import calling
from zoo.data.sources import Series, open_data
from zoo.data.stock import Stock
from zoo.data.stock_table import StockTable
from zoo.errors import InputError, unknown
from zoo.spec.distributions import Bounded
from zoo.spec.evaluate import Values, log_terms
from zoo.spec.likelihood import can_simulate
from zoo.spec.roles import STATUS, YIELD
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Observation, Parameter, Spec

QUANTITIES = (YIELD, *STATUS)  # the last two in the last year
MOST_TRIES = 1000


@dataclass(frozen=True)
class Simulated:
    """One simulated data set, and the true values behind it."""

    series: Series
    truth: dict[str, float]
    charts: dict[str, Variable] = field(default_factory=dict)  # the true values, by their title

    @property
    def checksum(self) -> str:
        return files.digest(self.series.to_frame().to_numpy().tolist(), self.truth)


Generate = Callable[[np.random.Generator], Simulated]


def observes_index(model: Spec, series: Series) -> bool:
    """Whether a model's first observations are the index itself, as counts are, and not its log."""
    first = model.data[model.of(Observation)[0].name]
    if not isinstance(series, Stock | StockTable):
        return False
    return np.array_equal(series.observations.value, first)


def require_simulators(model: Spec) -> None:
    """Raise InputError unless the model can give new data."""
    for each in (each for each in model.of(Observation) if not can_simulate(each.law)):
        raise InputError(f"{model.name} cannot simulate {each.name}: give pointwise() a simulator")


def generator(
    operating: OperatingRecipe | OperatingFunction, design: Callable[[], Series]
) -> Generate:
    """The function that simulates an operating model's data. `design` opens the study's data."""
    if isinstance(operating, OperatingFunction):
        return _from_function(operating)
    return _from_spec(operating, design())


def _from_spec(operating: OperatingRecipe, design: Series) -> Generate:
    """A simulator that keeps the design's catch, and draws from its prior what has no truth."""
    recipe, place = operating.recipe, operating.truth_place
    series = recipe.select(design)
    model = recipe.build(series)
    if missing := [name for name in QUANTITIES if name not in model.reported]:
        raise recipe.place.error("model", f"{model.name} defines no {missing[0]}")
    require_simulators(model)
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
        values = _within_bounds(model, rng, given)
        drawn = {name: each[0] for name, each in replicate(model, values, 1, rng).items()}
        expected = {each.name: fitted_values(each, values, 1)[0] for each in model.of(Observation)}
        years = values[STATUS[1]].size  # biomass may run a year beyond the catch
        return Simulated(
            series.holding(next(iter(drawn.values())))
            if isinstance(series, Stock) and observes_index(model, series)
            else recipe.model.kind.observing(series, drawn, expected),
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


def _within_bounds(model: Spec, rng: np.random.Generator, given: Values) -> Values:
    """One draw that meets any bounds that rest on unknowns, by rejection."""
    priors = ((each, each.prior) for each in model.of(Parameter))
    bounded = [each for each, prior in priors if isinstance(prior, Bounded)]
    for _ in range(MOST_TRIES):
        values = simulate(model, rng, 1, given)
        if not bounded:
            return values
        is_within = all(np.isfinite(log_terms(each, values)).all() for each in bounded)
        if is_within and np.log(rng.random()) < log_kept(model, values, but=given):
            return values
    names = ", ".join(each.ref.name for each in bounded)
    raise InputError(f"{model.name}: the true values leave no room within the bounds of {names}")


def _from_function(operating: OperatingFunction) -> Generate:
    """A simulator from a user's function of a random generator, which gives data and truth."""
    function = operating.function

    def generate(rng: np.random.Generator) -> Simulated:
        with calling(function):
            match function(rng):
                case (pd.DataFrame() as frame, Mapping() as truth) if set(QUANTITIES) <= set(truth):
                    true = {name: float(np.ravel(truth[name])[-1]) for name in QUANTITIES}
                    return Simulated(open_data(frame).series, true)
        raise InputError(
            f"{operating.place.of('function')}: must return a DataFrame, and a dict with"
            f" {', '.join(QUANTITIES)}"
        )

    return generate
