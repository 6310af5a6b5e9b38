"""Stan as it comes: random starts, and its own adaptation of a diagonal metric."""

from zoo.backends import stan_engine
from zoo.backends.native import with_remedy
from zoo.backends.task import Draws, Stopwatch, Task


def sample(task: Task) -> Draws:
    def run(pathfinder: bool) -> Draws:
        watch = Stopwatch()
        engine, remarks = stan_engine.build(task.program, task.settings.stan_engine)
        build_seconds = watch.lap()
        task.progress(0)
        table = engine.run_native(task, pathfinder)
        results = table.results(task.program)
        return Draws(
            engine.name, *results, table.stats(), build_seconds, watch.lap(), remarks=remarks
        )

    return with_remedy(run, RuntimeError, "Pathfinder's starts")
