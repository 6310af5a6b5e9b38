"""Fit the warp that makes weighted points look standard normal, by maximum likelihood."""

import numpy as np

from zoo.spec.space import Space
from zoo.spec.statements import Array
from zoo.transform.warp import KNOTS, LARGEST_SKEW, Warp

MOST_WARPED = 16  # parameters; the work grows with the square of their number
NUDGE, ORDERING_POINTS = 1e-5, 120
# Precisions of normal priors on the weights, which keep the curves tame beyond the points.
BEND_PENALTY, STEP_PENALTY, LEAN_PENALTY, UNUSED = 6.0, 15.0, 15.0, 1e9
MOST_ROUNDS, ARRIVED = 25, 3e-4  # a round that gains less log density than this is the last


def _curves(z: Array) -> tuple[Array, Array]:
    """The bends and the steps of these columns, each after a column of ones."""
    past = (z[:, :, None] - KNOTS).reshape(len(z), -1)
    bends, ones = np.sqrt(1 + past * past), np.ones((len(z), 1))
    return np.hstack([ones, bends]), np.hstack([ones, past / bends])


def _skew(lean: Array) -> Array:
    return np.asarray(LARGEST_SKEW * lean / np.sqrt(1 + lean * lean))


def unwarped(warp: Warp, z: Array) -> tuple[Array, Array]:
    """The parameters at these rows of z, and the log of the map's Jacobian."""
    bends, steps = _curves(z)
    skew, moved = _skew(steps @ warp.lean.T), z - warp.shift
    room = 1 - skew * skew
    root, width = np.sqrt(moved * moved + room), np.exp(steps @ warp.log_width.T) / room
    free = bends @ warp.centre.T + width * (moved - skew * root)
    return free, np.log(width * (1 - skew * moved / root)).sum(axis=1)


def steepest_last(space: Space, points: Array, places: Array) -> Array:
    """An order for these places, by how steep the density at the points gets along each, in sds.

    The last is the one that meets a cliff, whose place the warp can then fit from all the others.
    """
    points = points[:: -(-len(points) // ORDERING_POINTS)]
    moves = np.zeros((1 + len(places), space.size))
    moves[1 + np.arange(len(places)), places] = NUDGE * points[:, places].std(axis=0)
    heights = space.log_density(points[:, None] + moves)
    with np.errstate(invalid="ignore"):
        slopes = np.nan_to_num(abs(heights[:, 1:] - heights[:, :1]))
    return np.argsort(np.quantile(slopes, 0.9, axis=0))


def fit_warp(points: Array, weights: Array, order: Array) -> tuple[Warp, Array]:
    """The warp that takes the columns in this order, and the points' z. `weights` add up to 1."""
    size = len(order)
    z, shifts = np.empty_like(points), np.zeros(size)
    matrices = np.zeros((3, size, 1 + size * len(KNOTS)))
    for place, row in enumerate(order):
        earlier = order[:place]
        *found, shifts[row], z[:, row] = _fit_row(points[:, row], weights, *_curves(z[:, earlier]))
        columns = 1 + (earlier[:, None] * len(KNOTS) + np.arange(len(KNOTS))).ravel()
        matrices[:, row, np.append(0, columns)] = found
    centre, log_width, lean = matrices
    return Warp(centre, log_width, lean, shifts), z


def _fit_row(
    values: Array, weights: Array, bends: Array, steps: Array
) -> tuple[Array, Array, Array, float, Array]:
    """One parameter's weights, shift and z, by Newton's method with the scores' outer product."""
    mean = weights @ values
    sd = np.sqrt(weights @ (values - mean) ** 2)
    target, count = (values - mean) / sd, bends.shape[1]
    curved = np.tile(np.arange(len(KNOTS)) > 0, count // len(KNOTS))
    penalty = (weights @ weights) * np.r_[
        0, np.where(curved, BEND_PENALTY, 0),
        0, np.where(curved, STEP_PENALTY, UNUSED),
        1, np.where(curved, LEAN_PENALTY, UNUSED),
        1,
    ]  # fmt: skip

    def survey(numbers: Array) -> tuple[float, Array, tuple[Array, ...]]:
        """Minus the mean log density, z, and each point's slopes of that cost."""
        centre, log_width, lean = numbers[:-1].reshape(3, count)
        log_width, lean = steps @ log_width, steps @ lean
        skew, shrink = _skew(lean), np.exp(-log_width)
        t = (target - bends @ centre) * shrink
        root = np.sqrt(1 + t * t)
        z, slope = t + skew * root + numbers[-1], 1 + skew * t / root
        cost = weights @ (z * z / 2 - np.log(slope) + log_width) + penalty @ numbers**2 / 2
        by_t = z * slope - skew / (root * root * root * slope)
        by_lean = (z * root - t / (root * slope)) * LARGEST_SKEW * (1 + lean * lean) ** -1.5
        return cost, z, (-by_t * shrink, 1 - by_t * t, by_lean)

    numbers = np.zeros(len(penalty))
    normal = (bends.T * weights) @ bends + np.diag(penalty[:count] + 1e-12)
    numbers[:count] = np.linalg.solve(normal, (bends.T * weights) @ target)
    numbers[count] = np.log(weights @ (target - bends @ numbers[:count]) ** 2 + 1e-18) / 2
    cost, z, slopes = survey(numbers)
    designs = bends.T, steps.T, steps.T
    with np.errstate(all="ignore"):
        for _ in range(MOST_ROUNDS):
            scores = np.vstack([*(d * each for d, each in zip(designs, slopes, strict=True)), z])
            information = (scores * weights) @ scores.T + np.diag(penalty + 1e-9)
            move = np.linalg.solve(information, scores @ weights + penalty * numbers)
            tried = (numbers - share * move for share in (1, 0.4, 0.1, 0.01))
            better = next(((at, s) for at in tried if (s := survey(at))[0] < cost), None)
            if better is None:
                break
            gain, (numbers, (cost, z, slopes)) = cost - better[1][0], better
            if gain < ARRIVED:
                break
    centre, log_width, lean = numbers[:-1].reshape(3, count)
    constant = np.arange(count) == 0
    return sd * centre + mean * constant, log_width + np.log(sd) * constant, lean, numbers[-1], z
