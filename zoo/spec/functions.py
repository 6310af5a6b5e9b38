"""The functions that a model's equations may use."""

from zoo.spec.expr import Axis, Call, Expr, Lookup, Named, SpecError, Value, call, lift


def exp(x: Value) -> Expr:
    return call("exp", x)


def log(x: Value) -> Expr:
    return call("log", x)


def sqrt(x: Value) -> Expr:
    return call("sqrt", x)


def logistic(x: Value) -> Expr:
    return call("logistic", x)


def maximum(a: Value, b: Value) -> Expr:
    """The larger of the two. In a step, a plain number as `b` is a floor, and is watched."""
    return call("maximum", a, b)


def minimum(a: Value, b: Value) -> Expr:
    return -maximum(-lift(a), -lift(b))


def named(name: str, value: Value, symbol: str = "") -> Expr:
    """Give part of a step a name, so that the programs compute it once, on its own line."""
    value = lift(value)
    return Named(name, value, value.axis, symbol)


def total(x: Expr) -> Expr:
    return x if x.axis is None else Call("sum", (x,))


def mean(x: Expr) -> Expr:
    return x if x.axis is None else Call("mean", (x,))


def fill(x: Expr, over: Axis) -> Expr:
    """`x` as a vector over the axis, repeated if it is a scalar."""
    if x.axis not in (None, over):
        raise SpecError(f"expected a scalar or a vector over {over.name}")
    return x if x.axis else Call("fill", (x,), over)


def sum_by(x: Expr, lookup: Lookup | None) -> Expr:
    """Add up the entries that share a position: F by gear and quarter to F by quarter, say."""
    if lookup is None:
        return x
    return Call("sum_by", (fill(x, lookup.over),), lookup.into, lookup)


def first(x: Expr) -> Expr:
    return x if x.axis is None else Call("first", (x,))


def last(x: Expr) -> Expr:
    return x if x.axis is None else Call("last", (x,))


def head(x: Expr) -> Expr:
    """All but the last entry."""
    return x if x.axis is None else Call("head", (x,), x.axis.steps)


def tail(x: Expr) -> Expr:
    """All but the first entry."""
    return x if x.axis is None else Call("tail", (x,), x.axis.steps)


def prepend(start: Value, rest: Expr, over: Axis) -> Expr:
    return Call("prepend", (lift(start), fill(rest, over.steps)), over)


def lagged(x: Expr, start: Value) -> Expr:
    """Each entry's predecessor, with `start` standing in before the first."""
    if x.axis is None:
        raise SpecError("only a vector can be lagged")
    return prepend(start, head(x), x.axis)
