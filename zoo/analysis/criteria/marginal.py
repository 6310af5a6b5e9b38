"""The log marginal likelihood, with every constant, and its Monte Carlo standard error."""

import numpy as np
from scipy.special import expit, logsumexp

from zoo.analysis.criteria.information import Criterion
from zoo.analysis.diagnostics.autocorrelation import variance_of_mean
from zoo.analysis.prior import PriorDraws
from zoo.spec.space import Space
from zoo.spec.statements import Array

LEAST_DRAWS_PER_UNKNOWN = 8
LARGEST_SE = 0.2


def _criterion(value: float, se: float) -> Criterion:
    warning = "" if se <= LARGEST_SE else "the estimate is imprecise; run the fit longer"
    return Criterion("log_marginal", float(value), float(se), warning=warning)


def normalised(evidence: Criterion, prior: PriorDraws) -> Criterion:
    """The evidence once the prior, with its terms on derived quantities, integrates to 1."""
    if np.isnan(prior.log_mass):
        cause = "too few prior draws meet the priors on derived quantities to normalise them"
        return Criterion(evidence.name, np.nan, np.nan, warning=cause)
    return _criterion(evidence.value - prior.log_mass, np.hypot(evidence.se, prior.se))


def by_importance(log_weights: Array) -> Criterion:
    """The evidence as the mean of the importance weights."""
    value = logsumexp(log_weights) - np.log(len(log_weights))
    return _criterion(value, np.exp(log_weights - value).std(ddof=1) / np.sqrt(len(log_weights)))


def by_bridge(space: Space, points: Array, rng: np.random.Generator) -> Criterion | None:
    """The evidence by bridge sampling (Meng and Wong 1996; its error by Frühwirth-Schnatter 2004).

    `points` are unconstrained, as (chain, draw, coordinate). A normal proposal is fitted to the
    first half of each chain and bridged to the second. None if there are too few draws for that.
    """
    from scipy.stats import multivariate_normal  # slow to import, and only workers need it

    half = points.shape[1] // 2
    fitting, held = points[:, :half].reshape(-1, space.size), points[:, half:]
    if (
        len(fitting) < max(LEAST_DRAWS_PER_UNKNOWN * space.size, 100)
        or not np.isfinite(points).all()
    ):
        return None
    try:
        proposal = multivariate_normal(fitting.mean(axis=0), np.cov(fitting.T), seed=rng)
    except np.linalg.LinAlgError:
        return None
    fresh = proposal.rvs(held[..., 0].size).reshape(-1, space.size)
    ratio_held, ratio_fresh = (space.log_density(p) - proposal.logpdf(p) for p in (held, fresh))
    value = float(np.median(ratio_held))
    with np.errstate(all="ignore"):
        for _ in range(200):
            from_fresh, from_held = expit(ratio_fresh - value), expit(value - ratio_held)
            change = np.log(from_fresh.mean() / from_held.mean())
            value += change
            if not abs(change) > 1e-10:
                break
        variance = from_fresh.var(ddof=1) / len(fresh) / from_fresh.mean() ** 2
        variance += variance_of_mean(from_held)[0] / from_held.mean() ** 2
    return _criterion(value, np.sqrt(variance)) if np.isfinite(value) else None
