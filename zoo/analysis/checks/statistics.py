"""The statistics by which assessments are checked: the runs test, Mohn's rho and MASE."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr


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


def mase(observed: Mapping[float, float], predicted: Mapping[float, float]) -> float:
    """The mean absolute scaled error: over that of repeating the latest earlier observation."""
    errors, naive = [], []
    for year, prediction in predicted.items():
        if earlier := [each for each in observed if each < year]:
            errors.append(abs(observed[year] - prediction))
            naive.append(abs(observed[year] - observed[max(earlier)]))
    return sum(errors) / sum(naive) if sum(naive) else float("nan")
