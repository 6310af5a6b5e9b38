"""Smooth curves through a stock's indices, for starting values and for fixing an error's sd."""

import numpy as np

from zoo.data.stock import Array, Stock
from zoo.errors import InputError

ROUGHNESS_PENALTY = 2.0
LOESS_SPAN = 0.75


def index_trend(stock: Stock, groups: Array | None = None) -> Array:
    """One smooth log index for every year, on the scale of the indices' mean log catchability.

    A Whittaker smoother with an offset for each index; the offsets sum to 0. Indices that have the
    same number in `groups` share theirs.
    """
    groups = np.arange(len(stock.indices)) if groups is None else groups
    points, years, sizes = stock.observations, len(stock.years), np.bincount(groups)
    count = len(sizes)
    normal = np.zeros((years + count, years + count))
    right = np.zeros(years + count)
    places = (points.year_place, years + groups[points.index_place])
    for rows in places:
        np.add.at(right, rows, points.log_value)
        for columns in places:
            np.add.at(normal, (rows, columns), 1)
    differences = np.diff(np.eye(years), axis=0)
    normal[:years, :years] += ROUGHNESS_PENALTY * differences.T @ differences
    normal[years:, years:] += np.outer(sizes, sizes)
    return np.linalg.solve(normal, right)[:years]


def lead_in(stock: Stock) -> Array:
    """The share, in each year, of the catch before the first index value that is already taken.

    It rises from 0 to 1, and stays at 1 from that year on.
    """
    first = stock.observations.year_place.min()
    taken = np.cumsum(stock.catch) - stock.catch
    share = taken / taken[first] if taken[first] > 0 else np.zeros(len(taken))
    return np.where(np.arange(len(taken)) < first, share, 1.0)


def loess_sds(stock: Stock, pooled: bool) -> tuple[float, ...]:
    """The residual standard error of a LOESS fit to each log index, or one for them all.

    Local quadratics with tricube weights and a span of 0.75, as in R's `loess`. SciPy has no LOESS,
    and statsmodels' `lowess` fits local lines and gives no degrees of freedom.
    """
    squares, degrees = [], []
    for name, index in stock.indices.items():
        seen = np.isfinite(index)
        if seen.sum() < 8:
            raise InputError(f"a LOESS fit needs 8 values, and the index {name!r} has {seen.sum()}")
        leftover = np.eye(seen.sum()) - _loess_matrix(stock.years[seen].astype(float))
        squares.append(((leftover @ np.log(index[seen])) ** 2).sum())
        degrees.append((leftover**2).sum())
    if pooled:
        return (float(np.sqrt(sum(squares) / sum(degrees))),)
    return tuple(np.sqrt(np.divide(squares, degrees)).tolist())


def _loess_matrix(x: Array) -> Array:
    """The hat matrix, which turns values at `x` into their LOESS fit."""
    rows = []
    for centre in x:
        distance = np.abs(x - centre)
        reach = np.sort(distance)[int(LOESS_SPAN * len(x)) - 1]
        root_weight = np.sqrt(np.clip(1 - (distance / reach) ** 3, 0, None) ** 3)
        design = np.vander(x - centre, 3, increasing=True) * root_weight[:, None]
        rows.append(np.linalg.pinv(design)[0] * root_weight)
    return np.array(rows)
