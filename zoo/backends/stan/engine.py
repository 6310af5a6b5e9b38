"""Which engine runs a Stan program: CmdStan, which compiles it, or stanli, which interprets it."""

from typing import Protocol

from zoo.backends.draw_table import DrawTable
from zoo.backends.stan import installation
from zoo.backends.stan.stanli import Stanli
from zoo.render.program import Program
from zoo.samplers.task import Evaluation, Task
from zoo.samplers.warmup import Stage
from zoo.spec.statements import Array


class Engine(Protocol):
    """A Stan program that is ready to run. Its tables are (chain, draw, column), warm-up first."""

    name: str

    def run(self, task: Task, stage: Stage) -> DrawTable:
        """One stage of zoo's warm-up, or the draws after it."""

    def run_native(self, task: Task) -> DrawTable:
        """A whole run with Stan's own adaptation, from its random starts or from Pathfinder's."""

    def evaluate(self, points: Array) -> Evaluation:
        """The density, gradient and outputs at these unconstrained points."""


def build(program: Program, choice: str = "auto") -> tuple[Engine, list[str]]:
    """The chosen engine, and a remark if it takes the place of a CmdStan that does not work."""
    if choice == "cmdstan" or (choice == "auto" and installation.find().usable):
        from zoo.backends.stan.cmdstan import CannotCompile, CmdStan

        try:
            return CmdStan(program), []
        except CannotCompile:
            if choice == "cmdstan":
                raise
            remark = "CmdStan could not compile, so stanli ran instead; see zoo doctor"
            return Stanli(program), [remark]
    return Stanli(program), []


def evaluate(program: Program, points: Array, stan_engine: str = "auto") -> Evaluation:
    """A program's own numbers at these points, from the engine that would sample it."""
    return build(program, stan_engine)[0].evaluate(points)
