"""What draws say: moments, quantiles and advice, each with its Monte Carlo error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from zoo.analysis.advice.status import BIOMASS, FISHING, events, or_collapsed
from zoo.analysis.diagnostics.autocorrelation import variance_of_mean
from zoo.analysis.variables import Variables, last_status
from zoo.racing.accuracy import QUANTILES
from zoo.spec.roles import YIELD, has_status
from zoo.spec.statements import Array

OVERFISHING = "p_overfishing"
ADVICE = (YIELD, BIOMASS, OVERFISHING)
Advice = dict[str, list[float]]  # by name: the figure, and its Monte Carlo error


def estimates(names: Sequence[str], draws: Array, ess: float | None = None) -> pd.DataFrame:
    """A row for each of (variable, chain, draw). `ess` is given for independent draws."""
    with np.errstate(all="ignore"):
        rows = [_estimates(each, ess) for each in draws]
    return pd.DataFrame(rows, pd.Index(names, name="variable"))


def _estimates(draws: Array, ess: float | None) -> dict[str, float]:
    mean, sd, levels = draws.mean(), draws.std(ddof=1), np.array(list(QUANTILES.values()))
    quantiles = np.quantile(draws, levels)
    series = np.stack([draws, (draws - mean) ** 2, *(draws <= each for each in quantiles)])
    variances = series.var(axis=(1, 2)) / ess if ess else variance_of_mean(series)[0]
    of_mean, of_square, *of_shares = np.sqrt(variances)
    # A quantile's error is that of the share below it, read off the quantile function.
    lower, upper = np.quantile(draws, np.clip([levels - of_shares, levels + of_shares], 0, 1))
    values = {"mean": mean, "sd": sd, **dict(zip(QUANTILES, quantiles, strict=True))}
    errors = [of_mean, of_square / (2 * sd), *(upper - lower) / 2]
    return values | {f"mcse_{name}": each for name, each in zip(values, errors, strict=True)}


def advice_of(posterior: Variables, ess: float | None = None) -> Advice:
    """Median MSY, and the last year's median B/Bmsy and probability of overfishing, if reported."""
    wanted = {}
    if YIELD in posterior and posterior[YIELD].axis is None:
        wanted[YIELD] = posterior[YIELD].values[..., 0], "q50"
    if has_status(posterior):
        year = last_status(posterior)
        biomass, fishing = (posterior[name].values[..., year] for name in (BIOMASS, FISHING))
        wanted[BIOMASS] = or_collapsed(BIOMASS, biomass), "q50"
        wanted[OVERFISHING] = events(biomass, fishing)["overfishing"].astype(float), "mean"
    advice = {}
    for name, (draws, column) in wanted.items():
        row = estimates([name], draws[None], ess).iloc[0]
        advice[name] = [float(row[column]), float(row[f"mcse_{column}"])]
    return advice
