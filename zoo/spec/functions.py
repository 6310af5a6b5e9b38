"""The functions that a model's equations may use."""

import zoo.spec.operations  # noqa: F401  (fills the table of operations)
from zoo.spec.axes import (
    Axes,
    Axis,
    Lookup,
    Over,
    listed,
    names_of,
    spoken,
    union,
    visible,
    without,
)
from zoo.spec.error import SpecError
from zoo.spec.expr import (
    Call,
    Const,
    Expr,
    Named,
    Value,
    applied,
    call,
    choice,
    common_axes,
    described,
    lift,
    unfilled,
)
from zoo.spec.expr import fill as fill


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
    return call("minimum", a, b)


def where(condition: Expr, a: Value, b: Value) -> Expr:
    """`a` where a condition on data holds, and `b` elsewhere. Data above 0 count as true."""
    if not isinstance(condition, Expr):
        raise SpecError(
            "where() takes a comparison of data with <, <=, > or >=, or data that are 0 or 1; "
            "== cannot compare expressions"
        )
    match unfilled(condition):
        case Call("where", (left, right, Const(1), Const(0))):
            return fill(choice(left, right, a, b), condition.axes)
        case Call("where", (left, right, Const(0), Const(1))):
            return fill(choice(left, right, b, a), condition.axes)
    return choice(condition, 0, a, b)


def named(name: str, value: Value, symbol: str = "") -> Expr:
    """Give part of a step a name, so that the programs compute it once, on its own line."""
    value = lift(value)
    return fill(Named(name, unfilled(value), symbol), value.axes)


def spread(x: Value, *over: Over) -> Expr:
    """`x`, repeated along these axes."""
    return fill(lift(x), [axis for each in over for axis in listed(each)])


def total(x: Value, *over: Over) -> Expr:
    """The sum along these axes, or along all if none is named."""
    return _reduced("sum", lift(x), over)


def mean(x: Value, *over: Over) -> Expr:
    """The mean along these axes, or along all if none is named."""
    return _reduced("mean", lift(x), over)


def dot(a: Value, b: Value, *over: Over) -> Expr:
    """total(a * b, *over), without ever holding the product."""
    a, b = lift(a), lift(b)
    product = a * b
    along = _own_axes(product, over)
    if along and set(along) <= set(unfilled(a).axes) & set(unfilled(b).axes):
        return applied("dot", [a, b], along)
    return total(product, *over)


def cumulative(x: Expr, along: Axis | None = None) -> Expr:
    """The running total, each entry included."""
    return applied("cumulative", [x], (_one_axis(x, along),))


def sum_by(x: Value, lookup: Lookup | None) -> Expr:
    """Add up the entries that share a position: F by gear and quarter to F by quarter, say."""
    if lookup is None:
        return lift(x)
    if not isinstance(lookup, Lookup):
        raise SpecError("sum_by() takes a lookup; to sum along an axis, use total()")
    x = lift(x)
    if visible(x.axes):
        _own_axes(x, [lookup.over])
    x = fill(x, lookup.over)
    if not lookup:
        return x if lookup.into else total(x, lookup.over)
    if lookup.into != lookup.over and lookup.into in x.axes:
        raise SpecError(f"{described(x)} already has the axis that {lookup.name} sums into")
    if lookup.into and lookup.into.size == 1:
        return fill(total(x, lookup.over), lookup.into)
    return applied("sum_by", [x], (lookup.over,), (lookup,))


def first(x: Value, along: Axis | None = None) -> Expr:
    return _end("first", lift(x), along)


def last(x: Value, along: Axis | None = None) -> Expr:
    return _end("last", lift(x), along)


def head(x: Expr, along: Axis | None = None) -> Expr:
    """All but the last entry."""
    return _end("head", x, along)


def tail(x: Expr, along: Axis | None = None) -> Expr:
    """All but the first entry."""
    return _end("tail", x, along)


def prepend(start: Value, rest: Expr, over: Axis) -> Expr:
    start = lift(start)
    others = without(common_axes(start, rest), [over.name])
    return applied("prepend", [fill(start, others), fill(rest, [*others, over.steps])], (over,))


def shift(x: Expr, along: Axis, start: Value = 0) -> Expr:
    """Every entry moved one on, as fish age: `start` comes first, and the last entry drops off."""
    along, start = _one_axis(x, along), lift(start)
    if along in start.axes:
        raise SpecError(
            f"{described(start)} is to be the first {along.name}, so cannot run over it"
        )
    if along.size == 1:
        return fill(start, x.axes)
    return prepend(start, head(x, along), along)


def lagged(x: Expr, start: Value) -> Expr:
    """Each entry's predecessor, with `start` standing in before the first."""
    return shift(x, _one_axis(x, None), start)


def _own_axes(x: Expr, over: tuple[Over, ...] | list[Over]) -> Axes:
    axes = listed([axis for each in over for axis in listed(each)]) if over else visible(x.axes)
    if lacking := tuple(axis for axis in axes if axis not in x.axes):
        raise SpecError(f"{described(x)} does not run over {spoken(lacking)}")
    return union(axes)


def _one_axis(x: Expr, along: Axis | None) -> Axis:
    x = lift(x)
    axes = _own_axes(x, [] if along is None else [along])
    if len(axes) != 1:
        cause = "name the axis to work along" if axes else "it needs an axis to work along"
        raise SpecError(f"{described(x)}: {cause}")
    return axes[0]


def _reduced(op: str, x: Expr, over: tuple[Over, ...]) -> Expr:
    along = _own_axes(x, over)
    return applied(op, [x], along) if along else x


def _end(op: str, x: Expr, along: Axis | None) -> Expr:
    """What does not run along the axis is the same at either end."""
    wanted = names_of(listed(along) or visible(x.axes))
    own = [axis for axis in x.axes if axis.name in wanted]
    return applied(op, [x], (_one_axis(x, own[0] if along else None),)) if own else x
