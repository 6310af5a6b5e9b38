"""The functions that a model's equations may use."""

import zoo.spec.operations  # noqa: F401  (fills the table of operations)
from zoo.spec.axes import (
    Axes,
    Axis,
    Lookup,
    Over,
    axes_in_words,
    listed,
    names_of,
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
    fill,
    lift,
    unfilled,
)


def exp(x: Value) -> Expr:
    """The exponential of each entry.

    Args:
        x: An expression or a number.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> round(m.evaluate(exp(1)), 3)
        2.718
    """
    return call("exp", x)


def log(x: Value) -> Expr:
    """The natural logarithm of each entry.

    Args:
        x: An expression or a number.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> round(m.evaluate(log(2)), 3)
        0.693
    """
    return call("log", x)


def sqrt(x: Value) -> Expr:
    """The square root of each entry.

    Args:
        x: An expression or a number.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> m.evaluate(sqrt(9))
        3.0
    """
    return call("sqrt", x)


def logistic(x: Value) -> Expr:
    """The inverse logit of each entry, 1 / (1 + exp(-x)).

    Args:
        x: An expression or a number.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> m.evaluate(logistic(log(3)))
        0.75
    """
    return call("logistic", x)


def lgamma(x: Value) -> Expr:
    """The log of the gamma function of each entry, so that lgamma(n + 1) is log(n!).

    Args:
        x: An expression or a number, above 0.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> round(m.evaluate(exp(lgamma(5))))
        24
    """
    return call("lgamma", x)


def logaddexp(a: Value, b: Value) -> Expr:
    """log(exp(a) + exp(b)), entry by entry, with no overflow: the sum of a mixture's parts.

    Args:
        a: An expression or a number.
        b: Another.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> round(m.evaluate(logaddexp(-1000, -1000)), 3)
        -999.307
    """
    return call("logaddexp", a, b)


def maximum(a: Value, b: Value) -> Expr:
    """The larger of two values, entry by entry.

    Args:
        a: An expression or a number.
        b: Another. In a step, one that rests on no state is a floor, which a fit may warn of.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(maximum(C, 15))
        array([15., 20., 60.])
    """
    return call("maximum", a, b)


def minimum(a: Value, b: Value) -> Expr:
    """The smaller of two values, entry by entry.

    Args:
        a: An expression or a number.
        b: Another.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(minimum(C, 15))
        array([10., 15., 15.])
    """
    return call("minimum", a, b)


def where(condition: Expr, a: Value, b: Value) -> Expr:
    """A choice between two values, entry by entry, by a condition on data.

    Args:
        condition: A comparison with <, <=, > or >=, or data that count as true where above 0. It
            may not rest on an unknown.
        a: The value where it holds.
        b: The value elsewhere.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(where(C > 15, C, 0))
        array([ 0., 20., 60.])
    """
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
    """A part of a step with a name of its own, so that the programs compute it once.

    Unlike `Model.let`, it records nothing, so the process can still have a guide.

    Args:
        name: Its name in the programs.
        value: An expression or a number.
        symbol: How the equations write it, if not by its name.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> def step(x):
        ...     P = named("P", exp(x))
        ...     return log(P + P * (1 - P))
        >>> (x,) = m.process(year, log(0.5), step)
        >>> m.evaluate(exp(x))
        array([0.5   , 0.75  , 0.9375])
    """
    value = lift(value)
    return fill(Named(name, unfilled(value), symbol), value.axes)


def spread(x: Value, *over: Over) -> Expr:
    """A value repeated along axes that it lacks.

    Args:
        x: An expression or a number.
        over: The axes.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> m.evaluate(spread(0.2, year))
        array([0.2, 0.2, 0.2])
    """
    return fill(lift(x), [axis for each in over for axis in listed(each)])


def total(x: Value, *over: Over) -> Expr:
    """The sum along some axes.

    Args:
        x: An expression or a number.
        over: The axes to sum along. With none, all of them.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(total(C, year))
        90.0
    """
    return _reduced("sum", lift(x), over)


def mean(x: Value, *over: Over) -> Expr:
    """The mean along some axes.

    Args:
        x: An expression or a number.
        over: The axes to average along. With none, all of them.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(mean(C, year))
        30.0
    """
    return _reduced("mean", lift(x), over)


def dot(a: Value, b: Value, *over: Over) -> Expr:
    """The sum of a product, `total(a * b, *over)`, computed without holding the product.

    Args:
        a: An expression or a number.
        b: Another.
        over: The axes to sum along. With none, all of them.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> age = m.axis("age", "A", [0, 1, 2])
        >>> N = m.data("N", [100, 50, 20], age)
        >>> m.evaluate(dot(N, m.data("weight", [1, 2, 4], age), age))
        280.0
    """
    a, b = lift(a), lift(b)
    product = a * b
    along = _own_axes(product, over)
    if along and set(along) <= set(unfilled(a).axes) & set(unfilled(b).axes):
        return applied("dot", [a, b], along)
    return total(product, *over)


def cumulative(x: Expr, along: Axis | None = None) -> Expr:
    """The running total along an axis, each entry included.

    Args:
        x: An expression.
        along: The axis, which a vector can leave out.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(cumulative(C))
        array([10., 30., 90.])
    """
    return applied("cumulative", [x], (_one_axis(x, along),))


def sum_by(x: Value, lookup: Lookup | None) -> Expr:
    """The sum within each group of entries, such as F by gear and quarter to F by quarter.

    Args:
        x: An expression or a number.
        lookup: The group of each entry. With None, `x` is returned as it is.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> age = m.axis("age", "A", [0, 1, 2])
        >>> N = m.data("N", [100, 50, 20], age)
        >>> stage = m.axis("stage", "S", ["young", "adult"])
        >>> m.evaluate(sum_by(N, m.lookup("stage_of", [0, 1, 1], age, stage)))
        array([100.,  70.])
    """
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
    """The first entry along an axis.

    Args:
        x: An expression or a number.
        along: The axis, which a vector can leave out.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(first(C))
        10.0
    """
    return _end("first", lift(x), along)


def last(x: Value, along: Axis | None = None) -> Expr:
    """The last entry along an axis.

    Args:
        x: An expression or a number.
        along: The axis, which a vector can leave out.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(last(C))
        60.0
    """
    return _end("last", lift(x), along)


def head(x: Expr, along: Axis | None = None) -> Expr:
    """All but the last entry."""
    return _end("head", x, along)


def tail(x: Expr, along: Axis | None = None) -> Expr:
    """All but the first entry."""
    return _end("tail", x, along)


def prepend(start: Value, rest: Expr, over: Axis) -> Expr:
    """An array over an axis, from its first entry and the rest, which run over `over.steps`."""
    start = lift(start)
    others = without(common_axes(start, rest), [over.name])
    return applied("prepend", [fill(start, others), fill(rest, [*others, over.steps])], (over,))


def shift(x: Expr, along: Axis, start: Value = 0) -> Expr:
    """An array with each entry moved one place on, as fish age. The last entry drops off.

    Args:
        x: An expression.
        along: The axis to move along.
        start: The new first entry.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> age = m.axis("age", "A", [0, 1, 2])
        >>> N = m.data("N", [100, 50, 20], age)
        >>> m.evaluate(shift(N, age, 120))
        array([120., 100.,  50.])
    """
    along, start = _one_axis(x, along), lift(start)
    if along in start.axes:
        raise SpecError(
            f"{described(start)} is to be the first {along.name}, so cannot run over it"
        )
    if along.size == 1:
        return fill(start, x.axes)
    return prepend(start, head(x, along), along)


def lagged(x: Expr, start: Value) -> Expr:
    """A vector with each entry replaced by the one before it.

    Args:
        x: An expression with one axis.
        start: The value before the first entry.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> C = m.data("C", [10, 20, 60], year)
        >>> m.evaluate(lagged(C, 0))
        array([ 0., 10., 20.])
    """
    return shift(x, _one_axis(x, None), start)


def _own_axes(x: Expr, over: tuple[Over, ...] | list[Over]) -> Axes:
    axes = listed([axis for each in over for axis in listed(each)]) if over else visible(x.axes)
    if lacking := tuple(axis for axis in axes if axis not in x.axes):
        raise SpecError(f"{described(x)} does not run over {axes_in_words(lacking)}")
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
    """An operation on the ends of an axis. What does not run along it is returned as it is."""
    wanted = names_of(listed(along) or visible(x.axes))
    own = [axis for axis in x.axes if axis.name in wanted]
    return applied(op, [x], (_one_axis(x, own[0] if along else None),)) if own else x
