"""Whether a fit can be trusted, and if not, why."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import fdtri, softmax

from zoo.analysis.arviz import array_stats
from zoo.analysis.diagnostics import geweke
from zoo.analysis.diagnostics.copies import copied_chains
from zoo.analysis.diagnostics.summary import LEAST_DRAWS
from zoo.analysis.variables import Variables, flatten
from zoo.spec.statements import Array

LARGEST_R_HAT = 1.01
MANY_VARIABLES, CHANCE = 500, 0.002  # see `r_hat_limit`
LEAST_ESS = 400
LEAST_BFMI = 0.3
LARGEST_PARETO_K = 0.7


@dataclass
class Diagnosis:
    """A fit's convergence verdict, and the numbers behind it.

    It has converged if it has no `faults`. `remarks` are worth knowing, and no more. A number is
    None where it does not apply to the sampler, or the fit was too short for it.
    """

    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    too_short: bool = False  # R-hat or ESS is at fault, which a longer run may mend

    # Over all reported variables
    max_r_hat: float | None = None
    min_ess_bulk: float | None = None
    min_ess_tail: float | None = None
    geweke_p: float | None = None
    # Hamiltonian Monte Carlo
    divergences: int | None = None
    tree_depth_hits: int | None = None
    min_bfmi: float | None = None
    gradients: int | None = None
    step_size: float | None = None
    mean_tree_depth: float | None = None
    # Importance sampling
    weights_ess: float | None = None
    pareto_k: float | None = None
    # Models with a floor on biomass, a threshold, or a cut
    floor_share: float | None = None  # of draws in which the floor binds
    collapsed_share: float | None = None  # the same, of a floor that gives fish away
    share_kept: float | None = None  # of draws that are within the threshold
    cut_distance: float | None = None  # Kolmogorov's, of the cut parameter from its prior
    # The evidence for the warnings `prior-conflict` and `start-depletion`
    prior_score: float | None = None
    widened_log_factor: float | None = None
    first_catch_share: float | None = None
    depleted_log_factor: float | None = None

    @property
    def least_ess(self) -> float:
        """The smallest effective sample size, in the bulk or the tails. 0 if it has none."""
        return min(self.min_ess_bulk or 0, self.min_ess_tail or 0)

    @property
    def numbers(self) -> dict[str, float]:
        """The numbers that it has, by name."""
        verdict = ("faults", "remarks", "too_short")
        return {k: v for k, v in vars(self).items() if k not in verdict and v is not None}


def of_chains(
    variables: Variables,
    summary: pd.DataFrame,
    stats: Mapping[str, Array],
    max_depth: int | None = None,
) -> Diagnosis:
    """The diagnosis of Markov chains, from their draws, summary and sampler's statistics."""
    found = Diagnosis()
    names, draws = flatten(variables)
    table = summary.set_index("variable")
    varies = table["ess_bulk"].notna().to_numpy()
    if (broken := np.flatnonzero(~np.isfinite(draws).all(axis=(1, 2)))).size:
        found.faults.append(f"{names[broken[0]]} has draws that are not finite")
    if draws.shape[1] < 2:
        found.faults.append("one chain cannot show convergence")
    if draws.shape[2] < LEAST_DRAWS:
        found.faults.append(f"{draws.shape[2]} draws in a chain are too few to judge")
    elif not varies.any():
        found.faults.append("the chains never moved")
    else:
        if pair := copied_chains(draws[varies]):
            found.faults.append(
                f"chains {pair[0]} and {pair[1]} are copies of one chain; give each its own seed"
            )
        _check_mixing(table[varies], r_hat_limit(*draws[varies].shape), found)
        p = geweke.p_values(draws[varies])
        found.geweke_p = float(p.min())
        if p.min() < geweke.LEVEL:
            name = table.index[varies][p.argmin()]
            found.faults.append(f"Geweke's test finds a drift in {name} (p = {p.min():.1g})")
    check_trajectories(stats, max_depth, found)
    return found


def r_hat_limit(variables: int, chains: int, draws: int) -> float:
    """1.01 or, for many variables, the largest R-hat that independent draws give by chance.

    For split chains of n such draws, R-hat squared is (n - 1 + F) / n, where F is the statistic of
    an analysis of variance. Each variable has two, for its bulk and for its tails.
    """
    if variables < MANY_VARIABLES:
        return LARGEST_R_HAT
    degrees, length = 2 * chains - 1, draws // 2
    between = fdtri(degrees, 2 * chains * (length - 1), 1 - CHANCE / (2 * variables))
    return max(LARGEST_R_HAT, float(np.sqrt((length - 1 + between) / length)))


def _check_mixing(table: pd.DataFrame, largest_r_hat: float, found: Diagnosis) -> None:
    before = len(found.faults)
    if table["r_hat"].notna().any():
        worst = found.max_r_hat = float(table["r_hat"].max())
        if worst > largest_r_hat:
            shown = f"{worst:.4f}" if worst < 1.011 else f"{worst:.4g}"
            shown = shown if np.isfinite(worst) else "infinite, as a chain never moved,"
            found.faults.append(f"R-hat is {shown} for {table['r_hat'].idxmax()}")
    bulk, tail = table["ess_bulk"].fillna(0), table["ess_tail"].fillna(0)
    found.min_ess_bulk, found.min_ess_tail = float(bulk.min()), float(tail.min())
    for kind, ess in (("bulk", bulk), ("tail", tail)):
        if ess.min() < LEAST_ESS:
            found.faults.append(f"{kind} ESS is {int(ess.min())} for {ess.idxmin()}")
    found.too_short = len(found.faults) > before


def check_trajectories(stats: Mapping[str, Array], max_depth: int | None, found: Diagnosis) -> None:
    """Add to a diagnosis what a Hamiltonian sampler's own statistics show."""
    if "diverging" in stats:
        count = found.divergences = int(stats["diverging"].sum())
        if count:
            found.faults.append(f"{count} divergent transition{'s' if count > 1 else ''}")
    hits = stats.get("reached_max_treedepth")  # all there is to go by, for draws made elsewhere
    if "tree_depth" in stats and max_depth:
        hits = stats["tree_depth"] >= max_depth
    if hits is not None:
        count = found.tree_depth_hits = int(hits.sum())
        if count:
            found.remarks.append(f"{count} transitions reached the largest tree depth")
    if "energy" in stats and stats["energy"].shape[1] >= LEAST_DRAWS:
        with np.errstate(all="ignore"):
            least = found.min_bfmi = float(np.min(array_stats().bfmi(stats["energy"])))
        if least < LEAST_BFMI:
            found.remarks.append(f"E-BFMI is low ({least:.2f})")
    if "n_steps" in stats:
        found.gradients = int(stats["n_steps"].sum())
    found.step_size, found.mean_tree_depth = (
        float(stats[name].mean()) if name in stats and np.isfinite(stats[name]).all() else None
        for name in ("step_size", "tree_depth")
    )


def of_weights(log_weights: Array, kept: int, worth: float = 1.0) -> Diagnosis:
    """The diagnosis of an importance sample. Resampling `kept` draws adds an error of its own.

    `worth` is below 1 if the draws were not independent before they were weighed.
    """
    weights_ess = float(worth / (softmax(log_weights) ** 2).sum())
    ess = 1 / (1 / weights_ess + 1 / kept)
    k = pareto_k(log_weights)
    found = Diagnosis(min_ess_bulk=ess, min_ess_tail=ess, weights_ess=weights_ess, pareto_k=k)
    if ess < LEAST_ESS:
        left = f", which leaves {int(ess)} in {kept} resampled draws"
        found.faults.append(
            f"the weights' ESS is {int(weights_ess)}{left if weights_ess >= LEAST_ESS else ''}"
        )
    if not k <= LARGEST_PARETO_K:
        found.faults.append(f"the weights' Pareto k is {pareto_in_words(k)}")
    return found


def of_independent(count: int, log_ratios: Array | None = None) -> Diagnosis:
    """The diagnosis of independent draws from an approximation, for which R-hat means nothing.

    `log_ratios` are the posterior's log density less the approximation's, at each draw.
    """
    found = Diagnosis(min_ess_bulk=float(count), min_ess_tail=float(count))
    if count < LEAST_ESS:
        found.faults.append(f"{count} draws are too few")
    if log_ratios is None:
        found.remarks.append(
            "these are independent draws with no density, so nothing in them can show whether they"
            " are right: compare them with a sampler's"
        )
        return found
    k = found.pareto_k = pareto_k(log_ratios)
    if not k <= LARGEST_PARETO_K:
        found.faults.append(f"the approximation is poor: its Pareto k is {pareto_in_words(k)}")
    else:
        found.remarks.append(f"these draws are from an approximation, whose Pareto k is {k:.2f}")
    return found


def pareto_k(log_weights: Array) -> float:
    """The shape of the weights' upper tail. Equal weights have no tail, and count as 0."""
    log_weights = np.ravel(log_weights)
    if not np.isfinite(top := log_weights.max()) or log_weights.size < LEAST_DRAWS:
        return np.inf
    if np.ptp(np.sort(log_weights)[-max(log_weights.size // 5, 1) :]) < 1e-6:
        return 0.0
    # Where the tail's lower quartile rounds to 0 beside the largest weight, its fit gives k near 0.
    quartile = int(0.75 * min(log_weights.size / 5, 3 * log_weights.size**0.5))
    if np.sort(log_weights)[-max(quartile, 1)] < top - 700:
        return np.inf
    return float(array_stats().psislw(-np.maximum(log_weights, top - 700))[1])


def pareto_in_words(k: float) -> str:
    return f"{k:.2f}" if np.isfinite(k) else "too large to estimate"
