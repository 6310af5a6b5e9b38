"""Information criteria. All but the log marginal likelihood are on the deviance scale."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from zoo.analysis.arviz import array_stats
from zoo.analysis.diagnostics.convergence import LARGEST_PARETO_K, pareto_in_words
from zoo.spec.statements import Array

LARGEST_WAIC_VARIANCE = 0.4
SMALL_ELPD_DIFFERENCE = 4.0


@dataclass(frozen=True)
class Criterion:
    """One criterion's value for one fit, with its standard error and effective parameters."""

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
    value, ks = -2 * float(elpd.sum()), [] if k is None else k.tolist()
    return Criterion(name, value, _standard_error(elpd), p_eff, warning, elpd.tolist(), ks)


def _standard_error(elpd: Array) -> float:
    """The standard error of a sum of pointwise terms, on the deviance scale."""
    return 2 * float(np.sqrt(len(elpd) * elpd.var(ddof=1))) if len(elpd) > 1 else np.nan


def _log_mean(terms: Array) -> Array:
    return np.asarray(logsumexp(terms, axis=(0, 1)) - np.log(terms[..., 0].size))


def waic(terms: Array) -> Criterion:
    """WAIC, from the pointwise log-likelihood as (chain, draw, point). arviz-stats has none."""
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
    elpd, k = np.transpose([_leave_out(point) for point in np.moveaxis(terms, -1, 0)])
    count = int((~(k <= LARGEST_PARETO_K)).sum())
    warning = (
        f"{count} of {len(k)} points have a Pareto k over {LARGEST_PARETO_K} (largest"
        f" {pareto_in_words(k.max())})"
    )
    p_eff = float((_log_mean(terms if in_sample is None else in_sample) - elpd).sum())
    return _from_pointwise(name, elpd, p_eff, warning if count else "", k)


@np.errstate(all="ignore")
def _leave_out(terms: Array) -> tuple[float, float]:
    """One observation's elpd and Pareto k, from its log-likelihood as (chain, draw)."""
    if not np.ptp(terms) > 0:
        return terms[0, 0], 0.0
    efficiency = array_stats().ess(np.exp(terms - terms.max()), method="mean", relative=True)
    try:
        elpd, k, _ = array_stats().loo(terms, r_eff=float(efficiency))
    except ValueError:  # a stuck chain leaves no tail to fit, so the weights stay unsmoothed
        elpd, k = -_log_mean(-terms[..., None])[0], np.inf
    return float(elpd), float(k)


def aic(log_likelihood: float, parameters: int, warning: str) -> Criterion:
    return Criterion("aic", 2 * parameters - 2 * log_likelihood, p_eff=parameters, warning=warning)


def difference(criterion: Criterion, best: Criterion) -> tuple[float, float]:
    """How much worse than the best it is, and the standard error of that, if it has one."""
    return criterion.value - best.value, _standard_error(np.subtract(criterion.elpd, best.elpd))
