"""Stan through stanli, which interprets a program and so needs no compiler."""

import os
from functools import lru_cache

import numpy as np
import stanli

from zoo.backends.stan_table import DrawTable
from zoo.backends.task import MOST_REUSED, Evaluation, Task
from zoo.backends.warmup import Stage
from zoo.render.program import Program
from zoo.spec.statements import Array

# These two optimisations give some loops over arrays a wrong density, and gain these models little.
for _switch in ("STANLI_NO_REROLL", "STANLI_NO_PARTITION"):
    os.environ.setdefault(_switch, "1")

_compile = lru_cache(MOST_REUSED)(stanli.stan_to_mir)


class Stanli:
    name = f"Stan, interpreted by stanli {stanli.__version__}, in Stan's NUTS"

    def __init__(self, program: Program) -> None:
        self._program = program
        self.model = stanli.Model(mir=_compile(program.text), data=dict(program.data))

    def run(self, task: Task, stage: Stage) -> DrawTable:
        """stanli has no setting for the windows, but leaves the metric alone in a short warm-up."""
        return self._sample(
            task,
            seed=stage.seed,
            warmup=stage.adapt,
            samples=stage.draws * stage.thin,
            thin=stage.thin,
            delta=stage.target,
            metric="dense_e" if task.dense else "diag_e",
            inv_metric=stage.metric,
            step_size=stage.step_size,
            adapt_engaged=stage.adapt > 0,
            inits=stage.starts,
        )

    def run_native(self, task: Task, pathfinder: bool) -> DrawTable:
        settings = task.settings
        return self._sample(
            task,
            seed=settings.chain_seeds()[0],
            warmup=settings.warmup * settings.thin,
            samples=settings.draws * settings.thin,
            thin=settings.thin,
            delta=settings.target_accept,
            pathfinder_init={} if pathfinder else None,
        )

    def _sample(self, task: Task, **options: object) -> DrawTable:
        fit = self.model.sample(
            chains=task.settings.chains,
            max_depth=task.settings.max_depth,
            parallel_chains=task.threads,
            refresh=0,
            **options,
        )
        rows = np.concatenate([fit.sampler_stats, fit.draws()], axis=-1)
        return DrawTable([*stanli.SAMPLER_COLUMNS, *fit.names], rows)

    def slope(self, point: Array) -> Array:
        try:
            return np.asarray(self.model.log_prob_grad(point)[1])
        except RuntimeError:  # a draw that has rounded onto its bound
            return np.full_like(point, np.nan)

    def evaluate(self, points: Array) -> Evaluation:
        densities, gradients = zip(*map(self.model.log_prob_grad, points), strict=True)
        # stanli writes derived quantities only with a draw, so take one that cannot move.
        fit = self.model.sample(
            chains=len(points), warmup=0, samples=1, inits=points, refresh=0,
            step_size=1e-300, max_depth=1, adapt_engaged=False,
        )  # fmt: skip
        outputs = DrawTable(fit.names, fit.draws()[:, 0]).results(self._program)
        return Evaluation(
            self.name, np.array(densities), np.array(gradients), *outputs, drops_constants=True
        )
