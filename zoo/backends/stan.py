"""Stan's NUTS, from our starts and with our metric."""

import numpy as np

from zoo.backends import stan_engine
from zoo.backends.stan_table import DrawTable
from zoo.backends.stanli import Stanli
from zoo.backends.task import Draws, Evaluation, Gradient, Stopwatch, Task, repeating
from zoo.backends.warmup import Stage, Walk, sample_in_stages
from zoo.render.program import Program
from zoo.spec.space import Space
from zoo.spec.statements import Array


def sample(task: Task) -> Draws:
    watch, program, space = Stopwatch(), task.program, Space(task.spec)
    engine, remarks = stan_engine.build(program, task.settings.stan_engine)
    # Gradients only teach the metric, and CmdStan would start a process for each.
    slope = (engine if isinstance(engine, Stanli) else Stanli(program)).slope
    build_seconds = watch.lap()
    tables: list[DrawTable] = []

    def run(stage: Stage) -> Walk:
        table = engine.run(task, stage)
        tables[:] = [table]
        points = space.unconstrain(table.pick(program.outputs))
        return Walk(
            points, table.stats(), lambda draws: np.apply_along_axis(slope, -1, points[:, draws])
        )

    kept, resume = sample_in_stages(task, run)
    results = tables[0].results(program)
    return Draws(
        engine.name,
        *results,
        kept.stats,
        build_seconds,
        watch.lap(),
        resume=resume,
        remarks=remarks,
    )


def evaluate(program: Program, points: Array) -> Evaluation:
    return stan_engine.build(program)[0].evaluate(points)


def gradients(program: Program, count: int) -> Gradient:
    """Always stanli's: CmdStan starts a process for each gradient, so it cannot be timed."""
    return repeating(Stanli(program).model.log_prob_grad, count)
