"""The NumPy evaluator: the reference that every rendered program is held to.

A value has the shape (..., n), with its entries laid end to end, and a scalar has one entry. The
leading dimensions hold draws, and broadcast.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from zoo.spec.axes import Axes
from zoo.spec.compound_laws import Multinomial
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Expr, names_in, unfilled, walk
from zoo.spec.operations import aligned, flat
from zoo.spec.operations import join as join
from zoo.spec.scope import Scope
from zoo.spec.statements import (
    Array,
    Data,
    Density,
    Observation,
    Parameter,
    Positions,
    Process,
    Recursion,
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


def floor_binds(model: Spec, values: Values) -> Array | None:
    """For each draw, whether a floor held up any step. None for a model with no floor."""
    binds: Any = None
    for process in (each for each in model.of(Process) if each.is_plain and not each.sketch):
        for node in (node for step in process.steps for node in walk(step)):
            match node:
                case Call("maximum", (level, Const(floor))) if level.axis == process.axis:
                    with np.errstate(all="ignore"):
                        below = (value_of(level, values)[..., :-1] < floor).any(axis=-1)
                    binds = below if binds is None else binds | below
    return None if binds is None else np.asarray(binds)
