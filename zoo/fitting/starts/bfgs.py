"""Many points climb a density at once, each by BFGS with a limit on its stride.

The evaluator costs much the same for one point as for hundreds, so every climber's value and
forward differences are found in a single call.
"""

from collections.abc import Callable

import numpy as np

from zoo.spec.statements import Array

LogDensity = Callable[[Array], Array]
DIFFERENCE = 1e-7  # like the strides, in units of `scale`
FIRST_STRIDE, LEAST_STRIDE = 0.5, 1e-5
ABYSS = 1e100  # a log density beyond this counts as none, since its slope would overflow
ARRIVED = 0.02  # a climber stops when it expects to gain less than this


def climb(
    log_density: LogDensity, starts: Array, scale: Array, rounds: int, free: Array | None = None
) -> tuple[Array, Array]:
    """Climb from each start: where each climber ends, and the log density there.

    Only the coordinates that are `free` move, if any are marked.
    """
    axes = np.eye(starts.shape[1])[slice(None) if free is None else free]
    count, size = len(starts), len(axes)
    moves = DIFFERENCE * np.vstack([np.zeros(starts.shape[1]), axes])

    def survey(at: Array) -> tuple[Array, Array]:
        heights = log_density((at[:, None] + moves) * scale)
        sound = abs(heights).max(axis=1) < ABYSS
        heights = np.where(sound[:, None], heights, 0)
        return np.where(sound, heights[:, 0], -np.inf), (
            heights[:, 1:] - heights[:, :1]
        ) / DIFFERENCE

    points = starts / scale
    heights, slopes = survey(points)
    inverses, strides = np.tile(np.eye(size), (count, 1, 1)), np.full(count, FIRST_STRIDE)
    for _ in range(rounds):
        steps = np.einsum("cij,cj->ci", inverses, slopes)
        going = np.flatnonzero(((steps * slopes).sum(axis=1) > ARRIVED) & (strides > LEAST_STRIDE))
        if not going.size:
            break
        full = np.linalg.norm(steps[going], axis=1)
        length = np.minimum(full, strides[going])
        step = steps[going] * (length / full)[:, None]
        height, slope = survey(points[going] + step @ axes)
        better = height > heights[going]
        strides[going] = np.where(better, 2 * strides[going], length / 4)
        moved = going[better]
        inverses[moved] = _updated(inverses[moved], step[better], slopes[moved] - slope[better])
        points[moved] += step[better] @ axes
        heights[moved], slopes[moved] = height[better], slope[better]
    return points * scale, heights


def _updated(inverses: Array, step: Array, change: Array) -> Array:
    """BFGS's update of each inverse Hessian, skipped where the density did not curve down."""
    curvature = (step * change).sum(axis=1)
    weight = np.divide(1, curvature, out=np.zeros_like(curvature), where=curvature > 1e-12)
    weighted = weight[:, None, None] * step[:, :, None]
    left = np.eye(step.shape[1]) - weighted * change[:, None]
    return np.asarray(left @ inverses @ left.mT + weighted * step[:, None])
