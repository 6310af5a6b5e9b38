"""Which engine runs a Stan program: CmdStan, which compiles it, or stanli, which interprets it."""

from typing import Protocol

from zoo.backends import cmdstan_status
from zoo.backends.stan_table import DrawTable
from zoo.backends.task import Evaluation, Task
from zoo.backends.warmup import Stage
from zoo.render.program import Program
from zoo.spec.statements import Array


class Engine(Protocol):
    """A program that is ready to run. Its tables are (chain, draw, column)."""

    name: str

    def run(self, task: Task, stage: Stage) -> DrawTable: ...

    def run_native(self, task: Task, pathfinder: bool) -> DrawTable:
        """With Stan's own adaptation, from its random starts or from Pathfinder's."""

    def evaluate(self, points: Array) -> Evaluation: ...


def build(program: Program, choice: str = "auto") -> tuple[Engine, list[str]]:
    """The engine, and a remark if it stands in for a CmdStan that does not work."""
    remarks = []
    if choice == "cmdstan" or (choice == "auto" and cmdstan_status.find().usable):
        from zoo.backends.cmdstan import CannotCompile, CmdStan

        try:
            return CmdStan(program), []
        except CannotCompile:
            if choice == "cmdstan":
                raise
            remarks.append("CmdStan could not compile, so stanli ran instead; see zoo doctor")
    from zoo.backends.stanli import Stanli

    return Stanli(program), remarks
