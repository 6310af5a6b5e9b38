"""A smooth map from one side's unconstrained points to the shared coordinates, and its inverse."""

from collections.abc import Callable

import numpy as np

from zoo.spec.statements import Array

STEP = 1e-5  # of a finite difference, in units of `scale`
SOLVED, NEARLY_SOLVED = 1e-11, 1e-8
MOST_STEPS, MOST_JACOBIANS = 300, 40


class Map:
    """A function of points, as (point, size), whose rows are NaN where it has no value."""

    def __init__(self, function: Callable[[Array], Array], size: int) -> None:
        self.function, self.size = function, size
        self.scale: Array | None = None  # how far each coordinate goes to move the result by 1

    def jacobian(self, points: Array, values: Array | None = None) -> Array:
        """Derivatives as (point, result, size): forward ones if the `values` there are given."""
        scale = 0.1 * np.maximum(np.abs(points), 0.01) if self.scale is None else self.scale
        steps = np.broadcast_to(STEP * scale * (1 if values is None else 0.1), points.shape)
        moves = steps[:, :, None] * np.eye(self.size)

        def at(moved: Array) -> Array:
            return self.function(moved.reshape(-1, self.size)).reshape(*points.shape, -1)

        ahead = at(points[:, None] + moves)
        change = (
            (ahead - at(points[:, None] - moves)) / 2 if values is None else ahead - values[:, None]
        )
        return np.asarray((change / steps[:, :, None]).swapaxes(1, 2))

    def settle(self, point: Array) -> Array:
        """Fit the finite differences to the neighbourhood of a point, and return its Jacobian."""
        slopes = np.abs(self.jacobian(point[None])[0]).max(axis=0)
        self.scale = np.fmin(1 / slopes, np.maximum(np.abs(point), 1))
        return np.asarray(self.jacobian(point[None])[0])

    def log_volume(self, points: Array) -> Array:
        """The log of the Jacobian's absolute determinant."""
        return np.asarray(np.linalg.slogdet(self.jacobian(points))[1])

    def solve(self, targets: Array, starts: Array, slopes: Array | None = None) -> Array:
        """The points that give these results, with rows of NaN for any that cannot be reached."""
        points, is_solved = self.approach(targets, starts, slopes)
        return np.where(is_solved[:, None], points, np.nan)

    def approach(
        self, targets: Array, starts: Array, slopes: Array | None = None
    ) -> tuple[Array, Array]:
        """The nearest that the solver comes to each target, and whether it got there.

        It is Broyden's method from the Jacobian `slopes`, with a true one whenever that stalls.
        """
        count = len(targets)
        x = np.array(np.broadcast_to(starts, (count, self.size)))
        errors = self.function(x) - targets
        matrices = np.zeros((*targets.shape, self.size)) + (0 if slopes is None else slopes)
        is_due, is_true = np.full(count, slopes is None), np.zeros(count, bool)
        strides, spent = np.ones(count), np.zeros(count)
        for _ in range(MOST_STEPS):
            sizes = np.linalg.norm(errors, axis=1)
            is_going = (sizes > SOLVED) & (strides > 1e-4) & (spent + is_due <= MOST_JACOBIANS)
            is_going &= ~(is_due & (sizes < NEARLY_SOLVED) & (spent > 1))
            if not (going := np.flatnonzero(is_going)).size:
                break
            if (due := going[is_due[going]]).size:
                matrices[due] = np.nan_to_num(self.jacobian(x[due], errors[due] + targets[due]))
                is_due[due], is_true[due], spent[due] = False, True, spent[due] + 1
            units = np.maximum(np.abs(x[going]), 1)
            moves = _newton_steps(matrices[going], errors[going])
            longest = np.abs(moves / units).max(axis=1)
            moves *= (strides[going] / np.maximum(longest / 2, 1))[:, None]
            reached = self.function(x[going] + moves) - targets[going]
            ratios = np.linalg.norm(reached, axis=1) / sizes[going]
            is_better = ratios < 1
            good, bad = going[is_better], going[~is_better]

            moves, reached = moves[is_better], reached[is_better]
            surprise = reached - errors[good] - np.einsum("pij,pj->pi", matrices[good], moves)
            weights = moves / (units[is_better] if self.scale is None else self.scale) ** 2
            weights /= (weights * moves).sum(axis=1, keepdims=True)
            matrices[good] += np.nan_to_num(surprise[:, :, None] * weights[:, None, :])
            x[good], errors[good] = x[good] + moves, reached
            is_stuck = is_true[good] & (ratios[is_better] > 0.9999)  # as against a bound
            strides[good] = np.where(is_stuck, 0, np.minimum(2 * strides[good], 1))
            is_due[good], is_true[good] = ratios[is_better] > 0.9, False
            strides[bad] /= np.where(is_true[bad], 3, 1)
            is_due[bad] = ~is_true[bad]
        return x, np.linalg.norm(errors, axis=1) < NEARLY_SOLVED


def _newton_steps(matrices: Array, errors: Array) -> Array:
    try:
        steps = np.linalg.solve(matrices, errors[..., None])
    except np.linalg.LinAlgError:  # singular, or with unknowns to spare
        steps = np.linalg.pinv(matrices) @ errors[..., None]
    return np.asarray(np.nan_to_num(-steps[..., 0]))
