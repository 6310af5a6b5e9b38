"""Expressions: immutable trees that are checked as they are built.

Each knows its axes, whether it rests on an unknown, and which steps it stands inside."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np

from zoo.spec.axes import (
    Axes,
    Axis,
    Label,
    Lookup,
    Over,
    as_one,
    axes_in_words,
    listed,
    names_of,
    union,
    visible,
    without,
)
from zoo.spec.error import REFLECTED, SpecError, Unequal, not_numpy

MOST_NODES = 50_000  # in one expression as it would be written out
AS_WRITTEN = ("exp", "log", "sqrt")  # a reader would rather see log(0.25) than its value


@dataclass(frozen=True)
class Operation:
    """All that the language knows of an operation. A target adds only how to write it.

    `evaluate` takes NumPy arrays whose last dimensions are the arguments' axes. Unless the
    operation is elementwise, the call comes before them, and its lookups' positions after.
    `derivative` takes the call, its arguments, and then their derivatives.
    """

    axes: Callable[[Call], Axes]
    evaluate: Callable[..., Any]
    derivative: Callable[..., Value]
    elementwise: bool = False
    selects: bool = False  # if its argument is the same all along the axis, so is its result


OPERATIONS: dict[str, Operation] = {}  # filled by zoo.spec.operations


@dataclass(eq=False)
class Step:
    """A step whose function is running, and the axes along which it sees one entry at a time."""

    axes: Axes
    states: str
    running: bool = True


class Expr:
    """A formula in a model's data and parameters, which holds no numbers yet.

    `+ - * / **` and the functions of `zoo.spec` build larger ones. A comparison of data with
    `< <= > >=` is 1 where it holds, and 0 elsewhere.

    Attributes:
        unknown: Whether it may differ from draw to draw.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> rate = C / m.parameter("B", lognormal(500, 1))
        >>> rate.unknown, [axis.name for axis in rate.axes]
        (True, ['year'])
    """

    axis: Axis | None  # all its axes as one
    unknown: bool
    inside: frozenset[Step]  # the steps on whose states it rests
    nodes = 1

    @property
    def axes(self) -> Axes:
        """The axes that it runs over, in the order in which the model declared them."""
        return self.axis.factors if self.axis else ()

    def __add__(self, other: Value) -> Expr:
        return call("add", self, other)

    def __radd__(self, other: Value) -> Expr:
        return call("add", other, self)

    def __sub__(self, other: Value) -> Expr:
        return call("sub", self, other)

    def __rsub__(self, other: Value) -> Expr:
        return call("sub", other, self)

    def __mul__(self, other: Value) -> Expr:
        return call("mul", self, other)

    def __rmul__(self, other: Value) -> Expr:
        return call("mul", other, self)

    def __truediv__(self, other: Value) -> Expr:
        return call("div", self, other)

    def __rtruediv__(self, other: Value) -> Expr:
        return call("div", other, self)

    def __pow__(self, other: Value) -> Expr:
        return call("pow", self, other)

    def __rpow__(self, other: Value) -> Expr:
        return call("pow", other, self)

    def __neg__(self) -> Expr:
        return call("neg", self)

    def __gt__(self, other: Value) -> Expr:
        return choice(self, other, 1, 0)

    def __lt__(self, other: Value) -> Expr:
        return choice(other, self, 1, 0)

    def __ge__(self, other: Value) -> Expr:
        return choice(other, self, 0, 1)

    def __le__(self, other: Value) -> Expr:
        return choice(self, other, 0, 1)

    def __bool__(self) -> bool:
        raise SpecError(
            "an expression has no truth value. In place of `if`, max() or min(), write "
            "where(data > 0, a, b), maximum(a, b) or minimum(a, b)"
        )

    def __float__(self) -> float:
        raise TypeError(
            "an expression is no plain number; take exp(), log() and sqrt() from zoo.spec, not math"
        )

    def __abs__(self) -> NoReturn:
        raise SpecError("abs() cannot take an expression; write maximum(x, -x)")

    def __and__(self, other: object) -> NoReturn:
        raise SpecError("a condition is 0 or 1: write a * b for a & b, and maximum(a, b) for a | b")

    __or__ = __and__

    def __xor__(self, other: object) -> NoReturn:
        raise SpecError("^ is no power in Python: write a ** b")

    __rxor__ = __xor__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **more: Any) -> Any:
        if method == "__call__" and ufunc.__name__ in REFLECTED and inputs[1] is self:
            return getattr(self, REFLECTED[ufunc.__name__])(inputs[0])
        raise not_numpy(ufunc.__name__)

    def __array_function__(self, function: Callable[..., Any], *given: object) -> NoReturn:
        """NumPy would see one object, so that np.mean(x) would be x."""
        raise not_numpy(function.__name__)

    def __iter__(self) -> Iterator[Expr]:
        raise SpecError(f"cannot loop over {described(self)}; use total(), or a process")

    def __getitem__(self, key: Lookup | tuple[Lookup | None, ...] | None) -> Expr:
        """The values at lookups' positions. A scalar is the same at all of them."""
        lookups = [each for each in (key if isinstance(key, tuple) else (key,)) if each is not None]
        if not all(isinstance(each, Lookup) for each in lookups):
            raise SpecError(
                f"index {described(self)} with a lookup, or choose by label with .sel(); "
                "positions are never counted"
            )
        overs = union(each.over for each in lookups)
        if not visible(self.axes) or not lookups:
            return fill(self, overs)
        if len(overs) > 1:
            raise SpecError(
                f"lookups over {axes_in_words(overs)} cannot index together; use [a][b]"
            )
        for into in listed([each.into for each in lookups]):
            if into not in self.axes:
                raise SpecError(f"{described(self)} has no axis {into.name} for a lookup to index")
        source = self
        for lone in (each.into for each in lookups if each and each.into and each.into.size == 1):
            source = applied("first", [source], (lone,))
        real = tuple(each for each in lookups if each and each.into in source.axes)
        into_axes = listed([each.into for each in real])
        return fill(applied("gather", [source], into_axes, real) if real else source, overs)

    def sel(self, **labels: Label) -> Expr:
        """The entries with these labels.

        Args:
            labels: A label for each axis to choose along, by the axis's name.

        Example:
            >>> from zoo.spec import *
            >>> m = Model("example")
            >>> year = m.axis("year", "T", [2001, 2002, 2003])
            >>> C = m.data("C", [10, 20, 60], year)
            >>> m.evaluate(C.sel(year=2002))
            20.0
        """
        chosen = self
        for name, label in labels.items():
            axis = next((each for each in chosen.axes if each.name == name), None)
            if axis is None:
                raise SpecError(f"{described(self)} has no axis {name}")
            if not isinstance(label, Expr) and label in axis.labels:
                chosen = applied("pick", [chosen], (axis,), position=axis.labels.index(label))
            else:
                known = ", ".join(map(repr, axis.labels[:8]))
                raise SpecError(f"{name} has no label {label!r}; its labels begin {known}")
        return chosen


Value = Expr | float
OUTSIDE: frozenset[Step] = frozenset()
E = TypeVar("E", bound=Expr)


def _compared_as_written(node: type[E]) -> type[E]:
    """Make a node's == and != give an `Unequal`, which no equation can use, where they differ."""
    patched: Any = node
    same_fields = patched.__eq__

    def compared(if_same: bool) -> Callable[[Expr, object], bool | Unequal]:
        return lambda a, b: (
            if_same if type(a) is type(b) and same_fields(a, b) else Unequal(not if_same, (a, b))
        )

    patched.__eq__, patched.__ne__ = compared(True), compared(False)
    return node


@_compared_as_written
@dataclass(frozen=True)
class Const(Expr):
    value: float
    axis = None
    unknown = False
    inside = OUTSIDE


@_compared_as_written
@dataclass(frozen=True)
class Ref(Expr):
    """An expression that is one name, as `Model.data`, `parameter` and `report` return it.

    Args:
        name: The name that a statement of the model defines.
        axis: All its axes as one, or None for a scalar.
        symbol: How the equations write it, if not by its name.
        unknown: Whether it may differ from draw to draw.
        inside: The steps on whose states it rests.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> C.name, isinstance(C, Ref), isinstance(2 * C, Ref)
        ('C', True, False)
    """

    name: str
    axis: Axis | None = None
    symbol: str = field(default="", compare=False)
    unknown: bool = field(default=True, compare=False, repr=False)
    inside: frozenset[Step] = field(default=OUTSIDE, compare=False, repr=False)

    @classmethod
    def to(cls, name: str, value: Expr, symbol: str = "") -> Ref:
        """A name for this value, with the same axes."""
        return cls(name, value.axis, symbol, value.unknown, value.inside)


class _Compound(Expr):
    def _derive(self, axes: Axes, *parts: Expr) -> None:
        vars(self).update(
            axis=as_one(axes),
            unknown=any(part.unknown for part in parts),
            inside=OUTSIDE.union(*(part.inside for part in parts)),
            nodes=1 + sum(part.nodes for part in parts),
        )


@_compared_as_written
@dataclass(frozen=True)
class Call(_Compound):
    """An operation. One that is not elementwise works `along` some axes."""

    op: str
    args: tuple[Expr, ...]
    along: Axes = ()
    lookups: tuple[Lookup, ...] = ()
    position: int = 0

    def __post_init__(self) -> None:
        self._derive(self.operation.axes(self), *self.args)
        if self.nodes > MOST_NODES:
            raise SpecError("this expression is too long to write out; name its parts with let()")
        for step in (each for each in self.inside if each.running):
            for name in self.crosses.intersection(names_of(step.axes)):
                raise SpecError(
                    f"a step sees {step.states} at one {name} only, so it cannot sum, choose or "
                    f"shift what rests on {step.states} along {name}. Name the other axes, as in "
                    "total(x, age), or do this after the process"
                )

    @property
    def operation(self) -> Operation:
        return OPERATIONS[self.op]

    @cached_property
    def crosses(self) -> frozenset[str]:
        """The axes along which an entry of the result may rest on other entries."""
        ends = listed([end for each in self.lookups[:1] for end in {each.over, each.into}])
        return frozenset(() if self.op == "fill" else names_of([*self.along, *ends]))

    def on(self, *args: Expr) -> Expr:
        """The same operation on other arguments."""
        if self.operation.elementwise:
            return call(self.op, *args)
        if self.op == "fill":
            return fill(args[0], self.along)
        parts = [
            fill(new, [axis for axis in old.axes if axis.name in self.crosses])
            for new, old in zip(args, self.args, strict=True)
        ]
        return applied(self.op, parts, self.along, self.lookups, self.position)


@_compared_as_written
@dataclass(frozen=True)
class Named(_Compound):
    """A part of an expression that gets a line of its own wherever it is written out."""

    name: str
    value: Expr
    symbol: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        self._derive(self.value.axes, self.value)


@_compared_as_written
@dataclass(frozen=True)
class Element(_Compound):
    """Inside a loop that has reached step t, the entry t + offset along the loop's axis.

    A vector needs no `along`.
    """

    vector: Ref
    offset: int
    along: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        vars(self)["along"] = self.along or self.vector.axes[0].name
        self._derive(without(self.vector.axes, [self.along]), self.vector)


ZERO, ONE = Const(0.0), Const(1.0)


def described(expr: Expr) -> str:
    """An expression in words, for a message, in the model's own names."""
    name = expr.name if isinstance(expr, Ref | Named) else ""
    if not name:
        used = sorted(names_in(expr))
        name = f"the expression in {', '.join(used)}" if used else "a number"
    return f"{name} (over {axes_in_words(expr.axes)})" if visible(expr.axes) else name


def lift(value: Value) -> Expr:
    """A number or an expression, as an expression."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, Unequal):
        value.refuse()
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        kind = type(value).__name__
        raise SpecError(f"a {kind} is not an expression; bring arrays in with data()") from None
    if not math.isfinite(number):
        raise SpecError(f"{number} is not a finite number")
    return Const(number)


def common_axes(*values: Expr) -> Axes:
    return union(*(value.axes for value in values))


def fill(x: Expr, over: Over) -> Expr:
    """`x`, repeated along those of these axes that it lacks."""
    axes, core = union(x.axes, listed(over)), unfilled(x)
    added = without(axes, names_of(core.axes))
    return Call("fill", (core,), added) if added else core


def unfilled(x: Expr) -> Expr:
    return x.args[0] if isinstance(x, Call) and x.op == "fill" else x


def choice(left: Value, right: Value, if_above: Value, otherwise: Value) -> Expr:
    for side in map(lift, (left, right)):
        if side.unknown:
            raise SpecError(
                f"a condition may rest on data alone, and {described(side)} rests on an unknown. "
                "Samplers cannot cross a jump; use maximum(), minimum() or logistic()"
            )
    return call("where", left, right, if_above, otherwise)


def applied(
    op: str, args: list[Expr], along: Axes, lookups: tuple[Lookup, ...] = (), position: int = 0
) -> Expr:
    """An operation along some axes."""
    whole, core = Call(op, tuple(args), along, lookups, position), unfilled(args[0])
    if whole.operation.selects and not set(along) & set(core.axes):
        return fill(core, whole.axes)
    return whole


def call(op: str, *values: Value) -> Expr:
    """An elementwise operation. It is done before any repeating, and never loses an axis."""
    args = [lift(value) for value in values]
    return fill(_simplified(op, tuple(map(unfilled, args))), common_axes(*args))


def _simplified(op: str, args: tuple[Expr, ...]) -> Expr:
    """The operation, less what a reader would cross out: + 0, * 1, log(exp(x))."""
    numbers = [arg.value for arg in args if isinstance(arg, Const)]
    if len(numbers) == len(args):
        value = _folded(op, numbers)
        if op not in AS_WRITTEN:
            return value
    match op, args:
        case ("add" | "sub", (a, Const(0))) | ("add", (Const(0), a)):
            return a
        case ("mul" | "div" | "pow", (a, Const(1))) | ("mul", (Const(1), a)):
            return a
        case "div", (_, Const(0)):
            raise SpecError(f"{described(args[0])} is divided by 0")
        case ("mul", (_, Const(0))) | ("mul" | "div", (Const(0), _)) | ("log", (Const(1),)):
            return ZERO
        case ("sub", (Const(0), a)) | ("mul", (Const(-1), a)) | ("mul", (a, Const(-1))):
            return -a
        case "neg", (Call("neg", (a,)),):
            return a
        case "add", (a, Call("neg", (b,))):
            return a - b
        case ("mul" | "div", (Call("neg", (a,)), b)) | ("mul" | "div", (a, Call("neg", (b,)))):
            return -call(op, a, b)
        case "div", (a, b) if a == b:
            return ONE
        case "pow", (_, Const(0)):
            return ONE
        case "pow", (a, Const(2)):
            return call("square", a)
        case "log", (Call("exp", (a,)) | Named(_, Call("exp", (a,))),):
            return a
        case "where", (Const(left), Const(right), a, b):
            return a if left > right else b
        case "where", (_, _, a, b) if a == b:
            return a
    return Call(op, args)


def _folded(op: str, numbers: list[float]) -> Const:
    with np.errstate(all="ignore"):
        value = float(OPERATIONS[op].evaluate(*map(np.float64, numbers)))
    if not math.isfinite(value):
        raise SpecError(f"{op}({', '.join(f'{n:g}' for n in numbers)}) is not a finite number")
    return Const(value + 0.0)  # no -0


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node of the tree, parts before the whole."""
    match expr:
        case Call(_, args):
            for arg in args:
                yield from walk(arg)
        case Named(_, part) | Element(part):
            yield from walk(part)
    yield expr


def names_in(*exprs: Expr) -> set[str]:
    nodes = [node for expr in exprs for node in walk(expr)]
    lookups = {each.name for node in nodes if isinstance(node, Call) for each in node.lookups}
    return lookups | {node.name for node in nodes if isinstance(node, Ref)}


def rewrite(expr: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Rebuild the tree from the leaves up, passing every node through `rule`."""
    match expr:
        case Call(_, args):
            parts = [rewrite(arg, rule) for arg in args]
            if any(new is not old for new, old in zip(parts, args, strict=True)):
                expr = expr.on(*parts)
        case Named(_, value):
            expr = replace(expr, value=rewrite(value, rule))
    return rule(expr)
