"""Information criteria. All but the log marginal likelihood are on the deviance scale."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from zoo.analysis.arviz import array_stats
from zoo.spec.statements import Array

LARGEST_PARETO_K = 0.7
LARGEST_WAIC_VARIANCE = 0.4
SMALL_ELPD_DIFFERENCE = 4.0


@dataclass(frozen=True)
class Criterion:
    name: str
    value: float
    se: float = np.nan
    p_eff: float = np.nan
    warning: str = ""
    elpd: list[float] = field(default_factory=list)  # pointwise
    pareto_k: list[float] = field(default_factory=list)


def _from_pointwise(
    name: str, elpd: Array, p_eff: float, warning: str, k: Array | None = None
) -> Criterion:
    se = 2 * float(np.sqrt(len(elpd) * elpd.var(ddof=1)))
    ks = [] if k is None else k.tolist()
    return Criterion(name, -2 * float(elpd.sum()), se, p_eff, warning, elpd.tolist(), ks)


def _log_mean(terms: Array) -> Array:
    return np.asarray(logsumexp(terms, axis=(0, 1)) - np.log(terms[..., 0].size))


def waic(terms: Array) -> Criterion:
    """From the pointwise log-likelihood, as (chain, draw, point)."""
    penalty = terms.var(axis=(0, 1), ddof=1)
    count = int((penalty > LARGEST_WAIC_VARIANCE).sum())
    warning = (
        f"{count} of {len(penalty)} points have a log-likelihood variance over"
        f" {LARGEST_WAIC_VARIANCE}"
    )
    return _from_pointwise(
        "waic", _log_mean(terms) - penalty, float(penalty.sum()), warning if count else ""
    )


def loo(terms: Array, name: str = "loo", in_sample: Array | None = None) -> Criterion:
    """PSIS-LOO (Vehtari, Gelman and Gabry 2017). `p_eff` is measured from the `in_sample` terms."""
    by_point = np.moveaxis(terms, -1, 0)
    flat = by_point.reshape(len(by_point), -1)
    likelihood = np.exp(by_point - flat.max(axis=1)[:, None, None])
    elpd, k = flat[:, 0].copy(), np.zeros(len(flat))
    with np.errstate(all="ignore"):
        for point in np.flatnonzero(np.ptp(flat, axis=1) > 0):
            efficiency = float(array_stats().ess(likelihood[point], method="mean", relative=True))
            try:
                log_weights, k[point] = array_stats().psislw(flat[point], r_eff=efficiency)
            except ValueError:  # a stuck chain leaves no tail to fit
                log_weights, k[point] = -flat[point], np.inf
            elpd[point] = logsumexp(log_weights + flat[point]) - logsumexp(log_weights)
    count = int((~(k <= LARGEST_PARETO_K)).sum())
    warning = (
        f"{count} of {len(k)} points have a Pareto k over {LARGEST_PARETO_K} (largest"
        f" {pareto_in_words(k.max())})"
    )
    p_eff = float((_log_mean(terms if in_sample is None else in_sample) - elpd).sum())
    return _from_pointwise(name, elpd, p_eff, warning if count else "", k)


def pareto_in_words(k: float) -> str:
    return f"{k:.2f}" if np.isfinite(k) else "too large to estimate"


def aic(log_likelihood: float, parameters: int, warning: str) -> Criterion:
    return Criterion("aic", 2 * parameters - 2 * log_likelihood, p_eff=parameters, warning=warning)


def difference(criterion: Criterion, best: Criterion) -> tuple[float, float]:
    """How much worse than the best it is, and the standard error of that, if it has one."""
    gaps = np.subtract(criterion.elpd, best.elpd)
    se = 2 * float(np.sqrt(len(gaps) * gaps.var(ddof=1))) if len(gaps) > 1 else np.nan
    return criterion.value - best.value, se
