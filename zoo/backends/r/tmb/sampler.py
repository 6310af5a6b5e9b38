"""Maximum likelihood in TMB: its Laplace approximation, R's nlminb, and sdreport."""

import numpy as np

from zoo.backends.r.session import Session
from zoo.backends.r.tmb import model
from zoo.samplers.marginal import IMPOSSIBLE, Estimates, maximise
from zoo.samplers.task import Draws, Task
from zoo.spec.space import Space
from zoo.spec.statements import Array


class TmbMarginal:
    """A `Marginal` that is TMB's `obj$fn`, in an R that has built `obj`."""

    def __init__(self, r: Session, task: Task) -> None:
        self._r, self._program = r, task.program
        self._order, self._fixed = model.order_of(task.program), ~Space(task.spec).latent
        # Which of zoo's parameters each of TMB's is.
        self._among = (np.cumsum(self._fixed) - 1)[self._order][self._fixed[self._order]]
        self._known = list(task.starts)

    def _point(self, parameters: Array) -> Array:
        """These parameters and the states of the nearest start or end, in TMB's order."""
        point = min(self._known[::-1], key=lambda p: np.linalg.norm(p[self._fixed] - parameters))
        point = point.copy()
        point[self._fixed] = parameters
        return np.asarray(point[self._order])

    def __call__(self, parameters: Array) -> float:
        reply = self._r.run('give("cost", obj$fn(start_at(x)))', {"x": self._point(parameters)})
        (cost,) = reply.given["cost"]
        return float(cost) if np.isfinite(cost) else IMPOSSIBLE

    def descend(self, start: Array, limits: Array) -> Array:
        variables = {"x": self._point(start), "limits": limits[self._among]}
        end = self._r.run('give("end", descend(x, limits))', variables).given["end"]
        self._known.append(end[np.argsort(self._order)])
        return np.asarray(self._known[-1][self._fixed])

    def curvature(self, best: Array, free: Array) -> tuple[Array, Array]:
        if not free.any():
            return np.zeros(0), np.zeros((0, 0))
        # Their places in TMB's order, listed in zoo's.
        variables = {"x": self._point(best), "free": np.argsort(self._among)[free] + 1}
        found = self._r.run("give_curvature(x, free)", variables).given
        return found["slope"], found["hessian"]

    def estimates(self, best: Array, free: Array, hessian: Array | None) -> Estimates:
        program = self._program
        code = "obj$fn(start_at(x)); x <- obj$env$last.par; give_values(x, reporter())"
        reply = self._r.run(code, {"x": self._point(best)})
        values, terms = (
            {name: each[None, None] for name, each in model.given(reply, "value", names).items()}
            for names in (program.outputs, program.log_likelihoods)
        )
        if hessian is None:
            return Estimates(values, terms, None)
        held = np.zeros(program.size, int)
        held[self._fixed] = ~free
        if held.all():
            return Estimates(values, terms, {n: np.zeros(v.size) for n, v in values.items()})
        rows = (np.cumsum(free) - 1)[self._among][free[self._among]]
        variables = {"held": held[self._order]}
        variables |= {"hessian": hessian[np.ix_(rows, rows)]} if free.any() else {}
        code = f"give_errors(x, held == 1, {'hessian' if free.any() else 'NULL'})"
        errors = model.given(self._r.run(code, variables), "error", program.outputs)
        return Estimates(values, terms, errors)


def sample(task: Task) -> Draws:
    """The maximum likelihood, with sdreport's standard errors."""
    with Session() as r:
        with task.meter.building(running_children=True):
            model.load(r, task.program)
            r.run("obj <- build(data)")
        return maximise(task, TmbMarginal(r, task), f"{model.engine()}, with nlminb and sdreport")
