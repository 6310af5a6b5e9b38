"""Whether a sampler's draws come from the reference posterior, allowing for Monte Carlo error.

The reference's quantiles turn each draw into a normal score, so that skew and heavy tails do no
harm. Two means are then compared with the reference's, for each variable: the score, which shows
its location, and the score's size, which shows its spread. An error is such a difference, in sds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from zoo.analysis.diagnostics.autocorrelation import variance_of_mean
from zoo.analysis.variables import in_chunks
from zoo.spec.statements import Array

ACCURATE, BIASED, UNDECIDED = "accurate", "biased", "undecided"
LEVEL = 0.01  # half of the 1 in 50 that is promised, as standard errors are only estimates
TOLERANCE, CONFIDENCE = 0.15, 0.95  # to be accurate, every error is shown to be under this
ASPECTS = ("location", "spread")
QUANTILES = {f"q{percent}": percent / 100 for percent in (1, 5, 25, 50, 75, 95, 99)}
SAME = 1e-5  # some engines write six digits, so quantiles that are this near count as one
SLOW = 25  # with fewer effective draws, a chain cannot tell its own error
LONGEST = 2000  # a longer chain is averaged in blocks, which brings its slow lags within reach


@dataclass(frozen=True)
class Scores:
    """One run's mean scores, with what gives their errors. Each array is (variable, aspect)."""

    mean: Array
    variance: Array  # of one draw
    ess: Array
    degrees: Array  # of freedom, in that ESS
    chains: int  # each is worth one draw at least, however slow it is


@dataclass(frozen=True)
class Accuracy:
    """A verdict, and the worst standardised error behind it."""

    accuracy: str = UNDECIDED
    worst_error: float = np.nan
    worst_error_se: float = np.nan
    worst_variable: str = ""
    worst_aspect: str = ""


def varies(table: pd.DataFrame) -> "pd.Series[bool]":
    """For each row of quantiles: whether they differ by more than rounding."""
    quantiles = table[list(QUANTILES)]
    return quantiles.max(axis=1) - quantiles.min(axis=1) > SAME * quantiles.abs().max(axis=1)


def aspects(draws: Array, table: pd.DataFrame) -> Array:
    """Each draw's score and its size, as (variable, aspect, chain, draw).

    `table` has the reference's quantiles. Beyond the outer two, the score stays as it is there.
    """
    levels, scores = ndtri(list(QUANTILES.values())), np.empty(draws.shape)
    for place, knots in enumerate(table[list(QUANTILES)].to_numpy()):
        group = np.cumsum(np.diff(knots, prepend=-np.inf) > SAME * np.abs(knots)) - 1
        x, y = (np.bincount(group, each) / np.bincount(group) for each in (knots, levels))
        scores[place] = np.nan_to_num(np.interp(draws[place], x, y), nan=y[-1])
    return np.stack([scores, np.abs(scores)], axis=1)


def scores_of(draws: Array, table: pd.DataFrame, ess: float | None = None) -> Scores:
    """The scores of (variable, chain, draw). `ess` is given for independent draws."""
    parts = []
    for some in in_chunks(draws):
        series = aspects(draws[some], table.iloc[some])
        mean, variance = series.mean(axis=(2, 3)), series.var(axis=(2, 3))
        worth = _worth(series, variance) if ess is None else [np.full(mean.shape, ess)] * 2
        parts.append([mean, variance, *worth])
    mean, variance, effective, degrees = np.concatenate(parts, axis=1)
    return Scores(mean, variance, effective, degrees, draws.shape[1] if ess is None else 1)


def _worth(series: Array, variance: Array) -> list[Array]:
    """The ESS of the mean of each (..., chain, draw), and its degrees of freedom."""
    chains, length = series.shape[-2:]
    block = -(-length // LONGEST)
    blocks = series[..., : length - length % block].reshape(*series.shape[:-1], -1, block)
    of_mean, degrees = variance_of_mean(blocks.mean(axis=-1))
    between = series.mean(axis=-1).var(axis=-1, ddof=1) / chains if chains > 1 else variance
    moved = np.ptp(series, axis=(2, 3)) > 0
    is_slow = ~moved | (of_mean * SLOW * chains > variance)
    of_mean = np.where(is_slow, np.maximum(of_mean, between), of_mean)
    ess = np.divide(variance, of_mean, out=np.zeros(variance.shape), where=moved & (of_mean > 0))
    return [np.maximum(ess, chains), np.where(is_slow, max(chains - 1, 1), degrees)]


def score_columns(draws: Array, table: pd.DataFrame) -> pd.DataFrame:
    """What a reference keeps of its own scores: each aspect's mean, sd and Monte Carlo error."""
    found, columns = scores_of(draws, table), dict[str, Array]()
    for place, name in enumerate(ASPECTS):
        sd = np.sqrt(found.variance[:, place])
        columns |= {name: found.mean[:, place], f"sd_{name}": sd}
        columns[f"mcse_{name}"] = sd / np.sqrt(found.ess[:, place])
    return pd.DataFrame(columns, index=table.index)


def _of(table: pd.DataFrame, prefix: str = "") -> Array:
    return np.column_stack([table[prefix + name].to_numpy() for name in ASPECTS])


def _sds(table: pd.DataFrame) -> Array:
    # A quantity with just two values may have scores that are all of one size.
    return np.maximum(_of(table, "sd_"), 0.1)


def worst_errors(draws: Array, table: pd.DataFrame, lengths: Sequence[int]) -> list[float]:
    """The largest standardised error, had every chain stopped after each of these lengths."""
    worst, ends = np.zeros(len(lengths)), np.array(lengths)
    for some in in_chunks(draws):
        own = table.iloc[some]
        means = aspects(draws[some], own).mean(axis=2).cumsum(axis=-1)[..., ends - 1] / ends
        errors = np.abs(means - _of(own)[..., None]) / _sds(own)[..., None]
        worst = np.maximum(worst, errors.max(axis=(0, 1)))
    return [float(each) for each in worst]


def judge(runs: Sequence[Scores], table: pd.DataFrame) -> Accuracy:
    """The verdict on one sampler's runs together, against the reference's `table`."""
    error, se, degrees, p = _tested(runs, table)
    shown = p * p.size < LEVEL  # Bonferroni's bound
    # To claim that all errors are small, each need only be tested at the level of the whole.
    is_small = (np.abs(error) + stdtrit(degrees, CONFIDENCE) * se < TOLERANCE).all()
    # Runs that are wrong in opposite ways would cancel in their mean.
    one_is_off = any(_tested([run], table)[3].min() * p.size * len(runs) < LEVEL for run in runs)
    verdict = BIASED if shown.any() else ACCURATE if is_small and not one_is_off else UNDECIDED
    sizes = np.abs(error) * (shown if shown.any() else 1)
    worst = np.unravel_index(sizes.argmax(), sizes.shape)
    name, aspect = str(table.index[worst[0]]), ASPECTS[worst[1]]
    return Accuracy(verdict, float(sizes[worst]), float(se[worst]), name, aspect)


def _tested(runs: Sequence[Scores], table: pd.DataFrame) -> tuple[Array, Array, Array, Array]:
    """The errors of the runs' mean, their standard errors, degrees of freedom and p-values."""
    sd, count = _sds(table), len(runs)
    error = (np.mean([run.mean for run in runs], axis=0) - _of(table)) / sd
    of_reference = (_of(table, "mcse_") / sd) ** 2
    # A run's own variance shrinks along with a tail that it has by chance visited little.
    parts = np.array([np.maximum(run.variance / sd**2, 1) / run.ess for run in runs]) / count**2
    variance = parts.sum(axis=0) + of_reference
    degrees = variance**2 / (parts**2 / [run.degrees for run in runs]).sum(axis=0)
    # Stuck chains leave few degrees of freedom, but the error of sound ones has a known limit.
    most = sum(1 / run.chains for run in runs) / count**2 + of_reference
    tail = np.minimum(
        stdtr(degrees, -np.abs(error) / np.sqrt(variance)), ndtr(-np.abs(error) / np.sqrt(most))
    )
    return error, np.sqrt(variance), degrees, 2 * tail
