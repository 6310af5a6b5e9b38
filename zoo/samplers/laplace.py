"""Maximum likelihood, with the latent states integrated out by Laplace's approximation.

The method is TMB's (Kristensen et al. 2016). Priors are ignored, but their bounds hold.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from zoo.samplers.density import Numbers
from zoo.samplers.optimum import LARGEST_SE
from zoo.samplers.task import Draws, Optimum, Task
from zoo.spec.evaluate import log_likelihood
from zoo.spec.space import Space
from zoo.spec.statements import Array, Density

REACH = 9.0  # how far an unconstrained parameter may go from the starts: a factor of 8,000
FLAT = 1e-3  # a parameter is at its boundary if going all the way costs less than this
IMPOSSIBLE = 1e10


class Marginal:
    """Minus the log-likelihood of the parameters, with the states integrated out."""

    def __init__(self, task: Task) -> None:
        self.space = Space(task.spec)
        density, data = task.density, task.program.numbers
        priors = [slot.name for slot in self.space.slots if not slot.latent]
        priors += [each.name for each in task.spec.of(Density) if each.role == "prior"]
        latent = np.flatnonzero(self.space.latent)

        def cost(states: Array, point: Array, data: Numbers) -> Array:
            terms = density.with_terms(jnp.asarray(point).at[latent].set(states), data)[1]
            return -sum(term for name, term in terms.items() if name not in priors)  # type: ignore[return-value]

        def expansion(point: Array, data: Numbers) -> tuple[Array, Array, Array]:
            def slope(states: Array) -> tuple[Array, tuple[Array, Array]]:
                value, gradient = jax.value_and_grad(cost)(states, point, data)
                return gradient, (value, gradient)

            hessian, (value, gradient) = jax.jacfwd(slope, has_aux=True)(point[latent])
            return value, gradient, hessian

        purpose = ("Laplace", priors, latent.tolist())
        function = density.compile(purpose, expansion, task.starts[0], data)
        self._expansion = lambda point: function(point, data)

    def solve(self, parameters: Array) -> tuple[float, Array, Array]:
        """The value; the whole point, with the states at their mode; and the Hessian there."""
        latent = self.space.latent
        point = np.zeros(len(latent))
        point[~latent] = parameters
        value, gradient, hessian = map(np.asarray, self._expansion(point))
        for _ in range(50):
            if not (np.isfinite(value) and np.isfinite(hessian).all()):
                break
            try:
                root = cho_factor(hessian)
            except np.linalg.LinAlgError:
                root = None
            step = (
                gradient / (1 + abs(gradient).max()) if root is None else cho_solve(root, gradient)
            )
            if root is not None and step @ gradient < 1e-16:
                volume = np.log(np.diag(root[0])).sum() - latent.sum() / 2 * np.log(2 * np.pi)
                return float(value + volume), point, hessian
            for length in 0.5 ** np.arange(20):
                trial = point.copy()
                trial[latent] -= length * step
                result = tuple(map(np.asarray, self._expansion(trial)))
                if result[0] <= value + 1e-9:
                    break
            point, (value, gradient, hessian) = trial, result
        return IMPOSSIBLE, point, hessian

    def __call__(self, parameters: Array) -> float:
        return self.solve(parameters)[0]


def _descend(cost: Marginal, start: Array, limits: Array) -> Array:
    """The minimum found from a start by SLSQP, whose line search backs away from impossible points.

    It is restarted once, to forget them.
    """
    for _ in range(2):
        options = {"ftol": 1e-11, "maxiter": 200, "finite_diff_rel_step": 1e-6}
        end = minimize(cost, start, method="SLSQP", jac="3-point", bounds=limits, options=options).x
        start = end if cost(end) < cost(start) else start
    return start


def _is_spike(cost: Marginal, end: Array, limits: Array) -> bool:
    """Whether the likelihood is still rising steeply at the edge of the search.

    With no initial error and no fixed cv, the first observation can be met exactly, and its
    density then grows without limit as sigma falls. That is no estimate.
    """
    inward = np.where(end < limits[:, 0] + 3, 1, np.where(end > limits[:, 1] - 3, -1, 0))
    return any(cost(end + move) > cost(end) + 0.5 for move in np.diag(inward) if move.any())


def _central(
    function: Callable[[Array], Array | float], at: Array, free: Array, step: float
) -> Array:
    """Central differences along the free coordinates, one to a row."""
    moves = step * np.eye(len(at))[free]
    return np.array([np.subtract(function(at + m), function(at - m)) / (2 * step) for m in moves])


def sample(task: Task) -> Draws:
    """The best regular maximum found from the starts, with standard errors by the delta method."""
    with task.meter.building():
        cost = Marginal(task)
    task.meter.count(None)  # each of its steps takes a whole Hessian
    space = cost.space
    starts = task.starts[:, ~space.latent]
    limits = starts.mean(axis=0)[:, None] + [-REACH, REACH]
    ends = []
    for start in starts:
        ends.append(_descend(cost, start, limits))
        task.progress(len(ends) / len(starts))
    spikes = [_is_spike(cost, end, limits) for end in ends]
    on_spike, _, best = min(
        zip(spikes, map(cost, ends), ends, strict=True), key=lambda each: each[:2]
    )
    if cost(best) >= IMPOSSIBLE:
        raise RuntimeError("the states have no mode at any of the starting values")

    names = [
        s.name for s in space.slots if not s.latent for _ in range(s.place.stop - s.place.start)
    ]
    free, boundaries = np.ones(len(best), bool), []
    for place, side in np.ndindex(limits.shape):
        moved = best.copy()
        moved[place] = limits[place, side]
        if free[place] and cost(moved) < cost(best) + FLAT:
            free[place] = False
            boundaries.append(f"{names[place]} is at its {('lower', 'upper')[side]} boundary")

    def slope(at: Array) -> Array:
        return _central(cost, at, free, 1e-4)

    hessian = _central(slope, best, free, 1e-4).reshape(free.sum(), free.sum())
    hessian = (hessian + hessian.T) / 2
    singular = bool(np.any(np.linalg.eigvalsh(hessian) < LARGEST_SE**-2))
    faults = ["the Hessian is singular, so there are no standard errors"] if singular else []
    if on_spike:
        faults.append("the likelihood grows without limit towards a boundary")
    elif any(spikes):
        boundaries.append(
            "the likelihood is unbounded elsewhere, and this is its best regular maximum"
        )
    if not singular and slope(best) @ np.linalg.solve(hessian, slope(best)) / 2 > FLAT:
        faults.append("the optimiser stopped short of a maximum")

    value, point, state_hessian = cost.solve(best)
    values = space.values(point[None, None])
    outputs = {name: values[name] for name in task.program.outputs}
    errors = {name: np.full(each.shape[-1], np.nan) for name, each in outputs.items()}
    if not singular:
        # The delta method, for the parameters and for the states given the parameters.
        through = _central(lambda at: cost.solve(at)[1], best, free, 1e-4).reshape(-1, space.size)
        directions = np.concatenate([
            np.linalg.inv(np.linalg.cholesky(hessian)) @ through,
            np.linalg.inv(np.linalg.cholesky(state_hessian)) @ np.eye(space.size)[space.latent],
        ])  # fmt: skip
        up, down = (space.values(point + step * directions) for step in (1e-5, -1e-5))
        errors = {name: np.linalg.norm(up[name] - down[name], axis=0) / 2e-5 for name in outputs}
    optimum = Optimum(errors, faults, boundaries, log_likelihood=-value, parameters=len(best))
    engine = f"{task.density.engine}, in Laplace's approximation"
    terms = log_likelihood(task.spec, values)
    return Draws(engine, outputs, terms, {}, optimum)
