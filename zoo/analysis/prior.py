"""Draws from a model's whole prior, with its priors on derived quantities."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from zoo.spec.distributions import Bounded
from zoo.spec.evaluate import Values, arguments, log_terms
from zoo.spec.expr import Ref, names_in
from zoo.spec.simulate import simulate
from zoo.spec.statements import Array, Density, Parameter, Spec

BATCH = 4000
MOST_NUMBERS = 10_000_000  # of parameters and states to simulate, which bounds the time
MOST_WORKED_OUT = 50_000_000  # likewise, of all the numbers that follow from those
ENOUGH_ESS, LEAST_DISTINCT, LEAST_ESS = 2000, 100, 10


@dataclass(frozen=True)
class PriorDraws:
    """Draws from the prior, and its normalising constant.

    `log_mass` is what the prior integrates to before it is normalised, with its error.

    It is NaN where too few draws met the priors on derived quantities; `values` then ignore those.
    """

    values: Values
    log_mass: float = 0.0
    se: float = 0.0


def penalties(model: Spec) -> list[Density]:
    """The priors that stand on derived quantities, and not on parameters."""
    return [each for each in model.of(Density) if each.role == "prior"]


def constraints(model: Spec) -> dict[Ref, Bounded]:
    """The priors whose bounds only forbid values, and so bear on the unknowns that they rest on."""
    priors = ((each.ref, each.prior) for each in model.of(Parameter))
    return {ref: law for ref, law in priors if isinstance(law, Bounded) and not law.renormalised}


def log_kept(model: Spec, values: Values, but: Collection[str] = ()) -> Array | float:
    """Each simulated draw's log weight, 0 or less, for the mass that its `constraints` keep."""
    total: Array | float = 0.0
    with np.errstate(all="ignore"):
        for ref, law in constraints(model).items():
            if ref.name not in but:
                mass = law.mass(arguments(law, ref.axes, values)) * np.ones_like(values[ref.name])
                total = total + np.log(mass).sum(axis=-1)
    return total


def draw_prior(model: Spec, count: int, rng: np.random.Generator) -> PriorDraws:
    """Draws from the prior: simulated forwards, then resampled by any on derived quantities."""
    model = model.pruned()
    plain = simulate(model, rng, count)
    if not (penalties(model) or constraints(model)):
        return PriorDraws(plain)
    names = [name for name in model.kept if plain[name].ndim > 1]
    most = max(MOST_NUMBERS // sum(plain[name][0].size for name in names), 1)
    in_all = sum(each[0].size for each in plain.values() if each.ndim > 1)
    most = min(most, max(MOST_WORKED_OUT // in_all, 1)) if _has_arrays(model) else most
    # All else is drawn afresh, since resampling would only leave it fewer distinct values.
    weighed = _penalty_inputs(model).intersection(names)
    batches, log_weights, ess = [], np.zeros(0), 0.0
    while ess < ENOUGH_ESS and len(log_weights) < most:
        batch = simulate(model, rng, BATCH)
        batches.append({name: batch[name] for name in weighed})
        log_weights = np.append(log_weights, _log_weights(model, batch))
        if np.isfinite(log_weights).any():
            ess = float(1 / (softmax(log_weights) ** 2).sum())
    if ess < LEAST_ESS:
        return PriorDraws(plain, np.nan, np.nan)
    # Where few draws hold the weight, capping it gives a prior a little too wide, and not a comb.
    capped = np.minimum(log_weights, np.sort(log_weights)[-LEAST_DISTINCT])
    rows = rng.choice(
        len(capped), count, p=softmax(capped if ess < LEAST_DISTINCT else log_weights)
    )
    chosen = {name: np.concatenate([each[name] for each in batches])[rows] for name in weighed}
    log_mass = float(logsumexp(log_weights) - np.log(len(log_weights)))
    se = float(np.sqrt(max(1 / ess - 1 / len(log_weights), 0)))
    return PriorDraws(simulate(model, rng, count, chosen), log_mass, se)


def _penalty_inputs(model: Spec) -> set[str]:
    """The names that the priors on derived quantities rest on."""
    read = names_in(*(expr for each in penalties(model) for expr in each.exprs))
    read |= names_in(*(arg for law in constraints(model).values() for arg in law.args))
    for statement in reversed(model.statements):
        if read.intersection(statement.defines):
            read |= {*statement.defines, *names_in(*statement.exprs)}
    return read


def _has_arrays(model: Spec) -> bool:
    return any(len(ref.axes) > 2 for ref in model.refs.values())


def _log_weights(model: Spec, values: Values) -> Array:
    with np.errstate(all="ignore"):
        total = sum(log_terms(each, values).sum(axis=-1) for each in penalties(model))
        total = total + log_kept(model, values)
    return np.broadcast_to(np.where(np.isnan(total), -np.inf, total), BATCH)
