"""The part of the builder that runs a step's function, and makes a loop of what it writes."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from zoo.spec.axes import Axes, Axis, as_one, listed, union, without
from zoo.spec.check import Ledger
from zoo.spec.derivatives import Tangents
from zoo.spec.error import SpecError
from zoo.spec.expr import ZERO, Expr, Ref, Step, Value, described, fill, lift, names_in, unfilled
from zoo.spec.functions import last, maximum, minimum, spread
from zoo.spec.statements import Density, Let, Process, Statement

Several = Value | tuple[Value, ...]
StepFunction = Callable[..., Several]
MOST_ROUNDS = 1000


class Tracer:
    """Runs a step's function once, and records what it writes as a loop.

    A step is written once for all times: its states have the loop's axis, like any series.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.running: list[Step] = []  # the steps whose functions are running, outermost first

    def process(
        self, over: Axis, first: Several, step: StepFunction, names: Sequence[str], **fields: Any
    ) -> Process:
        """Write a `Process` with these fields, and then the densities that its step wrote."""
        loop, later = self._traced(over, first, step, names)
        loop = replace(loop, **fields)
        self._ledger.check(loop)
        self._ledger.statements += [loop, *later]
        return loop

    def newton(
        self,
        rounds: int,
        first: Value,
        function: Callable[[Expr], Value],
        about: str,
        stride: float | None,
        order: int,
    ) -> Expr:
        names, ledger = state_names(function), self._ledger
        if len(names) != 1:
            raise SpecError("Newton's method takes a function of one argument")

        def step(x: Ref) -> Expr:
            # Each entry is a problem of its own, so the function may not mix them.
            self.running[-1].axes, place = x.axes, len(ledger.statements)
            slopes: list[Expr] = [self._named(f"{x.name}_value", lift(function(x)))]
            tangents = Tangents(x, ledger.fresh)
            for _ in range(order):
                ledger.replace_from(place, tangents.beside(ledger.statements[place:]))
                slopes.append(tangents.of(slopes[-1]))
            level, slope = slopes[-2:]
            if unfilled(slope) == ZERO:
                raise SpecError(f"Newton's method has no slope to follow along {x.name}")
            move = -level / slope if order == 1 else level / maximum(slope, -slope)
            return x + (move if stride is None else maximum(minimum(move, stride), -stride))

        return self.through(self.round_axis(rounds), first, step, names, about)[0]

    def _named(self, name: str, value: Expr) -> Ref:
        if isinstance(value, Ref):
            return value
        ref = Ref.to(self._ledger.fresh(name), value)
        self._ledger.refs[ref.name] = ref
        self._ledger.check(let := Let(ref, value))
        self._ledger.statements.append(let)
        return ref

    def round_axis(self, rounds: int) -> Axis:
        if type(rounds) is not int or not 1 <= rounds <= MOST_ROUNDS:
            raise SpecError(f"the number of rounds must be a whole number from 1 to {MOST_ROUNDS}")
        self._ledger.iterations += 1
        count = self._ledger.iterations
        size_name, labels = self._ledger.fresh("rounds"), tuple(range(1, rounds + 1))
        # A dot is in no name of the user's, and the rank puts it before all of their axes.
        return Axis(f"round.{count}", size_name, labels, "k", rank=count - 10**6)

    def through(
        self, over: Axis, first: Several, step: StepFunction, names: Sequence[str], about: str
    ) -> tuple[Expr, ...]:
        def recording(*states: Ref) -> Several:
            pairs = zip(states, _as_many(step(*states), len(states)), strict=True)
            return tuple(self._named(f"{s.name}_after", spread(x, s.axes)) for s, x in pairs)

        loop = self.process(over, first, recording, names, about=about)
        return tuple(last(each, over) for each in loop.steps)

    def _traced(
        self, over: Axis, first: Several, step: StepFunction, names: Sequence[str]
    ) -> tuple[Process, list[Statement]]:
        """The loop, and what its step wrote that must follow it.

        A state has every axis that its first or next value has. Where the step brings a new one,
        all that it wrote is taken back, and it is run again.
        """
        if len(listed(over)) != 1:
            raise SpecError("a process runs over one axis; for steps within it, use through()")
        if any(over in outer.axes for outer in self.running):
            raise SpecError(f"this loop already stands inside one over {over.name}")
        starts = _as_many(first, len(names))
        for start in starts:
            if over in start.axes:
                raise SpecError(
                    f"the first value of a process cannot run over {over.name}, as "
                    f"{described(start)} does; take first() of it"
                )
        axes = self._with_outer_axes([union(start.axes, [over]) for start in starts])
        while True:
            before, place = self._ledger.snapshot(), len(self._ledger.statements)
            this = Step((over,), " and ".join(names))
            inside = frozenset([*self.running, this])
            states = tuple(
                self._ledger.declare(Ref(name, as_one(own), inside=inside))
                for name, own in zip(names, axes, strict=True)
            )
            self.running.append(this)
            try:
                steps = _as_many(step(*states), len(names))
            finally:
                self.running.pop().running = False
            grown = self._with_outer_axes(
                [union(a, s.axes) for a, s in zip(axes, steps, strict=True)]
            )
            if grown == axes:
                break
            axes = grown
            self._ledger.restore(before)
        written, self._ledger.statements[place:] = self._ledger.statements[place:], []
        body, later = self._split(written, set(names))
        starts = tuple(fill(s, without(a, [over.name])) for s, a in zip(starts, axes, strict=True))
        steps = tuple(fill(each, own) for each, own in zip(steps, axes, strict=True))
        return Process(states, starts, steps, over, None, body=tuple(body)), later

    def _with_outer_axes(self, axes: list[Axes]) -> list[Axes]:
        """The states' axes, each with any outer loop's axis that one of them has."""
        outer = [a for step in self.running for a in step.axes if any(a in own for own in axes)]
        return [union(own, outer) for own in axes]

    def _split(
        self, written: list[Statement], moving: set[str]
    ) -> tuple[list[Statement], list[Statement]]:
        """The loop's body, and the densities after it. What rests on no state goes before it."""
        body: list[Statement] = []
        later: list[Statement] = []
        for statement in written:
            if moving.isdisjoint(names_in(*statement.exprs)):
                self._ledger.statements.append(statement)
            elif isinstance(statement, Density):
                later.append(statement)
            else:
                body.append(statement)
                moving.update(ref.name for each in statement.nested for ref in each.refs)
        return body, later


def state_names(step: StepFunction) -> list[str]:
    if not callable(step):
        raise SpecError("a step is a function, with one argument for each state")
    found = inspect.signature(step).parameters.values()
    if not found or any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in found):
        raise SpecError("a step needs one named argument for each state")
    return [each.name for each in found]


def _as_many(values: Several, count: int) -> tuple[Expr, ...]:
    items = values if isinstance(values, tuple | list) else (values,)
    if len(items) != count:
        raise SpecError("a process needs one first value, next value and sd for each state")
    return tuple(map(lift, items))
