"""Derivatives of expressions and of whole statements."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from zoo.spec.axes import Axes, Axis, listed, names_of, shape_of, without
from zoo.spec.expr import (
    ONE,
    ZERO,
    Call,
    Const,
    Expr,
    Named,
    Ref,
    Value,
    fill,
    lift,
    names_in,
    unfilled,
)
from zoo.spec.functions import cumulative, maximum, named, sum_by, total
from zoo.spec.statements import Let, Process, Statement

Rules = Mapping[str, Callable[..., Value]]
ASIDE = "Derivatives, for Newton's method."


def derivative(
    expr: Expr, known: Mapping[str, Expr], rules: Rules | None = None, name: Expr | None = None
) -> Expr:
    """Forward mode, from the `known` derivatives of names. `rules` replace operations' own.

    Where the expression has a `name`, a rule that needs its value uses that.
    """
    match expr:
        case Ref():
            return known.get(expr.name, ZERO)
        case Named(_, value):
            return derivative(value, known, rules, expr)
        case Call(op, args):
            parts = [derivative(arg, known, rules) for arg in args]
            result = name if name is not None and expr.operation.elementwise else expr
            if any(unfilled(part) != ZERO for part in parts):
                return lift((rules or {}).get(op, expr.operation.derivative)(result, *args, *parts))
    return ZERO


def pulled_back(expr: Expr, weight: Expr, to: Ref, rules: Rules | None = None) -> Expr:
    """Reverse mode: the gradient of total(weight * expr) in `to`, with the weight held.

    What reaches `to` by an operation that moves entries along an axis, such as a lag, is left out.
    """
    if to.name not in names_in(expr):
        return ZERO
    if extra := without(weight.axes, names_of(expr.axes)):
        weight = total(weight, extra)
    match expr:
        case Named(_, value):
            return pulled_back(value, weight, to, rules)
        case Call(_, args):
            shares = (
                (arg, _share(expr, place, fill(weight, expr.axes), rules or {}))
                for place, arg in enumerate(args)
                if to.name in names_in(arg)
            )
            return sum((pulled_back(*each, to, rules) for each in shares), ZERO)
    return fill(weight, to.axes)


def _share(call: Call, place: int, weight: Expr, rules: Rules) -> Expr:
    """The weight on one argument of an operation, from that on its result."""
    if call.operation.elementwise:
        moves = [ONE if n == place else ZERO for n in range(len(call.args))]
        return weight * rules.get(call.op, call.operation.derivative)(call, *call.args, *moves)
    match call.op:
        case "fill" | "sum":
            return weight
        case "mean":
            return weight / math.prod(shape_of(call.along))
        case "dot":
            return weight * call.args[1 - place]
        case "sum_by":
            return weight[call.lookups[0]]
        case "first" | "last" | "pick":
            (axis,) = call.along
            chosen = {"first": 0, "last": axis.size - 1}.get(call.op, call.position)
            return weight * _is(_places(axis), chosen)
        case "gather" if call.lookups[0].over not in call.args[0].axes:
            # A sum is by one lookup, so the shorter axes are picked out by zeros and ones.
            *others, longest = sorted(call.lookups, key=lambda at: shape_of(listed(at.into)))
            for at in others:
                places = _places(*listed(at.into))
                weight *= named("belongs", _is(places, places[at]))
            return sum_by(weight, longest)
    return ZERO


def _places(axis: Axis) -> Expr:
    return cumulative(fill(ONE, axis)) - 1


def _is(a: Expr, b: Value) -> Expr:
    return maximum(1 - (a - b) ** 2, 0)


class Tangents:
    """The derivatives, with respect to one name, of the statements that follow from it."""

    def __init__(self, of: Ref, fresh: Callable[[str], str]) -> None:
        self._known: dict[str, Expr] = {of.name: ONE}
        self._fresh = fresh

    def of(self, expr: Expr) -> Expr:
        return fill(derivative(expr, self._known), expr.axes)

    def beside(self, statements: Sequence[Statement], within: Axes = ()) -> Iterator[Statement]:
        """Each statement, with its derivative if that is still to be written."""
        for statement in statements:
            moves = not self._known.keys().isdisjoint(names_in(*statement.exprs))
            if moves and isinstance(statement, Process):
                yield self._loop(statement, within)
                continue
            yield statement
            if moves and isinstance(statement, Let) and statement.ref.name not in self._known:
                yield from self._let(statement, within)

    def _let(self, let: Let, within: Axes) -> Iterator[Let]:
        slope = unfilled(derivative(let.value, self._known, name=let.ref))
        if isinstance(slope, Const | Ref):
            self._known[let.ref.name] = slope
            return
        slope = fill(slope, within)  # a loop can record only what has its axis
        ref = self._known[let.ref.name] = self._ref(let.ref, slope)
        yield Let(ref, slope, aside=ASIDE)

    def _loop(self, loop: Process, within: Axes) -> Process:
        places = [n for n, state in enumerate(loop.states) if state.name not in self._known]
        added = [self._ref(loop.states[n], loop.states[n]) for n in places]
        self._known |= {loop.states[n].name: ref for n, ref in zip(places, added, strict=True)}
        body = tuple(self.beside(loop.body, (*within, loop.axis)))
        return replace(
            loop,
            states=(*loop.states, *added),
            starts=(*loop.starts, *(self.of(loop.starts[n]) for n in places)),
            body=body,
            steps=(*loop.steps, *(self.of(loop.steps[n]) for n in places)),
            derived=loop.derived + len(added),
        )

    def _ref(self, of: Ref, like: Expr) -> Ref:
        stem = f"d{of.name}" if of.symbol.endswith("'") else f"d_{of.name}"
        return Ref(
            self._fresh(stem), like.axis, f"{of.symbol or of.name}'", like.unknown, like.inside
        )
