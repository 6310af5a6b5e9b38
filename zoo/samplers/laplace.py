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
from zoo.samplers.marginal import IMPOSSIBLE, Estimates, maximise
from zoo.samplers.task import Draws, Task
from zoo.spec.evaluate import log_likelihood
from zoo.spec.space import Space
from zoo.spec.statements import Array, Density


class JaxMarginal:
    """A `Marginal` from a density in JAX, by Newton's method on the states."""

    def __init__(self, task: Task) -> None:
        self.space, self._outputs = Space(task.spec), task.program.outputs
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
        gain = np.inf  # twice what a full step would take off the value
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
            before, gain = gain, step @ gradient
            # With a process error near 0, rounding keeps a tiny gain from falling further.
            if root is not None and (gain < 1e-16 or before <= gain < 1e-8):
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

    def descend(self, start: Array, limits: Array) -> Array:
        """By SLSQP, whose line search backs away from impossible points.

        It is restarted once, to forget them.
        """
        options = {"ftol": 1e-11, "maxiter": 200, "finite_diff_rel_step": 1e-6}
        for _ in range(2):
            end = minimize(
                self, start, method="SLSQP", jac="3-point", bounds=limits, options=options
            ).x
            start = end if self(end) < self(start) else start
        return start

    def curvature(self, best: Array, free: Array) -> tuple[Array, Array]:
        def slope(at: Array) -> Array:
            return _central(self, at, free, 1e-4)

        return slope(best), _central(slope, best, free, 1e-4).reshape(free.sum(), free.sum())

    def estimates(self, best: Array, free: Array, hessian: Array | None) -> Estimates:
        space, (_, point, state_hessian) = self.space, self.solve(best)
        values = space.values(point[None, None])
        outputs, errors = {name: values[name] for name in self._outputs}, None
        if hessian is not None:
            # The delta method, for the parameters and for the states given the parameters.
            through = _central(lambda at: self.solve(at)[1], best, free, 1e-4).reshape(
                -1, space.size
            )
            directions = np.concatenate([
                np.linalg.inv(np.linalg.cholesky(hessian)) @ through,
                np.linalg.inv(np.linalg.cholesky(state_hessian)) @ np.eye(space.size)[space.latent],
            ])  # fmt: skip
            up, down = (space.values(point + step * directions) for step in (1e-5, -1e-5))
            errors = {n: np.linalg.norm(up[n] - down[n], axis=0) / 2e-5 for n in outputs}
        return Estimates(outputs, log_likelihood(space.spec, values), errors)


def _central(
    function: Callable[[Array], Array | float], at: Array, free: Array, step: float
) -> Array:
    """Central differences along the free coordinates, one to a row."""
    moves = step * np.eye(len(at))[free]
    return np.array([np.subtract(function(at + m), function(at - m)) / (2 * step) for m in moves])


def sample(task: Task) -> Draws:
    """The maximum likelihood, with standard errors by the delta method."""
    with task.meter.building():
        cost = JaxMarginal(task)
    return maximise(task, cost, f"{task.density.engine}, in Laplace's approximation")
