"""Penalised maximum likelihood, as in Stock Synthesis: the joint mode of parameters and errors.

The density is the model's own, with no Jacobian for the bounds. The Hessian comes from differences
of the gradient, which cost no more than JAX's second derivatives and need no compiling.
"""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from zoo.samplers.density import Density, Numbers
from zoo.samplers.optimum import LARGEST_SE
from zoo.samplers.task import Draws, Optimum, Task
from zoo.spec.statements import Array, Observation

MOST_ROUNDS, ITERATIONS = 6, 150
SMALL_GAIN = 1e-4  # in log density: what a Newton step from the mode may still expect
DIFFERENCE = 1e-7
IMPOSSIBLE = 1e30

Function = Callable[[Array], Array]


@dataclass(frozen=True)
class End:
    """Where the optimiser stopped, and why that is no mode if it is not."""

    point: Array
    cost: float
    root: Array  # lower Cholesky factor of the Hessian, or of its likeness if that is singular
    faults: list[str]


class Objective:
    """Minus the log density, its gradient and the model's outputs, as NumPy functions.

    The gradient and the outputs are each wanted once for every unknown, so each is compiled alone.
    """

    def __init__(self, density: Density) -> None:
        program, numbers = density.program, jax.device_put(density.program.numbers)

        def compiled(function: Callable[[jax.Array, Numbers], jax.Array], name: str) -> Function:
            built = density.compile(("mode", name), function, np.zeros(program.size), numbers)
            return lambda at: np.asarray(built(at, numbers))

        def cost(at: jax.Array, data: Numbers) -> jax.Array:
            return -sum(density.with_terms(at, data)[1].values())

        def outputs(at: jax.Array, data: Numbers) -> jax.Array:
            row = density.row(at, data)[: len(program.outputs)]
            return jnp.concatenate([each.ravel() for each in row])

        def terms(at: jax.Array, data: Numbers) -> jax.Array:
            row = density.row(at, data)[len(program.outputs) :]
            return jnp.concatenate([cost(at, data)[None], *(each.ravel() for each in row)])

        self.slope = compiled(jax.grad(cost), "slope")
        self.outputs = compiled(outputs, "outputs")
        self.terms = compiled(terms, "terms")  # the cost, and each point's term

    def cost(self, point: Array) -> float:
        return float(self.terms(point)[0])


def _curvature(objective: Objective, point: Array, slope: Array) -> tuple[Array, bool]:
    """A root of the Hessian, and whether that is positive definite. If not, it is made so."""
    moved = np.array([objective.slope(point + move) for move in DIFFERENCE * np.eye(len(point))])
    hessian = np.nan_to_num((moved - slope) / DIFFERENCE, posinf=0, neginf=0)
    hessian, least = (hessian + hessian.T) / 2, LARGEST_SE**-2
    try:
        np.linalg.cholesky(hessian - least * np.eye(len(point)))
        return np.linalg.cholesky(hessian), True
    except np.linalg.LinAlgError:
        sizes, directions = np.linalg.eigh(hessian)
        sizes = np.maximum(np.abs(sizes), max(1.0, 1e-12 * np.abs(sizes).max()))
        return np.linalg.cholesky(directions * sizes @ directions.T), False


def _descend(objective: Objective, point: Array, root: Array) -> Array:
    """L-BFGS, in the coordinates in which that root's Hessian is the identity."""
    spread = solve_triangular(root, np.eye(len(point)), lower=True)

    def whitened(at: Array) -> tuple[float, Array]:
        moved = point + at @ spread
        cost, slope = objective.cost(moved), spread @ objective.slope(moved)
        return (cost, slope) if np.isfinite(cost + slope.sum()) else (IMPOSSIBLE, 0 * at)

    options = {"maxiter": ITERATIONS, "ftol": 0, "gtol": 2e-4, "maxcor": 20}
    end = minimize(whitened, np.zeros(len(point)), jac=True, method="L-BFGS-B", options=options)
    return np.asarray(point + end.x @ spread)


def find_mode(objective: Objective, point: Array) -> End:
    """Descend from a point in rounds, each with a new Hessian, and judge the end."""
    for number in range(MOST_ROUNDS + 1):
        cost, slope = objective.cost(point), objective.slope(point)
        if not np.isfinite(cost + slope.sum()):
            return End(point, np.inf, np.eye(len(point)), ["the density is 0 at its start"])
        root, is_definite = _curvature(objective, point, slope)
        gain = (solve_triangular(root, slope, lower=True) ** 2).sum() / 2
        if gain < SMALL_GAIN or number == MOST_ROUNDS:
            break
        point = _descend(objective, point, root)
    faults = [] if is_definite else ["the Hessian is not positive definite"]
    if not gain < SMALL_GAIN:
        faults.append("the gradient is not small, so the optimiser stopped short of a mode")
    return End(point, cost, root, faults)


def sample(task: Task) -> Draws:
    """The mode found from the first start that leads to one, with errors by the delta method."""
    with task.meter.building():
        objective = Objective(task.density)
    task.meter.count(None)
    program, outputs, ends = task.program, objective.outputs, []
    for start in task.starts:
        ends.append(find_mode(objective, start))
        if not ends[-1].faults:
            break
    end = min(ends, key=lambda each: (bool(each.faults), each.cost))
    if not np.isfinite(end.cost):
        raise RuntimeError("the density is 0 at every start")
    here = outputs(end.point)
    errors = np.full(len(here), np.nan)
    if not end.faults:
        moves = 1e-4 * solve_triangular(end.root, np.eye(len(end.point)), lower=True)
        errors = np.linalg.norm([outputs(end.point + move) - here for move in moves], axis=0) / 1e-4

    refs = task.spec.refs
    points = {each.name: each.points for each in task.spec.of(Observation)}
    axes = [refs[name].axis for name in program.outputs] + [
        points[n] for n in program.log_likelihoods
    ]
    edges = np.cumsum([axis.size if axis else 1 for axis in axes])
    parts = iter(
        np.split(np.append(here, objective.terms(end.point)[1:])[None, None], edges, axis=-1)
    )
    values = dict(zip(program.outputs, parts, strict=False))
    terms = dict(zip(program.log_likelihoods, parts, strict=False))
    standard_errors = dict(zip(program.outputs, np.split(errors, edges), strict=False))
    optimum = Optimum(standard_errors, end.faults, log_density=-end.cost)
    engine = f"{task.density.engine}, at its joint mode"
    return Draws(engine, values, terms, {}, optimum)
