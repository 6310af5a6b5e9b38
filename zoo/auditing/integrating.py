"""A program's density with its extra unknowns, such as a further year's state, integrated out."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from zoo.spec.statements import Array

NODES = np.linspace(-6, 6, 49)
GRID, LOG_WIDTHS = 2 * np.sinh(NODES / 2), np.log(np.cosh(NODES / 2))  # out to 20 sds
ROUNDS = 60


def integrated(log_density: Callable[[Array], Array], start: Array) -> tuple[float, bool]:
    """The log of a density's integral, up to a constant, and whether that is exact.

    It is a product of quadratures along axes through the mode. So it is exact for one unknown, for
    independent ones and for normal ones. It is NaN where no mode is found.
    """
    mode, size = start, len(start)
    axes = np.diag(np.maximum(np.abs(start), 1)) / 10
    for _ in range(ROUNDS):
        slope, curvature = _derivatives(log_density, mode, axes)
        if not np.isfinite(curvature).all():
            return np.nan, False
        roots, turns = np.linalg.eigh(curvature)
        step = axes @ turns @ (turns.T @ slope / np.maximum(np.abs(roots), 1e-8))
        tried = mode + np.append(0.5 ** np.arange(-2, 20), 0)[:, None] * step
        mode = tried[np.nan_to_num(log_density(tried), nan=-np.inf).argmax()]
        if roots.min() > 1e-8:
            axes = axes @ np.linalg.inv(np.linalg.cholesky(curvature)).T
            if np.abs(slope).max() < 1e-5 and np.abs(roots - 1).max() < 1e-3:
                break
    else:
        return np.nan, False
    lines = mode + GRID[None, :, None] * axes.T[:, None, :]
    top = log_density(mode[None])[0]
    drops = np.nan_to_num(log_density(lines.reshape(-1, size)) - top, nan=-np.inf).reshape(size, -1)
    total = top + np.linalg.slogdet(axes)[1] + logsumexp(drops + LOG_WIDTHS, axis=1).sum()
    aside = len(GRID) * 2 // 3
    corner = log_density(mode[None] + GRID[aside] * axes.sum(axis=1))[0] - top
    return float(total), bool(abs(corner - drops[:, aside].sum()) < 1e-4)


def _derivatives(
    log_density: Callable[[Array], Array], point: Array, axes: Array, step: float = 1e-3
) -> tuple[Array, Array]:
    """The gradient and the negative Hessian, along the columns of `axes`."""
    first, second = step * axes.T[:, None], step * axes.T[None, :]
    moves = np.array([first + second, first - second, second - first, -first - second])
    up, across, back, down = log_density(point + moves.reshape(-1, len(point))).reshape(
        moves.shape[:3]
    )
    return np.diag(up - down) / (4 * step), (across + back - up - down) / (4 * step**2)
