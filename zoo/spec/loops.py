"""The part of the builder that runs a step's function, and makes a loop of what it writes."""

import copy
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace

from zoo.spec.axes import Axes, Axis, as_one, listed, union, without
from zoo.spec.check import Ledger
from zoo.spec.error import SpecError
from zoo.spec.expr import ZERO, Expr, Ref, Step, Value, described, fill, lift, names_in, unfilled
from zoo.spec.functions import last, maximum, minimum, spread
from zoo.spec.noise import Noise
from zoo.spec.statements import Density, Guide, Let, Process, Statement
from zoo.spec.tangent import Tangents

Several = Value | tuple[Value, ...]
StepFunction = Callable[..., Several]
MOST_ROUNDS = 1000


class Loops:
    """A step is written once for all times: its states have the loop's axis, like any series."""

    def __init__(self) -> None:
        self._ledger = Ledger()
        self._steps: list[Step] = []  # those whose functions are running, outermost first
        self._rounds = 0

    def __getitem__(self, name: str) -> Ref:
        """What has this name. A value that a step named has an entry for each time."""
        if name not in self._ledger.refs:
            raise SpecError(f"nothing is named {name!r} yet")
        return self._ledger.refs[name]

    def process(
        self,
        over: Axis,
        first: Several,
        step: StepFunction,
        noise: Noise | None = None,
        about: str = "",
        *,
        initial_error: bool = False,
        guide: Guide | None = None,
        sketch: bool = False,
        made_from: Sequence[Ref] = (),
        names: Sequence[str] = (),
    ) -> tuple[Ref, ...]:
        """A Markov process, with one state for each argument of `step`, named after it.

        `step` gives the states' next values before noise. Series that it reads are taken at the
        time that it steps from. A step that serves several processes needs `names` for each.
        """
        if noise is not None and not isinstance(noise, Noise):
            raise SpecError("noise comes from independent(), ar1(), correlated() or fat_tailed()")
        if noise and self._steps:
            raise SpecError("a process inside a step cannot have noise; give it to the outer one")
        loop, later = self._traced(over, first, step, names or _state_names(step))
        more = dict(noise=noise, initial_error=initial_error, guide=guide, sketch=sketch)
        loop = replace(loop, about=about, made_from=tuple(made_from), **more)  # type: ignore[arg-type]
        self._close(loop, later)
        return loop.states

    def through(
        self, over: Axis, first: Several, step: StepFunction, about: str = ""
    ) -> tuple[Expr, ...]:
        """The states after one step for every entry of the axis: a year's seasons, say."""
        return self._run_through(over, first, step, _state_names(step), about)

    def iterate(
        self, rounds: int, first: Several, step: StepFunction, about: str = ""
    ) -> tuple[Expr, ...]:
        """The states after `step` has been applied this many times."""
        return self.through(self._round_axis(rounds), first, step, about)

    def root(
        self,
        rounds: int,
        first: Value,
        function: Callable[[Expr], Value],
        about: str = "",
        *,
        stride: float | None = None,
    ) -> Expr:
        """Where `function` is 0, after this many of Newton's steps, none longer than `stride`."""
        return self._newton(rounds, first, function, about, stride, 1)

    def peak(
        self,
        rounds: int,
        first: Value,
        function: Callable[[Expr], Value],
        about: str = "",
        *,
        stride: float | None = None,
    ) -> Expr:
        """Where `function` is greatest, by Newton's steps on its slope. They never go downhill."""
        return self._newton(rounds, first, function, about, stride, 2)

    def _newton(
        self,
        rounds: int,
        first: Value,
        function: Callable[[Expr], Value],
        about: str,
        stride: float | None,
        order: int,
    ) -> Expr:
        names, ledger = _state_names(function), self._ledger
        if len(names) != 1:
            raise SpecError("Newton's method takes a function of one argument")

        def step(x: Ref) -> Expr:
            # Each entry is a problem of its own, so the function may not mix them.
            self._steps[-1].axes, place = x.axes, len(ledger.statements)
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

        return self._run_through(self._round_axis(rounds), first, step, names, about)[0]

    def _named(self, name: str, value: Expr) -> Ref:
        if isinstance(value, Ref):
            return value
        ref = Ref.to(self._ledger.fresh(name), value)
        self._ledger.refs[ref.name] = ref
        self._ledger.check(let := Let(ref, value))
        self._ledger.statements.append(let)
        return ref

    def _round_axis(self, rounds: int) -> Axis:
        if type(rounds) is not int or not 1 <= rounds <= MOST_ROUNDS:
            raise SpecError(f"the number of rounds must be a whole number from 1 to {MOST_ROUNDS}")
        self._rounds += 1
        size_name, labels = self._ledger.fresh("rounds"), tuple(range(1, rounds + 1))
        # A dot is in no name of the user's, and the rank puts it before all of their axes.
        return Axis(f"round.{self._rounds}", size_name, labels, "k", rank=self._rounds - 10**6)

    def _run_through(
        self, over: Axis, first: Several, step: StepFunction, names: Sequence[str], about: str
    ) -> tuple[Expr, ...]:
        def recording(*states: Ref) -> Several:
            pairs = zip(states, _as_many(step(*states), len(states)), strict=True)
            return tuple(self._named(f"{s.name}_after", spread(x, s.axes)) for s, x in pairs)

        loop, later = self._traced(over, first, recording, names)
        self._close(replace(loop, about=about), later)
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
        if any(over in outer.axes for outer in self._steps):
            raise SpecError(f"this loop already stands inside one over {over.name}")
        starts = _as_many(first, len(names))
        for start in starts:
            if over in start.axes:
                raise SpecError(
                    f"the first value of a process cannot run over {over.name}, as "
                    f"{described(start)} does; take first() of it"
                )
        axes = self._shared([union(start.axes, [over]) for start in starts])
        while True:
            before, place = self._saved(), len(self._ledger.statements)
            running = Step((over,), " and ".join(names))
            inside = frozenset([*self._steps, running])
            states = tuple(
                self._ledger.declare(Ref(name, as_one(own), inside=inside))
                for name, own in zip(names, axes, strict=True)
            )
            self._steps.append(running)
            try:
                steps = _as_many(step(*states), len(names))
            finally:
                self._steps.pop().running = False
            grown = self._shared([union(a, s.axes) for a, s in zip(axes, steps, strict=True)])
            if grown == axes:
                break
            axes = grown
            self._restore(before)
        written, self._ledger.statements[place:] = self._ledger.statements[place:], []
        body, later = self._sorted(written, set(names))
        starts = tuple(fill(s, without(a, [over.name])) for s, a in zip(starts, axes, strict=True))
        steps = tuple(fill(each, own) for each, own in zip(steps, axes, strict=True))
        return Process(states, starts, steps, over, None, body=tuple(body)), later

    def _shared(self, axes: list[Axes]) -> list[Axes]:
        """If one state changes with an outer loop, they are all made anew in each of its steps."""
        outer = [a for step in self._steps for a in step.axes if any(a in own for own in axes)]
        return [union(own, outer) for own in axes]

    def _sorted(
        self, written: list[Statement], moving: set[str]
    ) -> tuple[list[Statement], list[Statement]]:
        """What rests on no state goes before the loop, and a density after it."""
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

    def _close(self, loop: Process, later: list[Statement]) -> None:
        self._ledger.check(loop)
        self._ledger.statements += [loop, *later]

    def _saved(self) -> list[dict[str, object]]:
        owners = (self, self._ledger)
        return [{n: copy.copy(v) for n, v in vars(o).items() if v is not owners[1]} for o in owners]

    def _restore(self, saved: list[dict[str, object]]) -> None:
        for owner, fields in zip((self, self._ledger), saved, strict=True):
            vars(owner).update(fields)


def _state_names(step: StepFunction) -> list[str]:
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
