"""Stan through stanli, which interprets a program and so needs no compiler."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import stanli

from zoo.backends.stan import results
from zoo.backends.task import Evaluation, Task
from zoo.backends.warmup import Stage
from zoo.render.program import Program
from zoo.spec.statements import Array

_compile = lru_cache(maxsize=16)(stanli.stan_to_mir)


def name() -> str:
    return f"stanli {stanli.__version__}"


def build(program: Program) -> stanli.Model:
    return stanli.Model(mir=_compile(program.text), data=dict(program.data))


def slope(program: Program) -> Callable[[Array], Array]:
    model = build(program)

    def at(point: Array) -> Array:
        try:
            return np.asarray(model.log_prob_grad(point)[1])
        except RuntimeError:  # a draw that has rounded onto its bound
            return np.full_like(point, np.nan)

    return at


def run(model: stanli.Model, task: Task, stage: Stage) -> tuple[list[str], Array]:
    """The columns' names, and the draws as (chain, draw, column)."""
    fit = model.sample(
        chains=len(stage.starts),
        seed=stage.seed,
        warmup=stage.adapt,
        samples=stage.draws * stage.thin,
        thin=stage.thin,
        delta=stage.target,
        max_depth=task.settings.max_depth,
        metric="dense_e" if task.dense else "diag_e",
        inv_metric=stage.metric,
        step_size=stage.step_size,
        adapt_engaged=stage.adapt > 0,
        inits=stage.starts,
        parallel_chains=task.threads,
        refresh=0,
    )
    columns = [*stanli.SAMPLER_COLUMNS, *fit.names]
    return columns, np.concatenate([fit.sampler_stats, fit.draws()], axis=-1)


def evaluate(program: Program, points: Array) -> Evaluation:
    model = build(program)
    densities, gradients = zip(*map(model.log_prob_grad, points), strict=True)
    # stanli writes derived quantities only with a draw, so take one that cannot move.
    fit = model.sample(
        chains=len(points), warmup=0, samples=1, inits=points, refresh=0,
        step_size=1e-300, max_depth=1, adapt_engaged=False,
    )  # fmt: skip
    outputs = results(program, fit.names, fit.draws()[:, 0])
    return Evaluation(
        name(), np.array(densities), np.array(gradients), *outputs, drops_constants=True
    )
