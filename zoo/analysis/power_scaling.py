"""How much a posterior rests on each prior, found by reweighting its draws.

The prior is raised to a power, which makes it weaker or stronger (Kallioinen et al. 2024).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from zoo.analysis.advice.status import (
    LastStatus,
    last_draws,
    weighted_median_and_interval,
    weighted_statuses,
)
from zoo.analysis.arviz import array_stats
from zoo.analysis.diagnostics.convergence import LARGEST_PARETO_K, pareto_k
from zoo.analysis.prior import penalties
from zoo.analysis.variables import Variables, scalars
from zoo.spec import floors
from zoo.spec.evaluate import Values, log_terms
from zoo.spec.roles import STATUS, YIELD
from zoo.spec.statements import Array, Cut, Parameter, Spec

POWER = 0.5  # which doubles the variance of a normal prior
NEAR_ONE = 0.99  # the paper's power for the derivative, with its inverse
SENSITIVE = 0.05  # the paper's threshold
MOST_PRIORS, MOST_QUANTITIES = 30, 40


@dataclass(frozen=True)
class ScaledPrior:
    """What power-scaling one prior does. A flat prior has no such record, as it does not change."""

    prior: str
    sensitivity: dict[str, float]  # by scalar quantity
    status_sensitivity: dict[str, float]  # by stock: the greater of its status's two halves
    pareto_k: float  # of the weights at `POWER`
    statuses: list[LastStatus]  # at `POWER`; empty if those weights cannot be trusted
    MSY: float | None = None  # the median, likewise


def scale_priors(
    model: Spec, values: Values, posterior: Variables, level: float
) -> list[ScaledPrior] | None:
    """Each prior's effect. `values` hold the draws of `posterior`, with their chains pooled.

    None for a model with a cut, whose draws are no posterior of its priors, or with too many.
    """
    priors = {} if model.of(Cut) else _log_priors(model, values)
    if model.of(Cut) or len(priors) > MOST_PRIORS:
        return None
    named = list(scalars(posterior, with_status=False).items())[:MOST_QUANTITIES]
    quantities, last = {name: draws.ravel() for name, draws in named}, last_draws(posterior)
    found = []
    for name, log_prior in priors.items():
        weights, k = _weights(log_prior)
        is_sound = k <= LARGEST_PARETO_K
        msy = quantities.get(YIELD) if is_sound else None
        found.append(
            ScaledPrior(
                name,
                {each: sensitivity(draws, log_prior) for each, draws in quantities.items()},
                {
                    stock: max(sensitivity(both[half], log_prior) for half in STATUS)
                    for stock, both in last.items()
                },
                k,
                weighted_statuses(posterior, weights, level) if is_sound else [],
                None if msy is None else weighted_median_and_interval(msy, weights, level)[0],
            )
        )
    return found


def _log_priors(model: Spec, values: Values) -> Mapping[str, Array]:
    """Each prior's log density at each draw, by its key. Those that are flat there are left out."""
    found: dict[str, Array] = {}
    for each in model.of(Parameter):
        if each.prior and not each.latent:
            terms, name = log_terms(each, values), each.ref.name
            if each.prior.family in ("lognormal", "loguniform"):
                terms = terms + np.log(values[name])  # so that it widens about the same median
            key = model.prior_keys.get(name, name)
            found[key] = found.get(key, 0) + terms.sum(axis=-1)
    beliefs = [each for each in penalties(model) if not each.name.startswith(floors.PENALTY)]
    found |= {each.name: log_terms(each, values).sum(axis=-1) for each in beliefs}
    return {name: each for name, each in found.items() if np.ptp(each) > 1e-6}


def _weights(log_prior: Array) -> tuple[Array, float]:
    """The draws' Pareto-smoothed weights under the weaker prior, and Pareto's k."""
    log_weights = (POWER - 1) * log_prior
    if 0 < (k := pareto_k(log_weights)) <= LARGEST_PARETO_K:
        log_weights = array_stats().psislw(-log_weights)[0]
    return softmax(log_weights), k


def sensitivity(draws: Array, log_prior: Array) -> float:
    """How fast a quantity's posterior changes with the log2 of the prior's power.

    The change is the cumulative Jensen-Shannon distance. A positive quantity is taken on the log
    scale, where a long tail does not decide it.
    """
    if not np.isfinite(draws).all():
        return np.nan
    if not np.ptp(draws) > 1e-12 * abs(draws).max():
        return 0.0
    scaled, powers = np.log(draws) if draws.min() > 0 else draws, (NEAR_ONE, 1 / NEAR_ONE)
    weights = (softmax((power - 1) * log_prior)[None] for power in powers)
    return float(array_stats().power_scale_sense(scaled[None], *weights, *powers))
