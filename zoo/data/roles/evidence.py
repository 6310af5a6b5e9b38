"""Tests of how the numbers of one column relate to those of others, allowing for rounding."""

import math
from collections.abc import Sequence

import numpy as np

from zoo.data.layouts.columns import Column
from zoo.data.stock import Array

LEAST_SHARED = 3  # years; fewer prove nothing
SLACK = 1e-3  # of a value, for rounding to significant digits
LOG_BASES = (math.e, 10, 2)
WIDEST_BOUNDS = 10  # the upper over the lower; indices in different units lie further apart


def known(column: Column) -> Array:
    """A column's values, without the missing ones."""
    return np.asarray(column.values[np.isfinite(column.values)])


def paired(*columns: Column) -> Array:
    """The values at the times that all columns have, as (column, time). Empty if those are few."""
    table = np.array([column.values for column in columns])
    table = table[:, np.isfinite(table).all(axis=0)]
    return table if table.shape[1] >= LEAST_SHARED else table[:, :0]


def _agree(values: Array, expected: Array, rounding: Array | float) -> bool:
    close = np.abs(values - expected) <= rounding + SLACK * np.abs(expected)
    # Coarse rounding would let anything agree with a column that hardly moves.
    return bool(values.size and close.all() and np.ptp(expected) > 4 * np.median(rounding))


def is_signed(column: Column) -> bool:
    """Whether a column is often negative, and not only by a slip or by a code such as -999."""
    values = known(column)
    return len(set(values[values < 0])) > max(len(values) / 4, 1)


def is_logarithm(column: Column, of: Column) -> bool:
    """Whether a column is the logarithm of the other, or of it plus 1, in a usual base."""
    logs, values = paired(column, of)
    if not values.size or values.min() <= 0 or np.abs(logs).max() > 100:
        return False
    return any(
        _agree(logs, np.log(each) / log_base, column.rounding + of.rounding / each / log_base)
        for log_base in map(math.log, LOG_BASES)
        for each in (values, values + 1)
    )


def multiple(column: Column, of: Column) -> float | None:
    """The factor by which a column is a constant multiple of the other, or None."""
    scaled, values = paired(column, of)
    if not (values.sum() > 0 and scaled.sum() > 0):
        return None
    factor = float(scaled.sum() / values.sum())
    rounding = column.rounding + factor * of.rounding
    return factor if _agree(scaled, factor * values, rounding) else None


def is_centred(column: Column, of: Column) -> bool:
    """Whether a column is the other less its mean, on any scale."""
    scores, values = paired(column, of)
    if not scores.size or scores.min() >= 0 or not np.ptp(values):
        return False
    factor = scores.std() / values.std()
    return _agree(
        scores, factor * (values - values.mean()), 3 * column.rounding + factor * of.rounding
    )


def is_running_total(column: Column, of: Column) -> bool:
    """Whether a column is the cumulative sum of the other."""
    sums, values = paired(column, of)
    rounding = 2 * column.rounding + of.rounding
    return _agree(np.diff(sums), values[1:], rounding) if sums.size > LEAST_SHARED else False


def is_lagged(column: Column, of: Column) -> bool:
    """Whether a column is the other, a year earlier or later."""
    for one, other in ((column.values[1:], of.values[:-1]), (column.values[:-1], of.values[1:])):
        both = np.isfinite(one + other)
        if len(set(one[both])) > LEAST_SHARED and (one[both] == other[both]).all():
            return True
    return False


def side(column: Column, of: Column) -> int:
    """-1 if a column never lies above the other, 1 if never below, and 0 otherwise."""
    bound, values = paired(column, of)
    if bound.size <= known(column).size / 2 or (bound == values).all():
        return 0
    return int((bound >= values).all()) - int((bound <= values).all())


def follows(column: Column, of: Column) -> bool:
    """Whether a column keeps as near to the other as a confidence bound does."""
    bound, values = paired(column, of)
    both = (bound > 0) & (values > 0)
    ratios = np.log(bound[both] / values[both])
    return bool(ratios.size and abs(ratios.mean()) < 1 and ratios.std() < 0.15)


def wander_between(column: Column, lower: Column, upper: Column) -> float:
    """How much the column's place between the two varies, as a share of their distance.

    An estimate keeps to the middle of its bounds, on the log scale or its own. An index that
    merely lies between two others wanders. Infinite if it is not near the middle at all.
    """
    table = paired(lower, column, upper)
    table = table[:, table[2] > table[0]]
    if table.shape[1] <= LEAST_SHARED:
        return math.inf
    low, _, high = table
    rounding = max(each.rounding for each in (lower, column, upper)) / np.median(high - low)
    scales = [table]
    if low.min() > 0 and np.median(high / low) <= WIDEST_BOUNDS:
        scales.append(np.log(table))
    places = [(middle - bottom) / (top - bottom) for bottom, middle, top in scales]
    spreads = [place.std() for place in places if 0.25 < place.mean() < 0.75]
    return float(min(spreads, default=math.inf) - min(rounding, 0.02))


def parts_sum(parts: Sequence[Column]) -> Array:
    """The sum of the columns at each time, with 0 for a missing value."""
    return np.asarray(np.nansum([part.values for part in parts], axis=0))


def misses_sum(column: Column, parts: Sequence[Column], slack: float = SLACK) -> Array:
    """A mask of where a column is not the parts' sum. Where a part is blank, it may be more."""
    excess = column.values - parts_sum(parts)
    allowed = column.rounding + sum(part.rounding for part in parts) + slack * np.abs(column.values)
    is_whole = np.isfinite([part.values for part in parts]).all(axis=0)
    return np.asarray((excess < -allowed) | ((excess > allowed) & is_whole))


def is_sum(column: Column, parts: Sequence[Column]) -> bool:
    """Whether a column is the sum of two or more parts at every time."""
    if len(parts) < 2 or misses_sum(column, parts).any():
        return False
    excess = np.abs(column.values - parts_sum(parts))
    met = excess <= column.rounding + sum(p.rounding for p in parts) + SLACK * np.abs(column.values)
    values = column.values[met]
    # Two fleets that catch the same are no sum, however small a third is.
    nearest = min(np.abs(values - np.nan_to_num(part.values[met])).sum() for part in parts)
    is_close = excess[met].sum() < min(nearest, 0.02 * values.sum())
    return bool(is_close and np.count_nonzero(values) >= LEAST_SHARED)


def weights_in(column: Column, others: Sequence[Column]) -> Array:
    """The whole numbers of each of the others that come nearest to adding up to the column."""
    table = np.nan_to_num(np.array([each.values for each in others])).T
    rows = np.flatnonzero(np.isfinite(column.values))[-2 * len(others) - 50 :]
    return np.asarray(np.linalg.lstsq(table[rows], column.values[rows])[0].round())
