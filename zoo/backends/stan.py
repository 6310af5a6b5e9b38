"""Stan: through CmdStan where one is found, and through stanli otherwise."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib import import_module
from types import ModuleType

import numpy as np

from zoo.backends.task import Draws, Evaluation, Gradient, Stopwatch, Task, repeating
from zoo.backends.warmup import Stage, Walk, sample_in_stages
from zoo.render.program import Program
from zoo.spec.space import Space
from zoo.spec.statements import Array

OLDEST_CMDSTAN = (2, 37)
STATISTICS = {
    "lp": "lp__",
    "acceptance_rate": "accept_stat__",
    "step_size": "stepsize__",
    "tree_depth": "treedepth__",
    "n_steps": "n_leapfrog__",
    "diverging": "divergent__",
    "energy": "energy__",
}


def cmdstan_version() -> tuple[int, ...] | None:
    """The version of the CmdStan that cmdstanpy finds, if it is recent enough for cmdstanpy."""
    import cmdstanpy

    cmdstanpy.utils.get_logger().setLevel("ERROR")
    version = cmdstanpy.cmdstan_version()
    return version if version and version >= OLDEST_CMDSTAN else None


def _engine() -> ModuleType:
    return import_module(f"zoo.backends.{'cmdstan' if cmdstan_version() else 'stanli'}")


def sample(task: Task) -> Draws:
    watch, program, engine = Stopwatch(), task.program, _engine()
    model = engine.build(program)
    build_seconds = watch.lap()

    # Gradients only teach the metric, and CmdStan would start a process for each.
    slope = import_module("zoo.backends.stanli").slope(program)
    space, tables = Space(task.spec), []

    def run(stage: Stage) -> Walk:
        tables[:] = columns, table = engine.run(model, task, stage)
        stats = {name: each[..., 0] for name, each in pick(columns, table, STATISTICS).items()}
        stats["diverging"] = stats["diverging"].astype(bool)
        points = space.unconstrain(pick(columns, table, program.outputs))
        return Walk(points, stats, lambda draws: np.apply_along_axis(slope, -1, points[:, draws]))

    kept, resume = sample_in_stages(task, run)
    values, log_likelihood = results(program, *tables)
    return Draws(
        engine.name(), values, log_likelihood, kept.stats, build_seconds, watch.lap(), resume=resume
    )


def evaluate(program: Program, points: Array) -> Evaluation:
    return _engine().evaluate(program, points)  # type: ignore[no-any-return]


def gradients(program: Program, count: int) -> Gradient:
    """Always stanli's: CmdStan starts a process for each gradient, so it cannot be timed."""
    return repeating(import_module("zoo.backends.stanli").build(program).log_prob_grad, count)


def pick(columns: Sequence[str], table: Array, wanted: Mapping[str, str]) -> dict[str, Array]:
    """Variables from a table whose last dimension has Stan's columns, such as B[1], B[2]."""
    places = defaultdict(list)
    for place, column in enumerate(columns):
        places[re.split(r"[\[.]", column)[0]].append(place)
    return {name: table[..., places[own]] for name, own in wanted.items()}


def results(
    program: Program, columns: Sequence[str], table: Array
) -> tuple[dict[str, Array], dict[str, Array]]:
    return pick(columns, table, program.outputs), pick(columns, table, program.log_likelihoods)
