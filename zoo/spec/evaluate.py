"""The NumPy evaluator: the reference that every rendered program is held to.

A value has shape (..., n) if it is a vector and (..., 1) if it is a scalar. The leading
dimensions hold draws, and broadcast.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from zoo.spec.expr import ARITHMETIC, Call, Const, Element, Expr, Named, Ref, SpecError, walk
from zoo.spec.statements import (
    Array,
    Data,
    Density,
    Let,
    Observation,
    Parameter,
    Positions,
    Process,
    Scan,
    Spec,
    Statement,
)

Values = dict[str, Array]


def join(*parts: Array) -> Array:
    """Concatenate along the last dimension, broadcasting the others."""
    lead = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(p, (*lead, p.shape[-1])) for p in parts], axis=-1)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    "pow": np.power,
    "square": np.square,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "maximum": np.maximum,
    "sum": lambda x: x.sum(axis=-1, keepdims=True),
    "mean": lambda x: x.mean(axis=-1, keepdims=True),
    "first": lambda x: x[..., :1],
    "last": lambda x: x[..., -1:],
    "head": lambda x: x[..., :-1],
    "tail": lambda x: x[..., 1:],
    "prepend": join,
}


def value_of(expr: Expr, values: Mapping[str, Array], t: int = 0) -> Array:
    """The value of an expression; inside a recursion, at its step `t`."""
    match expr:
        case Ref(name):
            return values[name]
        case Element(vector, offset):
            return values[vector.name][..., t + offset, None]
        case Call(op, args) if op in FUNCTIONS:
            return FUNCTIONS[op](*[value_of(arg, values, t) for arg in args])  # type: ignore[no-any-return]
        case Const(number):
            return np.array([number])
        case Named(_, part):
            return value_of(part, values, t)
        case Call("fill", (part,), axis) if axis:
            return np.repeat(value_of(part, values, t), axis.size, axis=-1)
        case Call("gather", (part,), _, lookup) if lookup:
            return value_of(part, values, t)[..., values[lookup.name]]
        case Call("sum_by", (part,), _, lookup) if lookup:
            entries = value_of(part, values, t)
            sums = np.zeros((lookup.into.size, *entries.shape[:-1]), entries.dtype)
            np.add.at(sums, values[lookup.name], np.moveaxis(entries, -1, 0))
            return np.moveaxis(sums, 0, -1)
    raise SpecError(f"cannot evaluate {expr!r}")


def run_scan(scan: Scan, values: Values) -> None:
    starts = [value_of(start, values) for start in scan.starts]
    read = [n.name for s in scan.steps for n in walk(s) if isinstance(n, Ref)]
    inputs = starts + [values[name] for name in read if name not in scan.defines]
    lead = np.broadcast_shapes(*(array.shape[:-1] for array in inputs))
    for name, start in zip(scan.defines, starts, strict=True):
        values[name] = np.empty((*lead, scan.axis.size), np.result_type(*inputs), order="F")
        values[name][..., -1 if scan.backward else 0] = start[..., 0]
    steps = range(scan.axis.size - 1)
    for t in reversed(steps) if scan.backward else steps:
        for name, step in zip(scan.defines, scan.steps, strict=True):
            values[name][..., t + (not scan.backward)] = value_of(step, values, t)[..., 0]


def define(statement: Statement, values: Values) -> None:
    """Add what a statement with nothing random in it defines."""
    match statement:
        case Data() | Positions():
            values[statement.defines[0]] = statement.values
        case Let():
            values[statement.ref.name] = value_of(statement.value, values)
        case Scan():
            run_scan(statement, values)


def evaluate(spec: Spec, given: Mapping[str, Array]) -> Values:
    """Every named value, from those of the parameters and of any process's states."""
    values = dict(given)
    with np.errstate(all="ignore"):
        for statement in spec.statements:
            define(statement, values)
    return values


def log_terms(statement: Parameter | Density, values: Values) -> Array:
    """A statement's log density, entry by entry."""
    is_parameter = isinstance(statement, Parameter)
    law = statement.prior if isinstance(statement, Parameter) else statement.law
    value = value_of(statement.ref if isinstance(statement, Parameter) else statement.value, values)
    if law is None:
        return np.zeros_like(value) if is_parameter else value
    with np.errstate(all="ignore"):
        return np.asarray(law.log_density(value, [value_of(arg, values) for arg in law.args]))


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
    for process in model.of(Process):
        for node in () if process.sketch else (n for step in process.steps for n in walk(step)):
            match node:
                case Call("maximum", (level, Const(floor))) if level.axis:
                    with np.errstate(all="ignore"):
                        below = (value_of(level, values)[..., :-1] < floor).any(axis=-1)
                    binds = below if binds is None else binds | below
    return None if binds is None else np.asarray(binds)
