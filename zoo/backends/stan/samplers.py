"""Stan's NUTS: tuned by zoo, and as it comes."""

from dataclasses import replace

import numpy as np

from zoo.backends.draw_table import DrawTable
from zoo.backends.stan.engine import build
from zoo.backends.stan.stanli import Stanli
from zoo.samplers.task import CannotStart, Draws, Task
from zoo.samplers.warmup import Stage, StageDraws, sample_in_stages
from zoo.spec.space import Space
from zoo.spec.statements import Array

STATISTICS = {
    "lp": "lp__",
    "acceptance_rate": "accept_stat__",
    "step_size": "stepsize__",
    "n_steps": "n_leapfrog__",
    "diverging": "divergent__",
    "energy": "energy__",
}


def tuned(task: Task) -> Draws:
    """Draws from zoo's starts, with the mass matrix that zoo's warm-up learns."""
    program, space = task.program, Space(task.spec)
    with task.meter.building():
        engine, remarks = build(program, task.options["stan_engine"])
        # Gradients only teach the mass matrix, and CmdStan would start a process for each.
        gradient = (engine if isinstance(engine, Stanli) else Stanli(program)).gradient
    tables: list[DrawTable] = []

    def gradients(points: Array) -> Array:
        task.meter.count(points[..., 0].size)
        return np.apply_along_axis(gradient, -1, points)

    def run(stage: Stage) -> StageDraws:
        tables[:] = [table := _after_warmup(task, engine.run(task, stage), stage.draws)]
        points = space.unconstrain(table.pick(program.outputs))
        return StageDraws(points, _stats(table), lambda draws: gradients(points[:, draws]))

    kept, end, diverged = sample_in_stages(task, run)
    results = tables[0].results(program)
    return Draws(
        engine.name, *results, kept.stats,
        cores=task.threads, end=end, diverged_in_trial=diverged, remarks=remarks,
    )  # fmt: skip


def native(task: Task) -> Draws:
    """Draws from Stan's random starts, with its own adaptation of a diagonal mass matrix."""
    with task.meter.building():
        engine, remarks = build(task.program, task.options["stan_engine"])
    task.progress(0)
    if task.other_starts:
        task.meter.count(None)  # Pathfinder's are not reported
    try:
        table = _after_warmup(task, engine.run_native(task), task.settings.draws)
    except RuntimeError as error:
        raise CannotStart(str(error)) from error
    results = table.results(task.program)
    return Draws(engine.name, *results, _stats(table), cores=task.threads, remarks=remarks)


def _after_warmup(task: Task, table: DrawTable, draws: int) -> DrawTable:
    """The last rows of each chain, once the gradients of all have been counted.

    Stan takes one at the start of each transition, and one for each leapfrog step.
    """
    task.meter.count((_stats(table)["n_steps"] + 1).sum())
    return replace(table, rows=table.rows[:, -draws:])


def _stats(table: DrawTable) -> dict[str, Array]:
    stats = {name: each[..., 0] for name, each in table.pick(STATISTICS).items()}
    return stats | {"diverging": stats["diverging"].astype(bool)}
