"""The mode and precision of a guided model's latent coordinates, given its parameters."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.fitting.guides.rough import near_the_rest
from zoo.fitting.starts.modes import in_batches
from zoo.spec.error import SpecError
from zoo.spec.evaluate import Values, evaluate, log_density, value_of
from zoo.spec.expr import names_in
from zoo.spec.space import Space
from zoo.spec.statements import Array, Density, Parameter, Spec
from zoo.transform.readings import readings
from zoo.transform.whitened import mixed

NEWTON_STEPS, ARRIVED = 8, 0.05  # a gain in log density
STRIDES = np.array([1, 0.6, 0.3, 0.1, 0.02, 0])
DIFFERENCE = 1e-6
LONGEST = 2.0  # in sds, of one draw's say in the distance from mode to mean
BATCH = 1500  # points in one call of the evaluator


@dataclass(frozen=True)
class Modes:
    """Points of a space whose `moving` coordinates are at their mode, given the others."""

    space: Space
    moving: Array
    points: Array
    precisions: Array
    heights: Array  # the log marginal density, by Laplace's approximation

    def batches(self) -> list[Array]:
        return _batches(np.arange(len(self.points)), self.moving.sum())


def _batches(rows: Array, size: int) -> list[Array]:
    """The rows in groups that can be evaluated at once, with a move along each coordinate."""
    return np.array_split(rows, min(len(rows), -(-len(rows) * size // BATCH)))


class Solver:
    """Finds the mode of a spec's latent coordinates, for many values of its parameters at once."""

    def __init__(self, spec: Spec) -> None:
        self.space, names = Space(spec), {each.ref.name for each in mixed(spec)}
        self.moving = np.repeat(
            [slot.name in names for slot in self.space.slots],
            [each.size for each in spec.of(Parameter)],
        )
        self._spec = replace(spec, statements=tuple(spec.needed_by()))
        for each in self._spec.statements:
            if names & names_in(*each.exprs) and not isinstance(each, Parameter):
                names.update(each.defines)
        terms: list[Parameter | Density] = [*spec.of(Parameter), *spec.of(Density)]
        self._readings = [found for each in terms for found in readings(each, names)]
        self._density = in_batches(Space(self._spec).log_density)

    def modes(self, values: Values) -> Modes:
        """The modes that can be found from these values of what the spec samples."""
        points = self.space.unconstrain(values)
        size = self.moving.sum()
        precisions, going = np.zeros((len(points), size, size)), np.arange(len(points))
        gains = np.full(len(points), np.inf)
        for _ in range(NEWTON_STEPS):
            parts = [self._quadratic(points[rows]) for rows in _batches(going, size)]
            slopes, precisions[going] = (np.concatenate(each) for each in zip(*parts, strict=True))
            steps = np.linalg.solve(precisions[going], slopes[..., None])[..., 0]
            tried = np.repeat(points[going, None], len(STRIDES), axis=1)
            tried[..., self.moving] += STRIDES[:, None] * steps[:, None]
            heights = self._density(tried)
            points[going] = tried[np.arange(len(going)), heights.argmax(axis=1)]
            gains[going] = np.where(slopes.any(axis=1), heights.max(axis=1) - heights[:, -1], 0)
            if not (going := going[gains[going] > ARRIVED]).size:
                break
        heights = self._density(points) - np.linalg.slogdet(precisions)[1] / 2
        found = near_the_rest(self.space, heights) & (gains < 1)
        if found.sum() < len(points) / 3:
            raise SpecError("Gauss-Newton found no mode")
        return Modes(self.space, self.moving, points[found], precisions[found], heights[found])

    def means(self, modes: Modes, rng: np.random.Generator) -> Modes:
        """The modes, moved by their typical distance from the mean.

        That is Newton's step for the mean gradient at opposite draws. Errors that enter through
        exp() are each biased a little, and a few dozen of them by much.
        """
        roots = np.linalg.inv(np.linalg.cholesky(modes.precisions)).mT
        moves = np.zeros_like(modes.points)
        moves[:, self.moving] = (roots @ rng.standard_normal((*roots.shape[:2], 1)))[..., 0]
        slopes = [
            sum(self._quadratic(modes.points[rows] + side * moves[rows])[0] for side in (-1, 1)) / 2
            for rows in modes.batches()
        ]
        in_sds = np.clip(roots.mT @ np.concatenate(slopes)[..., None], -LONGEST, LONGEST)
        points = modes.points.copy()
        points[:, self.moving] += (roots @ in_sds.mean(axis=0))[..., 0]
        return replace(modes, points=points)

    def _quadratic(self, points: Array) -> tuple[Array, Array]:
        """The gradient and the Gauss-Newton matrix at each point, by forward differences."""
        axes = np.eye(self.space.size)[self.moving]
        tried = points[:, None] + DIFFERENCE * np.vstack([np.zeros(self.space.size), axes])
        shape = tried.shape[:2]
        Space.evaluations += shape[0] * shape[1]
        values = evaluate(self._spec, self.space.constrain(tried.reshape(-1, self.space.size)))
        heights = log_density(self._spec, values).reshape(shape)
        here = {n: each[:: shape[1]] if each.ndim > 1 else each for n, each in values.items()}
        precisions = np.tile(1e-6 * np.eye(len(axes)), (len(points), 1, 1))
        for each in self._readings:
            read = value_of(each.of, values).reshape(*shape, -1)
            rows = (read[:, 1:] - read[:, :1]) / DIFFERENCE
            precisions += rows * np.atleast_2d(value_of(each.precision, here))[:, None] @ rows.mT
        slopes = (heights[:, 1:] - heights[:, :1]) / DIFFERENCE
        lost = ~(np.isfinite(slopes).all(axis=1) & (abs(precisions) < 1e12).all(axis=(1, 2)))
        slopes[lost], precisions[lost] = 0, 1e12 * np.eye(len(axes))
        return slopes, precisions
