"""Floors: where a step holds its state up with `maximum`, and how a model forbids that."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from zoo.spec.expr import ZERO, Call, Const, Expr, Ref, names_in, unfilled, walk
from zoo.spec.functions import head, maximum, sqrt
from zoo.spec.statements import Let, Process, Statement

OPTION, ALLOWED, FORBIDDEN = "collapse", "floor", "forbid"
PENALTY = "no_collapse"
SHORTFALL_SD = 0.1  # of the penalty on a forbidden collapse, as a share of the floor


@dataclass(frozen=True, eq=False)
class Floor:
    """A `maximum` in a step, of a `level` that rests on the state and a `bound` that does not.

    If the level reads a series too, such as the catch, the floor `gives` what was not there.
    """

    process: Process
    level: Expr
    bound: Expr
    gives: bool

    @cached_property
    def gap(self) -> Expr:
        """How far each step would lead below the floor. Above it, this is negative."""
        return head(self.bound - self.level, self.process.axis)

    @property
    def shortfall(self) -> Expr:
        """The gap as a share of the floor, and 0 where the floor does not bind."""
        bound, time = unfilled(self.bound), self.process.axis
        size = abs(bound.value) if isinstance(bound, Const) else sqrt(bound**2)
        return head(maximum(self.bound - self.level, 0) / size, time)


def floors(statements: Iterable[Statement]) -> list[Floor]:
    """The floors of a model's processes."""
    found = {
        (process, each.level, each.bound): each
        for process in statements
        if isinstance(process, Process) and not process.sketch and process.axis.size > 1
        for each in _floors_of(process)
    }
    return list(found.values())


def _floors_of(process: Process) -> Iterator[Floor]:
    inner = {name for each in process.nested for name in each.defines}
    for node in (node for expr in _steps(process) for node in walk(expr)):
        if not (isinstance(node, Call) and node.op == "maximum"):
            continue
        moving = [not inner.isdisjoint(names_in(arg)) for arg in node.args]
        level, bound = node.args if moving[0] else node.args[::-1]
        if moving[0] == moving[1] or process.axis not in level.axes:
            continue
        # Against 0 it is a hinge, as in a harvest rule, and no stock can be observed there.
        gives = unfilled(bound) != ZERO and _reads_series(process, level, inner)
        if gives or (process.is_plain and isinstance(bound, Const)):
            yield Floor(process, level, bound, gives)


def _steps(process: Process) -> list[Expr]:
    """What the next states rest on, in inner loops too, but not in the rounds of an iteration."""
    found, needed = list(process.steps), names_in(*process.steps)
    for each in reversed(process.body):
        if any(needed.intersection(part.defines) for part in each.nested):
            needed |= names_in(*each.exprs)
            if isinstance(each, Let):
                found.append(each.value)
            elif isinstance(each, Process) and not each.axis.name.startswith("round."):
                found += _steps(each)
    return found


def _reads_series(process: Process, level: Expr, inner: set[str]) -> bool:
    read = [level]
    for each in reversed(process.nested[1:]):
        if names_in(*read).intersection(each.defines):
            read += each.exprs
    refs = (node for expr in read for node in walk(expr) if isinstance(node, Ref))
    return any(ref.name not in inner and process.axis in ref.axes for ref in refs)
