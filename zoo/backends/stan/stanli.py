"""Stan through stanli, which interprets a program and so needs no compiler."""

import os
from functools import lru_cache

import numpy as np
import stanli

from zoo.backends.draw_table import DrawTable
from zoo.render.program import MOST_REUSED, Program
from zoo.samplers.task import Evaluation, Gradient, Task, repeating
from zoo.samplers.warmup import Stage
from zoo.spec.statements import Array

# These two optimisations give some loops over arrays a wrong density, and gain these models little.
SWITCHES = ("STANLI_NO_REROLL", "STANLI_NO_PARTITION")

_compile = lru_cache(MOST_REUSED)(stanli.stan_to_mir)


class Stanli:
    """A Stan program and its data, loaded in stanli."""

    name = f"Stan, interpreted by stanli {stanli.__version__}, in Stan's NUTS"

    def __init__(self, program: Program) -> None:
        for switch in SWITCHES:
            os.environ.setdefault(switch, "1")
        self._program = program
        self.model = stanli.Model(mir=_compile(program.text), data=dict(program.data))

    def run(self, task: Task, stage: Stage) -> DrawTable:
        # stanli has no setting for the windows, but leaves the metric alone in a short warm-up.
        return self._sample(
            task,
            seed=stage.seed,
            warmup=stage.adapt,
            samples=stage.draws,
            delta=stage.target or task.settings.target_accept,
            metric="dense_e" if task.dense else "diag_e",
            inv_metric=stage.metric,
            step_size=stage.step_size,
            adapt_engaged=stage.adapt > 0,
            inits=stage.starts,
        )

    def run_native(self, task: Task) -> DrawTable:
        settings = task.settings
        return self._sample(
            task,
            seed=settings.chain_seeds()[0],
            warmup=settings.warmup,
            samples=settings.draws,
            delta=settings.target_accept,
            pathfinder_init={} if task.other_starts else None,
        )

    def _sample(self, task: Task, **options: object) -> DrawTable:
        fit = self.model.sample(
            chains=task.settings.chains,
            max_depth=task.settings.max_depth,
            parallel_chains=task.threads,
            refresh=0,
            save_warmup=True,
            **options,
        )
        rows = np.concatenate([fit.sampler_stats, fit.draws()], axis=-1)
        return DrawTable([*stanli.SAMPLER_COLUMNS, *fit.names], rows)

    def gradient(self, point: Array) -> Array:
        try:
            return np.asarray(self.model.log_prob_grad(point)[1])
        except RuntimeError:  # a draw that has rounded onto its bound
            return np.full_like(point, np.nan)

    def evaluate(self, points: Array) -> Evaluation:
        densities, gradients = zip(*map(self.model.log_prob_grad, points), strict=True)
        fit = standing_still(self.model, points)
        outputs = DrawTable(fit.names, fit.draws()[:, 0]).results(self._program)
        return Evaluation(
            self.name, np.array(densities), np.array(gradients), *outputs, drops_constants=True
        )


def standing_still(model: stanli.Model, points: Array) -> stanli.Fit:
    """One draw at each point that cannot move: stanli writes derived quantities only with draws."""
    return model.sample(
        chains=len(points), warmup=0, samples=1, inits=points, refresh=0,
        step_size=1e-300, max_depth=1, adapt_engaged=False, parallel_chains=1,
    )  # fmt: skip


def gradients(program: Program, count: int) -> Gradient:
    """For timing: stanli's gradient, `count` times over. CmdStan starts a process for each."""
    return repeating(Stanli(program).model.log_prob_grad, count)
