"""Expressions and loops on NumPy arrays whose last dimensions are their axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from zoo.spec.axes import Axes, Axis, names_of
from zoo.spec.expr import Call, Const, Element, Expr, Named, Ref
from zoo.spec.operations import aligned, shaped
from zoo.spec.statements import Array, Let, Recursion, Scan, Statement


def stacked(rows: Sequence[Array], ref: Ref, along: Axis) -> Array:
    """The values of `ref` at each time, as one array."""
    dimension = names_of(ref.axes).index(along.name) - len(ref.axes)
    shape = list(np.broadcast_shapes(*{row.shape for row in rows}))
    shape[dimension] = len(rows)
    whole = np.empty(shape, np.result_type(float, *{row.dtype for row in rows}), order="F")
    for t, row in enumerate(rows):
        whole[_at(dimension, slice(t, t + 1))] = row
    return whole


def _at(dimension: int, index: int | slice) -> tuple[Any, ...]:
    return (..., index, *[slice(None)] * (-1 - dimension))


class Scope:
    """Inside a loop, `now` holds its position, and a value has length 1 along its axis."""

    def __init__(self, values: Mapping[str, Array]) -> None:
        self._values = values
        self.arrays: dict[str, Array] = {}
        self.now: dict[str, int] = {}

    def value(self, expr: Expr) -> Array:
        if isinstance(expr, Call):
            if not expr.operation.elementwise:
                return self._along_axes(expr)
            args = [
                self.value(a) if a.axis is expr.axis else self.over(a, expr.axes) for a in expr.args
            ]
            return expr.operation.evaluate(*args)  # type: ignore[no-any-return]
        if isinstance(expr, Ref):
            return self._present(self._whole(expr), expr.axes)
        if isinstance(expr, Const):
            return np.array(expr.value)
        if isinstance(expr, Named):
            return self.value(expr.value)
        assert isinstance(expr, Element)
        whole, names = self._whole(expr.vector), names_of(expr.vector.axes)
        dimension = names.index(expr.along) - len(names)
        t = self.now[expr.along] + expr.offset if whole.shape[dimension] > 1 else 0
        return self._present(whole[_at(dimension, t)], expr.axes)

    def over(self, expr: Expr, axes: Axes) -> Array:
        return aligned(self.value(expr), expr.axes, axes)

    def _whole(self, ref: Ref) -> Array:
        if ref.name not in self.arrays:
            self.arrays[ref.name] = shaped(np.asarray(self._values[ref.name]), ref.axes)
        return self.arrays[ref.name]

    def _present(self, array: Array, axes: Axes) -> Array:
        for dimension, axis in enumerate(axes if self.now else (), -len(axes)):
            if (t := self.now.get(axis.name)) is not None and array.shape[dimension] > 1:
                array = array[_at(dimension, slice(t, t + 1))]
        return array

    def _along_axes(self, call: Call) -> Array:
        """An operation along a loop's own axis means the whole series."""
        outer = self.now
        self.now = {name: t for name, t in outer.items() if name not in call.crosses}
        args = [self.value(arg) for arg in call.args]
        self.now = outer
        positions = [self._values[lookup.name] for lookup in call.lookups]
        return self._present(call.operation.evaluate(call, *args, *positions), call.axes)

    def run(self, statement: Statement) -> None:
        if isinstance(statement, Let):
            self.arrays[statement.ref.name] = self.value(statement.value)
        elif isinstance(statement, Recursion):
            self._loop(statement)

    def starts(self, loop: Recursion) -> list[Array]:
        return [self._state(*pair) for pair in zip(loop.states, loop.starts, strict=True)]

    def step(self, loop: Recursion, t: int, states: Sequence[Array]) -> list[Array]:
        """The next states, before any noise."""
        self.now[loop.axis.name] = t
        self.arrays.update(zip(loop.state_names, states, strict=True))
        for statement in loop.body:
            self.run(statement)
        following = [self._state(*pair) for pair in zip(loop.states, loop.steps, strict=True)]
        del self.now[loop.axis.name]
        return following

    def _state(self, state: Ref, value: Expr) -> Array:
        return self.over(value, state.axes)

    def _loop(self, loop: Recursion) -> None:
        backward = isinstance(loop, Scan) and loop.backward
        times = range(loop.axis.size if loop.recorded else loop.axis.size - 1)
        path, records = [self.starts(loop)], []
        for t in reversed(times) if backward else times:
            path.append(self.step(loop, t, path[-1]))
            records.append([self.arrays[ref.name] for ref in loop.recorded])
        path = path[::-1] if backward else path[: loop.axis.size]
        for refs, rows in ((loop.states, path), (loop.recorded, records)):
            for place, ref in enumerate(refs):
                self.arrays[ref.name] = stacked([row[place] for row in rows], ref, loop.axis)
