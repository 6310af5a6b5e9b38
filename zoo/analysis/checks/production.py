"""The surplus-production curve and the stock's path along it, from the model's own step."""

from dataclasses import dataclass

import numpy as np

from zoo.analysis.checks.predictive import positions
from zoo.analysis.variables import DEFAULT_LEVEL, Band, band
from zoo.spec.evaluate import Values, evaluate, value_of
from zoo.spec.roles import DEPLETION, STATUS, stock_size
from zoo.spec.statements import Array, Process, Spec


@dataclass(frozen=True)
class StockPath:
    """Medians by year: what fishing removed, and what the stock produced, process error and all."""

    years: list[float]
    depletion: list[float]
    removed: list[float]
    produced: list[float]


@dataclass(frozen=True)
class ProductionCurve:
    """The yearly change in biomass with no catch and no noise, on a grid of depletion (B/K)."""

    depletion: list[float]
    band: Band
    path: StockPath | None = None  # a folder from an early version has none


def curve(
    model: Spec, unfished: Spec, given: Values, level: float = DEFAULT_LEVEL
) -> ProductionCurve | None:
    """The production curve, found by putting the state on a grid in place of time.

    `unfished` is the model with a catch of 0. None unless the model's one state is the log of its
    depletion. Its step is taken not to vary in time, though several processes may take it in turn.
    """
    processes = unfished.of(Process)
    if {(len(each.states), each.is_plain) for each in processes} != {(1, True)}:
        return None
    if not stock_size(unfished.reported) or DEPLETION not in unfished.reported:
        return None
    (state,), grid = processes[-1].defines, np.linspace(0.005, 1, processes[-1].axis.size)
    on_grid = given | {state: np.tile(np.log(grid), (len(given[state]), 1))}
    depletion = evaluate(unfished, on_grid)[DEPLETION]
    years = len({year for each in processes for year in each.axis.labels})
    if depletion.shape[-1] != years or not np.allclose(depletion[..., -len(grid) :], grid):
        return None
    now, later = (size[..., -len(grid) :] for size in _step(unfished, on_grid))
    return ProductionCurve(grid.tolist(), band(later - now, level), _path(model, unfished, given))


def _path(model: Spec, unfished: Spec, given: Values) -> StockPath:
    values = evaluate(model, given)
    size, fished = _step(model, given)
    removed = _step(unfished, given)[1] - fished
    # A last year that has an index and no catch has no harvest rate either.
    with_catch = values[STATUS[1]].shape[-1] if STATUS[1] in values else None
    series = {
        "depletion": values[DEPLETION],
        "removed": removed[:, :with_catch],
        "produced": np.diff(size) + removed[:, :-1],
    }
    medians = {name: np.median(draws, axis=0).tolist() for name, draws in series.items()}
    return StockPath(positions(model.refs[DEPLETION].axis).years, **medians)


def _step(model: Spec, given: Values) -> tuple[Array, Array]:
    """The stock's size at each time, and a step later before noise."""
    (name,), now = stock_size(model.reported), evaluate(model, given)
    with np.errstate(all="ignore"):
        stepped = {each.defines[0]: value_of(each.steps[0], now) for each in model.of(Process)}
    return now[name], evaluate(model, given | stepped)[name]
