"""Weights for models of the same observations, and the mixture of their draws."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from zoo.analysis.criteria.information import Criterion
from zoo.analysis.variables import Variable, Variables
from zoo.spec.statements import Array

METHODS = {"posterior": "log_marginal", "akaike": "aic", "stacking": "loo_integrated"}


def weights(method: str, criteria: Sequence[Criterion]) -> Array:
    """Each model's weight by one of `METHODS`. All models are equally likely beforehand."""
    if method == "stacking":
        return _stacking(np.array([each.elpd for each in criteria]))
    values = np.array([each.value for each in criteria])
    return np.asarray(softmax(values if method == "posterior" else -values / 2))


def _stacking(elpd: Array) -> Array:
    """The mixture with the best leave-one-out log score (Yao et al. 2018)."""
    from scipy.optimize import minimize  # slow to import, and most runs average nothing

    density, count = np.exp(elpd - elpd.max(axis=0)), len(elpd)
    found = minimize(
        lambda w: -np.log(w @ density + 1e-300).sum(),
        np.full(count, 1 / count),
        jac=lambda w: -(density / (w @ density + 1e-300)).sum(axis=1),
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-12},
    )
    return np.asarray(found.x.clip(0) / found.x.clip(0).sum())


def choose_draws(sizes: Sequence[int], shares: Array, rng: np.random.Generator) -> list[Array]:
    """Which of each model's draws go into a mixture as large as the smallest of them."""
    edges = np.round(np.cumsum(shares) * min(sizes)).astype(int)
    counts = np.diff(edges, prepend=0)
    return [
        rng.choice(size, count, replace=False) for size, count in zip(sizes, counts, strict=True)
    ]


def mix(models: Sequence[Variables], chosen: Sequence[Array]) -> dict[str, Variable]:
    """The variables that all models have with the same labels, as one chain of the chosen draws.

    A series that begins earlier or runs on for longer in some of them is cut to the years of all.
    """

    def labels(variable: Variable, count: int) -> object:
        axis = variable.axis
        return axis and (axis.labels[:count] if axis.years else axis.labels)

    mixed = {}
    for name in (name for name in models[0] if all(name in each for each in models)):
        own = _begun_together([each[name] for each in models])
        shortest = min(own, key=lambda each: each.values.shape[-1])
        count = shortest.values.shape[-1]
        if all(labels(each, count) == labels(shortest, count) for each in own):
            parts = [each.pooled[rows, :count] for each, rows in zip(own, chosen, strict=True)]
            mixed[name] = replace(shortest, values=np.concatenate(parts)[None])
    return mixed


def _begun_together(variables: list[Variable]) -> list[Variable]:
    """Single series in time, from the year in which the last of them begins."""
    axes = [each.axis for each in variables if each.axis and not each.axis.series]
    times = [axis.years for axis in axes if axis.years and len(axis.factors) == 1]
    if len(times) < len(variables):
        return variables
    first, cut = max(years[0] for years in times), []
    for each, axis, years in zip(variables, axes, times, strict=True):
        if first not in years:
            return variables
        place = years.index(first)
        later = replace(axis, labels=axis.labels[place:], years=years[place:])
        cut.append(replace(each, values=each.values[..., place:], axis=later))
    return cut
