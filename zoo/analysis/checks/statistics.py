"""The statistics by which assessments are checked: the runs test, Mohn's rho, MASE and drift."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr, stdtr

from zoo.spec.statements import Array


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
    """Mohn's rho: the mean relative difference of each peel's last estimate from the full fit's."""
    with np.errstate(all="ignore"):
        return float(np.mean([np.float64(peel[-1]) / full[len(peel) - 1] - 1 for peel in peels]))


def forecast_errors(
    observed: Mapping[float, float], predicted: Mapping[float, float]
) -> dict[float, tuple[float, float]]:
    """By year: the error of the prediction, and that of repeating the latest earlier value."""
    found = {}
    for year, prediction in predicted.items():
        if year in observed and (earlier := [each for each in observed if each < year]):
            value = observed[year]
            found[year] = abs(value - prediction), abs(value - observed[max(earlier)])
    return found


def mase(observed: Mapping[float, float], predicted: Mapping[float, float]) -> float:
    """The mean absolute scaled error: over that of repeating the latest earlier observation."""
    errors = forecast_errors(observed, predicted).values()
    naive = sum(each for _, each in errors)
    return float(sum(each for each, _ in errors) / naive) if naive else float("nan")


# The next three are in scipy.stats, whose import would add half a second to every run.
def p_of_mean_above_zero(values: Array) -> float:
    """The one-sided p-value of Student's t test; NaN for fewer than two values."""
    if len(values) < 2:
        return float("nan")
    with np.errstate(all="ignore"):
        t = values.mean() / values.std(ddof=1) * np.sqrt(len(values))
    return float(stdtr(len(values) - 1, -t))


def drift(years: Array, values: Array) -> tuple[float, float]:
    """How far a fitted line rises from the first year to the last, and its two-sided p-value."""
    x, y = years - years.mean(), values - values.mean()
    slope = x @ y / (x @ x)
    with np.errstate(all="ignore"):
        t = slope / np.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 2) / (x @ x))
    return float(slope * np.ptp(years)), float(2 * stdtr(len(x) - 2, -abs(t))) if slope else 1.0


def beyond_chance(p_values: Sequence[float], level: float) -> list[bool]:
    """Which of many tests fail by more than their number explains (Benjamini and Hochberg)."""
    ordered = sorted(p for p in p_values if not np.isnan(p))
    failing = [p for rank, p in enumerate(ordered, 1) if p < level * rank / len(ordered)]
    return [p <= max(failing, default=-1) for p in p_values]
