"""Fit the warps that make a posterior's draws look standard normal, by maximum likelihood."""

import numpy as np
from scipy.optimize import minimize

from zoo.spec.statements import Array
from zoo.transform.warp import Warp

LARGEST_SKEW = 0.9  # one tail is then stretched 19 times as much as the other
BEND_PENALTY, TAPER_PENALTY = 5.0, 20.0  # normal priors' precisions, as the draws are correlated


def fit_warps(points: Array) -> tuple[list[Warp], Array]:
    """A warp for each column, given those before it; and the points in the new coordinates."""
    warps, standard = [], np.empty_like(points)
    for place, column in enumerate(points.T):
        warp, standard[:, place] = _fit_warp(column, standard[:, :place])
        warps.append(warp)
    return warps, standard


def _fit_warp(values: Array, earlier: Array) -> tuple[Warp, Array]:
    count, before = earlier.shape
    mean, sd = values.mean(), values.std()
    target, ones = (values - mean) / sd, np.ones(count)
    bends = np.hypot(1, earlier - 1), np.hypot(1, earlier + 1)
    for_centre = np.column_stack([ones, earlier, *bends])
    for_width = np.column_stack([ones, earlier / np.hypot(1, earlier)])
    cuts = np.cumsum([for_centre.shape[1], for_width.shape[1], 1])
    counts = [1 + before, 2 * before, 1, before, 1, 1]
    penalty = np.repeat([0, BEND_PENALTY, 0, TAPER_PENALTY, BEND_PENALTY, 0], counts) / count

    def cost(numbers: Array) -> tuple[float, Array, Array]:
        """Minus the mean log density, its gradient, and the points made standard."""
        centre, width, lean, shift = np.split(numbers, cuts)
        skew, log_width = LARGEST_SKEW * np.tanh(lean), for_width @ width
        t = (target - for_centre @ centre) * np.exp(-log_width)
        root = np.sqrt(1 + t * t)
        z, slope = t + skew * root + shift, 1 + skew * t / root
        by_t = z * slope - skew / (root * root * root * slope)
        gradient = np.r_[
            -(by_t * np.exp(-log_width)) @ for_centre,
            (1 - by_t * t) @ for_width,
            (z * root - t / (root * slope)).sum() * LARGEST_SKEW * (1 - np.tanh(lean) ** 2),
            z.sum(),
        ]
        value = (z * z / 2 - np.log(slope) + log_width).mean() + penalty @ numbers**2 / 2
        return value, gradient / count + penalty * numbers, z

    start = np.zeros(len(penalty))
    start[: 1 + before] = np.linalg.lstsq(for_centre[:, : 1 + before], target)[0]
    start[cuts[0]] = np.log((target - for_centre @ start[: cuts[0]]).std() + 1e-9)
    with np.errstate(all="ignore"):
        best = minimize(lambda at: cost(at)[:2], start, jac=True, method="BFGS", tol=2e-3).x
    centre, width, lean, shift = np.split(best, cuts)
    warp = Warp(
        level=mean + sd * centre[0],
        centre=sd * centre[1:].reshape(3, before).T,
        log_level=np.log(sd) + width[0],
        log_width=width[1:],
        skew=LARGEST_SKEW * np.tanh(lean[0]),
        shift=shift[0],
    )
    return warp, cost(best)[2]
