"""One row of statistics for each variable."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from zoo.analysis.arviz import array_stats
from zoo.analysis.diagnostics import geweke
from zoo.analysis.diagnostics.autocorrelation import normal_scores
from zoo.analysis.variables import DEFAULT_LEVEL, Variables, flatten, in_chunks, is_constant
from zoo.spec.distributions import Interval
from zoo.spec.space import constrain, unconstrain
from zoo.spec.statements import Array

COLUMNS = [
    "variable", "mean", "sd", "q10", "median", "q90",
    "mcse_mean", "ess_bulk", "ess_tail", "r_hat", "geweke_z", "lower", "upper",
]  # fmt: skip
LEAST_DRAWS = 20  # in a chain; with fewer, no diagnostic means anything


def _table(names: list[str], columns: Mapping[str, Array]) -> pd.DataFrame:
    return pd.DataFrame({"variable": names, **columns}).reindex(columns=COLUMNS)


def _probabilities(level: float) -> dict[str, float]:
    return {"q10": 0.1, "q90": 0.9, "lower": (1 - level) / 2, "upper": (1 + level) / 2}


def _moments(draws: Array, level: float) -> dict[str, Array]:
    pooled, wanted = draws.reshape(len(draws), -1), {"median": 0.5, **_probabilities(level)}
    with np.errstate(all="ignore"):
        quantiles = np.quantile(np.sort(pooled), list(wanted.values()), axis=1)
        sd = np.where(is_constant(draws), 0, pooled.std(axis=1, ddof=1))
        return {"mean": pooled.mean(axis=1), "sd": sd, **dict(zip(wanted, quantiles, strict=True))}


def of_chains(variables: Variables, level: float = DEFAULT_LEVEL) -> pd.DataFrame:
    """The summary of Markov chains. A constant, such as a fixed depletion, has no diagnostics."""
    names, draws = flatten(variables)
    tables = [_of_chains(names[some], draws[some], level) for some in in_chunks(draws)]
    return pd.concat(tables, ignore_index=True)


def _of_chains(names: list[str], draws: Array, level: float) -> pd.DataFrame:
    table = _table(names, _moments(draws, level))
    varies = ~is_constant(draws) & np.isfinite(draws).all(axis=(1, 2))
    if not varies.any() or draws.shape[-1] < LEAST_DRAWS:
        return table
    # Standardised, because ArviZ takes a range under 1e-15 for a constant whatever the units.
    sds = table["sd"].to_numpy()[varies]
    standard = (draws[varies] - table["mean"].to_numpy()[varies, None, None]) / sds[:, None, None]
    z = geweke.z_scores(standard)
    with np.errstate(all="ignore"):
        table.loc[varies, "mcse_mean"] = array_stats().mcse(standard, method="mean") * sds
        table.loc[varies, "ess_tail"] = array_stats().ess(standard, method="tail", prob=0.05)
        table.loc[varies, "ess_bulk"], r_hat = _by_ranks(standard)
        if draws.shape[1] > 1:
            table.loc[varies, "r_hat"] = r_hat
    table.loc[varies, "geweke_z"] = z[np.arange(len(z)), np.nan_to_num(np.abs(z)).argmax(axis=1)]
    return table


def _by_ranks(draws: Array) -> tuple[Array, Array]:
    """Bulk ESS and rank-normalised R-hat: ArviZ's formulas, on draws that are ranked once."""
    # ArviZ's methods "bulk" and "rank" give the same numbers, but rank each variable anew. For the
    # default fit's 187 variables they take 1.16 s of processor time to this 0.36 s (version 0.8).
    half = draws.shape[-1] // 2
    split = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    pooled = split.reshape(len(split), -1)
    folded = np.abs(pooled - np.median(pooled, axis=1, keepdims=True))
    bulk, tails = (normal_scores(each).reshape(split.shape) for each in (pooled, folded))
    r_hats = [array_stats().rhat(each, method="identity") for each in (bulk, tails)]
    return array_stats().ess(bulk, method="identity"), np.fmax(*r_hats)


def of_resample(variables: Variables, ess: float, level: float = DEFAULT_LEVEL) -> pd.DataFrame:
    """The summary of independent draws that are worth `ess` in all."""
    names, draws = flatten(variables)
    columns = _moments(draws, level)
    worth = np.where(columns["sd"] > 0, ess, np.nan)
    extra = {"mcse_mean": columns["sd"] / np.sqrt(worth), "ess_bulk": worth, "ess_tail": worth}
    return _table(names, columns | extra)


def of_estimates(
    variables: Variables,
    standard_errors: Mapping[str, Array],
    domains: Mapping[str, Interval],
    level: float = DEFAULT_LEVEL,
) -> pd.DataFrame:
    """The summary of point estimates with standard errors.

    Intervals are Wald's, on the scale that stretches each quantity's domain over all numbers.
    """
    parts = []
    for name, variable in variables.items():
        value = variable.values[0, 0]
        se = standard_errors.get(name, np.zeros(len(value)))
        ends = [_wald(value, ndtri(p) * se, domains[name]) for p in (0.9, (1 + level) / 2)]
        parts.append([value, value, se, *ends[0], *ends[1]])
    names = ["mean", "median", "sd", *_probabilities(level)]
    columns = dict(zip(names, np.concatenate(parts, axis=1), strict=True))
    return _table(flatten(variables)[0], columns)


def _wald(value: Array, reach: Array, domain: Interval) -> Array:
    with np.errstate(all="ignore"):
        free = unconstrain(value, domain)
        stretched = reach / np.exp(constrain(free, domain)[1])
        ends = np.sort([constrain(free + side * stretched, domain)[0] for side in (-1, 1)], axis=0)
    # A value on its bound, such as F in a year with no catch, has no place on that scale.
    plain = np.clip([value - reach, value + reach], *domain)
    return np.where(np.isfinite(free) & (reach > 0), ends, plain)
