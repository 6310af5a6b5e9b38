"""Whether a difference matters: zoo's draws, weighted to stand for the program's posterior."""

import numpy as np

from zoo.analysis.diagnostics.convergence import pareto_in_words, pareto_k
from zoo.auditing.reference import Reference
from zoo.report.wording import listed, number, signed
from zoo.spec.roles import STATUS, SYMBOLS, YIELD
from zoo.spec.statements import Array

LARGEST_K, LEAST_ESS = 0.7, 50
TOO_FAR = "MSY and the status move too far to tell from zoo's draws"


def impact(reference: Reference, log_weights: Array) -> str:
    """How far MSY and the last status move, given the log weights of the first draws."""
    log_weights = np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf)
    k = (
        pareto_k(log_weights[np.isfinite(log_weights)])
        if np.isfinite(log_weights).any()
        else np.inf
    )
    weights = np.exp(log_weights - log_weights.max())
    ess = worth(log_weights)
    basis = (
        f"the importance weights of {len(weights):,} draws are worth {ess:,.0f}, and Pareto's k is"
        f" {pareto_in_words(k)}"
    )
    if not (k <= LARGEST_K and ess >= LEAST_ESS):
        return f"{TOO_FAR}: {basis}."
    names = [name for name in (YIELD, *STATUS) if name in reference.names]
    moves = []
    for name in names or reference.names[:3]:
        values, label = reference.draws[name][: len(weights), -1], reference.labels(name)[-1]
        ours, theirs = _median(values, np.ones(len(values))), _median(values, weights)
        share = f" ({signed(100 * (theirs / ours - 1), '.1f')}%)" if ours > 0 else ""
        subject = SYMBOLS.get(name, name) + (f" in {label}" if label else "")
        moves.append(f"{subject} from {number(ours)} to {number(theirs)}{share}")
    return f"It moves the median of {listed(moves)}. Here {basis}."


def worth(log_weights: Array) -> float:
    """The number of equally weighted draws that these weights are worth."""
    weights = np.exp(log_weights - log_weights.max())
    return float(np.nan_to_num(weights.sum() ** 2 / (weights**2).sum()))


def _median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(below, below[-1] / 2)])
