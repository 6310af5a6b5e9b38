"""Model checks, from the spec and the draws. Results are plain lists, ready for JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from zoo.analysis.variables import band
from zoo.spec.axes import Axis
from zoo.spec.compound_laws import Multinomial
from zoo.spec.evaluate import Values, arguments, value_of
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Array, Observation, Process, Spec

PREDICTIVE_LEVEL = 0.95


def placed(axis: Axis | None) -> dict[str, Any]:
    """Where entries go in a figure: along time or, with none, along a last axis of numbers."""
    labels = axis.labels if axis else ("",)
    parts = [str(label).rpartition(",") for label in labels]
    if not (axis and axis.years) and all(last.isdecimal() for *_, last in parts):
        return {"years": [int(each[2]) for each in parts], "series": [each[0] for each in parts]}
    return {
        "years": list((axis and axis.years) or range(1, len(labels) + 1)),
        "series": list((axis and axis.series) or [""] * len(labels)),
    }


def centre(observation: Observation, values: Values, draws: int) -> Array:
    """The median of the observations' law, for each draw."""
    law, shape = observation.law, (draws, values[observation.name].shape[-1])
    args = arguments(law, observation.value.axes, values)
    if isinstance(law, Multinomial):
        expected = law.expected(values[observation.name], args[0], observation.value.axes)
        return np.broadcast_to(expected, shape)
    return np.broadcast_to(args[0] if law.family == "normal" else law.quantile(0.5, args), shape)


def observations(
    model: Spec, values: Values, draws: int, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """For each observed vector: the data, and bands of its fitted and predicted values."""
    new = replicate(model, values, draws, rng)
    return [
        {
            "name": each.name,
            "about": each.about,
            **placed(each.value.axis),
            "observed": values[each.name].tolist(),
            "fitted": band(centre(each, values, draws)),
            "predicted": band(new[each.name], PREDICTIVE_LEVEL),
        }
        for each in model.of(Observation)
    ]


def process_errors(model: Spec, values: Values, level: float) -> list[dict[str, Any]]:
    found = []
    for process in model.of(Process):
        if process.noise is None or process.sketch or process.states[0].axis != process.axis:
            continue
        place = {key: entries[1:] for key, entries in placed(process.axis).items()}
        # Where several series lie end to end, the step from one into the next is no error.
        series = np.array(placed(process.axis)["series"])
        within = series[1:] == series[:-1]
        place = {key: np.array(entries)[within].tolist() for key, entries in place.items()}
        for state, step in zip(process.states, process.steps, strict=True):
            errors = values[state.name][:, 1:] - value_of(step, values)[..., :-1]
            found.append(
                {
                    "name": state.name,
                    "about": process.about,
                    **place,
                    "band": band(errors[:, within], level),
                }
            )
    return found


def forecast(
    model: Spec, ahead: Spec, given: Values, draws: int, rng: np.random.Generator
) -> dict[str, Any]:
    """The year that `ahead` adds and, for each series observed in it, the median prediction."""
    observation = ahead.of(Observation)[0]
    medians = np.median(centre(observation, simulate(ahead, rng, draws, given), draws), axis=0)
    place = placed(observation.value.axis)
    fitted = max(placed(model.of(Observation)[0].value.axis)["years"])
    points = zip(place["series"], place["years"], medians.tolist(), strict=True)
    return {
        "year": max(place["years"]),
        "values": {series: median for series, year, median in points if year > fitted},
    }


def runs_test(residuals: Sequence[float]) -> float:
    """Wald and Wolfowitz's one-sided p-value for too few runs; NaN if all have one sign."""
    signs = np.sign([r for r in residuals if r != 0])
    count, above = len(signs), int((signs > 0).sum())
    product = 2 * above * (count - above)
    if product <= count:
        return float("nan")
    runs = 1 + int((np.diff(signs) != 0).sum())
    variance = product * (product - count) / (count**2 * (count - 1))
    return float(ndtr((runs - 1 - product / count) / np.sqrt(variance)))


def mohns_rho(full: Sequence[float], peels: Sequence[Sequence[float]]) -> float:
    """The mean relative difference of each peel's last estimate from the full fit's."""
    with np.errstate(all="ignore"):
        return float(np.mean([np.float64(peel[-1]) / full[len(peel) - 1] - 1 for peel in peels]))


def mase(observed: Mapping[float, float], predicted: Mapping[float, float]) -> float:
    """Mean absolute error by year, over that of repeating the latest earlier observation."""
    errors, naive = [], []
    for year, prediction in predicted.items():
        if earlier := [each for each in observed if each < year]:
            errors.append(abs(observed[year] - prediction))
            naive.append(abs(observed[year] - observed[max(earlier)]))
    return sum(errors) / sum(naive) if sum(naive) else float("nan")
