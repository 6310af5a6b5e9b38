"""Expressions: immutable trees whose value is a scalar, or a vector along one axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace


class SpecError(ValueError):
    """A model that is not well formed."""


@dataclass(frozen=True)
class Axis:
    """What a vector runs over: years, indices, gears."""

    name: str
    size_name: str
    labels: tuple[str | int, ...] = field(compare=False, repr=False)
    letter: str = field(default="i", compare=False)
    # Where each entry goes in a figure: its time in years, and the series it belongs to.
    years: tuple[float, ...] | None = field(default=None, compare=False, repr=False)
    series: tuple[str, ...] | None = field(default=None, compare=False, repr=False)
    shortened: int = 0

    @property
    def size(self) -> int:
        return len(self.labels) - self.shortened

    @property
    def steps(self) -> Axis:
        """The axis of the steps between neighbours, which is one shorter."""
        return replace(self, shortened=self.shortened + 1)

    @property
    def whole(self) -> Axis:
        return replace(self, shortened=0)


@dataclass(frozen=True)
class Lookup:
    """For each entry of `over`, a position along `into`: the year of each observation, say."""

    name: str
    over: Axis
    into: Axis


class Expr:
    """Base of all expressions. Python's arithmetic operators build the tree."""

    axis: Axis | None
    __array_ufunc__ = None  # so that numpy_scalar * expression comes here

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

    def __bool__(self) -> bool:
        raise SpecError("an expression has no truth value; use maximum() or minimum(), not `if`")

    def __getitem__(self, lookup: Lookup | None) -> Expr:
        """The values at a lookup's positions. A scalar is the same everywhere."""
        if lookup is None or self.axis is None:
            return self
        if not isinstance(lookup, Lookup) or lookup.into != self.axis:
            raise SpecError(f"a vector over {self.axis.name} needs a lookup into {self.axis.name}")
        return Call("gather", (self,), lookup.over, lookup)


Value = Expr | float


@dataclass(frozen=True)
class Const(Expr):
    value: float
    axis: None = None


@dataclass(frozen=True)
class Ref(Expr):
    """A name that a statement of the model defines."""

    name: str
    axis: Axis | None = None
    symbol: str = field(default="", compare=False)


@dataclass(frozen=True)
class Call(Expr):
    op: str
    args: tuple[Expr, ...]
    axis: Axis | None = None
    lookup: Lookup | None = None


@dataclass(frozen=True)
class Named(Expr):
    """A part of a step that gets a line of its own wherever the step is written out."""

    name: str
    value: Expr
    axis: Axis | None = None
    symbol: str = field(default="", compare=False)


@dataclass(frozen=True)
class Element(Expr):
    """Inside a recursion that has reached step t, the entry t + offset of a vector."""

    vector: Ref
    offset: int
    axis: None = None


ZERO, ONE = Const(0.0), Const(1.0)
ARITHMETIC: dict[str, Callable[..., float]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
}
ELEMENTWISE = {*ARITHMETIC, "pow", "square", "exp", "log", "sqrt", "logistic", "maximum"}


def lift(value: Value) -> Expr:
    if isinstance(value, Expr):
        return value
    try:
        number = float(value)
    except (TypeError, ValueError):
        kind = type(value).__name__
        raise SpecError(f"a {kind} is not an expression; bring arrays in with data()") from None
    if not math.isfinite(number):
        raise SpecError(f"{number} is not a finite number")
    return Const(number)


def common_axis(*values: Expr) -> Axis | None:
    axes = list(dict.fromkeys(value.axis for value in values if value.axis is not None))
    if len(axes) > 1:
        raise SpecError(
            f"cannot combine a vector over {axes[0].name} with one over {axes[1].name}; "
            "index one of them with a lookup"
        )
    return axes[0] if axes else None


def call(op: str, *values: Value) -> Expr:
    """An elementwise operation, less what a reader would cross out: + 0, * 1, log(exp(x))."""
    args = tuple(lift(value) for value in values)
    numbers = [arg.value for arg in args if isinstance(arg, Const)]
    if op in ARITHMETIC and len(numbers) == len(args):
        return lift(ARITHMETIC[op](*numbers))
    match op, args:
        case ("add" | "sub", (a, Const(0))) | ("add", (Const(0), a)):
            return a
        case ("mul" | "div" | "pow", (a, Const(1))) | ("mul", (Const(1), a)):
            return a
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
        case "pow", (a, Const(2)):
            return call("square", a)
        case "log", (Call("exp", (a,)) | Named(_, Call("exp", (a,))),):
            return a
    return Call(op, args, common_axis(*args))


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
    lookups = {node.lookup.name for node in nodes if isinstance(node, Call) and node.lookup}
    return lookups | {node.name for node in nodes if isinstance(node, Ref)}


def rewrite(expr: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Rebuild the tree from the leaves up, passing every node through `rule`."""
    match expr:
        case Call(op, args):
            parts = tuple(rewrite(arg, rule) for arg in args)
            expr = call(op, *parts) if op in ELEMENTWISE else replace(expr, args=parts)
        case Named(_, value):
            value = rewrite(value, rule)
            expr = replace(expr, value=value, axis=value.axis)
    return rule(expr)
