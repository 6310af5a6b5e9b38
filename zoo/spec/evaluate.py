"""The NumPy evaluator: the reference that every rendered program is held to.

A value has the shape (..., n), with its entries laid end to end, and a scalar has one entry. The
leading dimensions hold draws, and broadcast."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from zoo.spec.axes import Axes, Axis, names_of
from zoo.spec.distributions import Distribution, Multinomial
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Element, Expr, Named, Ref, names_in, unfilled
from zoo.spec.floors import Floor, floors
from zoo.spec.operations import aligned, flat, shaped
from zoo.spec.operations import join as join
from zoo.spec.statements import (
    Array,
    Data,
    Density,
    Let,
    Observation,
    Parameter,
    Positions,
    Process,
    Recursion,
    Scan,
    Spec,
    Statement,
)

Values = dict[str, Array]


def value_of(expr: Expr, values: Mapping[str, Array]) -> Array:
    return flat(Scope(values).value(expr), expr.axes)


def define(statement: Statement, values: Values) -> None:
    """Add what a statement with nothing random in it defines."""
    if isinstance(statement, Data | Positions):
        values[statement.defines[0]] = statement.values
    elif isinstance(statement, Process) and (statement.noise or statement.defines[0] in values):
        # Given its states, a step is the same arithmetic at every time.
        for each in statement.body if statement.defines[0] in values else ():
            define(each, values)
    elif statement.defines and not isinstance(statement, Parameter):
        scope = Scope(values)
        scope.run(statement)
        found = {ref.name: flat(scope.value(ref), ref.axes) for ref in statement.refs}
        # What a loop gives has an entry for each draw if any input has, whether it was read or not.
        inputs = names_in(*statement.exprs) if isinstance(statement, Recursion) else ()
        draws = np.broadcast_shapes(
            *(values[n].shape[:-1] for n in inputs if n in values and n not in found)
        )
        for name, array in found.items():
            shape = np.broadcast_shapes(array.shape, (*draws, 1))
            values[name] = array if shape == array.shape else np.broadcast_to(array, shape)


def evaluate(spec: Spec, given: Mapping[str, Array]) -> Values:
    """Every named value, from those of the parameters and of any random process's states."""
    values = dict(given)
    with np.errstate(all="ignore"):
        for statement in spec.statements:
            define(statement, values)
    return values


def arguments(law: Distribution, axes: Axes, values: Mapping[str, Array]) -> list[Array]:
    """A law's arguments, each ready to meet the entries of a value with these axes."""
    scope, found = Scope(values), []
    for arg in law.args if isinstance(law, Multinomial) else map(unfilled, law.args):
        array = scope.value(arg)
        if arg.axis is not None and arg.axes != axes:
            array = aligned(array, arg.axes, axes)
            array = np.broadcast_to(array, np.broadcast_shapes(array.shape, [a.size for a in axes]))
        found.append(flat(array, axes if arg.axis else ()))
    return found


def log_terms(statement: Parameter | Density, values: Values) -> Array:
    """A statement's log density, entry by entry."""
    is_parameter = isinstance(statement, Parameter)
    law = statement.prior if isinstance(statement, Parameter) else statement.law
    subject = statement.ref if isinstance(statement, Parameter) else statement.value
    value = value_of(subject, values)
    if law is None:
        return np.zeros_like(value) if is_parameter else value
    with np.errstate(all="ignore"):
        args = arguments(law, subject.axes, values)
        if isinstance(law, Multinomial):
            return law.log_mass(value, args[0], subject.axes)
        return np.asarray(law.log_density(value, args))


def log_density(spec: Spec, values: Values, without: Collection[str] = ()) -> Array:
    """The joint log density with every constant, less the statements with these roles."""
    if spec.of(Process):
        raise SpecError("choose a parameterisation before asking for the density")
    density: Array = np.zeros(())
    for statement in spec.statements:
        if isinstance(statement, Parameter):
            role = "process" if statement.latent else "prior"
        elif isinstance(statement, Density):
            role = statement.role
        else:
            continue
        if role not in without:
            with np.errstate(all="ignore"):
                density = density + log_terms(statement, values).sum(axis=-1)
    return np.where(np.isnan(density), -np.inf, density)


def log_likelihood(spec: Spec, values: Values) -> Values:
    return {each.name: log_terms(each, values) for each in spec.of(Observation)}


def floor_steps(floor: Floor, values: Values) -> Array:
    """Whether the floor held up each step, as (..., step)."""
    gap, time = floor.gap, floor.process.axis
    with np.errstate(all="ignore"):
        if not names_in(gap) <= values.keys():  # a step keeps only the values that are used later
            values = dict(values)
            for loop in (each for each in floor.process.nested if isinstance(each, Process)):
                define(loop, values)
        below = shaped(value_of(gap, values), gap.axes) > 0
    others = [n for n, axis in enumerate(gap.axes, -len(gap.axes)) if axis.name != time.name]
    return np.asarray(below.any(axis=tuple(others)))


def floor_binds(model: Spec, values: Values) -> Array | None:
    """For each draw, whether a floor held up any step. None for a model with no floor."""
    binds = [floor_steps(each, values).any(axis=-1) for each in floors(model.statements)]
    return np.asarray(np.any(np.broadcast_arrays(*binds), axis=0)) if binds else None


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
    """The arrays that expressions are evaluated from.

    Inside a loop, `now` holds its position, and a value has length 1 along its axis.
    """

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
        """The value of an operation along axes. Along a loop's own, it reads the whole series."""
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
