"""Starts for an optimiser. Default priors follow the data, so their medians do too."""

import numpy as np

from zoo.initialise.starts import Start, from_natural
from zoo.spec.evaluate import Values, arguments, define
from zoo.spec.expr import names_in
from zoo.spec.space import Space
from zoo.spec.statements import Parameter, Spec, Statement
from zoo.transform import parameterise

STARTS = 3
FARTHEST = 0.35  # in probability: later starts lie up to this far from each median


def from_medians(model: Spec, spec: Spec, rng: np.random.Generator) -> Start:
    """The priors' medians and then points about them, all with no errors, in the centred `spec`."""
    values: Values = {}
    with np.errstate(all="ignore"):
        for each in _leading_to(parameterise(model, "noncentred"), spec):
            if isinstance(each, Parameter) and each.prior:
                levels = 0.5 + rng.uniform(-FARTHEST, FARTHEST, (STARTS, each.size))
                levels[: STARTS if each.latent else 1] = 0.5
                args = arguments(each.prior, each.ref.axes, values)
                values[each.ref.name] = each.prior.quantile(levels, args)
            else:
                define(each, values)
    return Start(from_natural(spec, values), np.eye(Space(spec).size))


def _leading_to(plain: Spec, spec: Spec) -> list[Statement]:
    """The statements that give what `spec` samples, without the rest of the model."""
    needed = names_in(*(p.ref if p.origin is None else p.origin for p in spec.of(Parameter)))
    found = []
    for statement in reversed(plain.statements):
        if needed.intersection(statement.defines):
            needed |= names_in(*statement.exprs)
            found.append(statement)
    return found[::-1]
