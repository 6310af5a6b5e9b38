"""Every operation of the language: its axes, its value and its derivative, in one record."""

import math
import string
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from zoo.spec.axes import Axes, listed, names_of, order_after_lookup, shape_of, union, without
from zoo.spec.expr import (
    OPERATIONS,
    ZERO,
    Call,
    Const,
    Expr,
    Operation,
    Value,
    call,
    common_axes,
    fill,
    unfilled,
)

Array = NDArray[Any]
DIGAMMA_SERIES = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132)


def aligned(array: Array, have: Axes, want: Axes) -> Array:
    """The array with its last dimensions in the order of `want`, of length 1 for any it lacks."""
    own, wanted = names_of(have), names_of(want)
    if own == wanted:
        return array
    if (order := [name for name in wanted if name in own]) != own:
        places = [own.index(name) - len(own) for name in order]
        array = np.moveaxis(array, places, range(-len(own), 0))
    return array[(..., *(slice(None) if name in own else None for name in wanted))]


def flat(array: Array, axes: Axes) -> Array:
    """The array with its entries along these axes laid end to end."""
    return array if len(axes) == 1 else array.reshape(*array.shape[: array.ndim - len(axes)], -1)


def shaped(array: Array, axes: Axes) -> Array:
    return array if len(axes) == 1 else array.reshape((*array.shape[:-1], *shape_of(axes)))


def _joined(c: Call) -> Axes:
    return common_axes(*c.args)


def _removed(c: Call) -> Axes:
    return without(_joined(c), names_of(c.along))


def _shortened(c: Call) -> Axes:
    return union(_removed(c), [c.along[0].steps])


def _prepended(c: Call) -> Axes:
    return union(_removed(c), c.along)


def _gathered(c: Call) -> Axes:
    return union(_removed(c), [c.lookups[0].over])


def _grouped(c: Call) -> Axes:
    return union(_removed(c), listed(c.lookups[0].into))


def _dimensions(c: Call) -> tuple[int, ...]:
    """Where the call's axes lie in its last argument, counted from the end."""
    names = names_of(c.args[-1].axes)
    return tuple(names.index(axis.name) - len(names) for axis in c.along)


def _taken(c: Call, x: Array, index: int | slice) -> Array:
    return x[(..., index, *[slice(None)] * (-1 - _dimensions(c)[0]))]


def _fill(c: Call, x: Array) -> Array:
    x = aligned(x, c.args[0].axes, c.axes)
    sizes = [axis.size if axis in c.along else 1 for axis in c.axes]
    return np.broadcast_to(x, np.broadcast_shapes(x.shape, sizes))


def _prepend(c: Call, start: Array, rest: Array) -> Array:
    (along,), start = _dimensions(c), aligned(start, c.args[0].axes, c.axes)
    parts = [np.moveaxis(part, along, -1) for part in (start, rest)]
    return np.moveaxis(join(*parts), -1, along)


def join(*parts: Array) -> Array:
    """Concatenate along the last dimension, broadcasting the others."""
    lead = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*lead, p.shape[-1])) for p in parts], axis=-1)


def _gather(c: Call, x: Array, *positions: Array) -> Array:
    axes, over = c.args[0].axes, c.lookups[0].over
    indices = {over: np.arange(over.size)} | dict(zip(c.along, positions, strict=True))
    rest = tuple(axis for axis in axes if axis not in indices)
    indexed = tuple(axis for axis in axes if axis in indices)
    # With the indexed axes side by side at the end, NumPy leaves the draws' dimensions in front.
    taken = aligned(x, axes, rest + indexed)[(..., *(indices[axis] for axis in indexed))]
    return aligned(taken, order_after_lookup(rest + indexed, c.lookups), c.axes)


def _sum_by(c: Call, x: Array, positions: Array) -> Array:
    into, entries = listed(c.lookups[0].into), np.moveaxis(x, _dimensions(c)[0], 0)
    sums = np.zeros((*shape_of(into), *entries.shape[1:]), x.dtype)
    np.add.at(sums, positions, entries)
    return aligned(np.moveaxis(sums, 0, -1), _removed(c) + into, c.axes)


def subscripts(left: Axes, right: Axes, result: Axes, lead: str = "") -> str:
    """A contraction as einsum writes it, with each axis's own letter where that is free."""
    letters: dict[str, str] = {}
    for axis in union(left, right):
        choices = (c for c in axis.letter + string.ascii_letters if c in string.ascii_letters)
        letters[axis.name] = next(c for c in choices if c not in letters.values())
    a, b, c = (lead + "".join(letters[x.name] for x in axes) for axes in (left, right, result))
    return f"{a},{b}->{c}"


def _dot(c: Call, a: Array, b: Array) -> Array:
    formula = subscripts(c.args[0].axes, c.args[1].axes, c.axes, "...")
    return np.asarray(np.einsum(formula, a, b, optimize=max(a.size, b.size) > 10_000))


def _linear(c: Call, *parts: Expr) -> Expr:
    """The derivative of a linear operation is that operation on the derivatives."""
    count = len(c.args)
    return c.on(*(fill(d, a.axes) for a, d in zip(parts[:count], parts[count:], strict=True)))


def _power(c: Expr, a: Expr, b: Expr, da: Expr, db: Expr) -> Expr:
    if isinstance(b, Const):  # where the base may be 0
        return b * a ** (b - 1) * da
    return c * (b * (da / a) + (call("log", a) * db if _moves(db) else 0))


def _lgamma(a: Array) -> Any:
    """SciPy's takes no complex step, by which changes of variables are checked."""
    if np.iscomplexobj(a):
        return special.gammaln(a.real) + 1j * a.imag * special.digamma(a.real)
    return special.gammaln(a)


def _digamma(a: Expr) -> Expr:
    """By recurrence and then the asymptotic series, to 13 digits. Some targets have none."""
    far = a + 10
    series = sum(b / far ** (2 * n) for n, b in enumerate(DIGAMMA_SERIES, 1))
    return call("log", far) - 0.5 / far - series - sum(1 / (a + n) for n in range(10))


def _logistic(a: Array) -> Any:
    """A complex step would not survive an overflow."""
    return 1 / (1 + np.exp(-np.maximum(a, -700) if np.iscomplexobj(a) else -a))


def _logaddexp(a: Array, b: Array) -> Any:
    value = np.logaddexp(a.real, b.real)
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        return value + 1j * (a.imag * np.exp(a.real - value) + b.imag * np.exp(b.real - value))
    return value


def _moves(derivative: Expr) -> bool:
    return unfilled(derivative) != ZERO


def _entrywise(evaluate: Callable[..., Any], derivative: Callable[..., Value]) -> Operation:
    return Operation(_joined, evaluate, derivative, elementwise=True)


def _selection(axes: Callable[[Call], Axes], evaluate: Callable[..., Any]) -> Operation:
    return Operation(axes, evaluate, _linear, selects=True)


OPERATIONS.update(
    add=_entrywise(np.add, lambda c, a, b, da, db: da + db),
    sub=_entrywise(np.subtract, lambda c, a, b, da, db: da - db),
    mul=_entrywise(np.multiply, lambda c, a, b, da, db: da * b + a * db),
    div=_entrywise(np.divide, lambda c, a, b, da, db: (da - c * db) / b),
    neg=_entrywise(np.negative, lambda c, a, da: -da),
    pow=_entrywise(np.power, _power),
    square=_entrywise(np.square, lambda c, a, da: 2 * a * da),
    exp=_entrywise(np.exp, lambda c, a, da: c * da),
    log=_entrywise(np.log, lambda c, a, da: da / a),
    sqrt=_entrywise(np.sqrt, lambda c, a, da: da / (2 * c)),
    logistic=_entrywise(_logistic, lambda c, a, da: c * (1 - c) * da),
    lgamma=_entrywise(_lgamma, lambda c, a, da: _digamma(a) * da),
    logaddexp=_entrywise(
        _logaddexp,
        lambda c, a, b, da, db: call("logistic", a - b) * da + call("logistic", b - a) * db,
    ),
    # The next two are for the mass that lies between bounds.
    normal_cdf=_entrywise(
        special.ndtr, lambda c, a, da: call("exp", -(a**2) / 2) / math.sqrt(2 * math.pi) * da
    ),
    atan=_entrywise(np.arctan, lambda c, a, da: da / (1 + a**2)),
    maximum=_entrywise(np.maximum, lambda c, a, b, da, db: call("where", a, b, da, db)),
    minimum=_entrywise(np.minimum, lambda c, a, b, da, db: call("where", a, b, db, da)),
    # The third argument where the first is above the second, and the fourth elsewhere.
    where=_entrywise(
        lambda left, right, a, b: np.where(left.real > right.real, a, b),
        lambda c, left, right, *parts: call("where", left, right, *parts[-2:]),
    ),
    fill=Operation(lambda c: union(_joined(c), c.along), _fill, _linear),
    first=_selection(_removed, lambda c, x: _taken(c, x, 0)),
    last=_selection(_removed, lambda c, x: _taken(c, x, -1)),
    pick=_selection(_removed, lambda c, x: _taken(c, x, c.position)),
    head=_selection(_shortened, lambda c, x: _taken(c, x, slice(-1))),
    tail=_selection(_shortened, lambda c, x: _taken(c, x, slice(1, None))),
    gather=_selection(_gathered, _gather),
    mean=_selection(_removed, lambda c, x: x.mean(axis=_dimensions(c))),
    sum=Operation(_removed, lambda c, x: x.sum(axis=_dimensions(c)), _linear),
    sum_by=Operation(_grouped, _sum_by, _linear),
    cumulative=Operation(_joined, lambda c, x: x.cumsum(axis=_dimensions(c)[0]), _linear),
    prepend=Operation(_prepended, _prepend, _linear),
    dot=Operation(
        _removed,
        _dot,
        lambda c, a, b, da, db: sum(
            c.on(*pair) for pair, moved in (((da, b), da), ((a, db), db)) if _moves(moved)
        ),
    ),
)
