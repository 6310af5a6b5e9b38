"""The starting values in a TMB program's data: the priors' medians, and states with no error."""

from collections.abc import Sequence

import numpy as np

from zoo.spec.axes import shape_of
from zoo.spec.distributions import Distribution, FatTailed
from zoo.spec.evaluate import Values, arguments, define, value_of
from zoo.spec.expr import Expr, Ref, names_in
from zoo.spec.space import unconstrain
from zoo.spec.statements import Array, Density, Parameter, Spec, Statement


def starting_values(spec: Spec) -> list[Array]:
    """Each sampled quantity's start, unconstrained and in its own shape."""
    with np.errstate(all="ignore"):
        values = _run(spec.statements, {})
        starts = [(unconstrain(values[p.ref.name], p.bounds), p.ref) for p in spec.of(Parameter)]
    return [np.where(np.isfinite(free), free, 0.0).reshape(shape_of(r.axes)) for free, r in starts]


def _run(statements: Sequence[Statement], known: Values) -> Values:
    values = dict(known)
    for each in statements:
        if isinstance(each, Parameter):
            values[each.ref.name] = np.zeros(each.size) + _start(each, statements, values)
        else:
            define(each, values)
    return values


def _start(parameter: Parameter, statements: Sequence[Statement], values: Values) -> Array:
    if parameter.prior:
        return _median(parameter.prior, parameter.ref, values)
    natural = parameter.ref if parameter.origin is None else parameter.origin
    if parameter.centred:
        return value_of(natural, _run(parameter.centred.from_errors, values))
    # In a change of variables, the prior is a later statement about the model's own parameter.
    unknown = names_in(natural) - values.keys()
    for each in statements:
        match each:
            case Density(_, Ref(name), Distribution() as law, "prior") if unknown == {name}:
                if names_in(*law.args) <= values.keys():
                    return value_of(natural, values | {name: _median(law, each.value, values)})
    return np.zeros(1)


def _median(law: Distribution, value: Expr, values: Values) -> Array:
    args = arguments(law, value.axes, values)
    median = args[0] if isinstance(law, FatTailed) else law.quantile(0.5, args)
    return np.asarray(np.zeros(value.axis.size if value.axis else 1) + median)
