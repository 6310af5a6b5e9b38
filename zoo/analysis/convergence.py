"""Whether a fit can be trusted, and if not, why."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import softmax

from zoo.analysis import geweke
from zoo.analysis.arviz import array_stats
from zoo.analysis.copies import copied_chains
from zoo.analysis.criteria import LARGEST_PARETO_K, pareto_in_words
from zoo.analysis.summary import LEAST_DRAWS
from zoo.analysis.variables import Variables, flatten
from zoo.spec.statements import Array

LARGEST_R_HAT = 1.01
LEAST_ESS = 400
LEAST_BFMI = 0.3


@dataclass
class Diagnosis:
    """A fit has converged if it has no `faults`. `remarks` are worth knowing, and no more."""

    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)
    too_short: bool = False  # R-hat or ESS is at fault, which a longer run may mend


def of_chains(
    variables: Variables,
    summary: pd.DataFrame,
    stats: Mapping[str, Array],
    max_depth: int | None = None,
) -> Diagnosis:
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
        _check_mixing(table[varies], found)
        p = geweke.p_values(draws[varies])
        found.figures["geweke_p"] = float(p.min())
        if p.min() < geweke.LEVEL:
            name = table.index[varies][p.argmin()]
            found.faults.append(f"Geweke's test finds a drift in {name} (p = {p.min():.1g})")
    _check_trajectories(stats, max_depth, found)
    return found


def _check_mixing(table: pd.DataFrame, found: Diagnosis) -> None:
    before = len(found.faults)
    if table["r_hat"].notna().any():
        worst = found.figures["max_r_hat"] = float(table["r_hat"].max())
        if worst > LARGEST_R_HAT:
            shown = f"{worst:.4f}" if worst < 1.011 else f"{worst:.4g}"
            shown = shown if np.isfinite(worst) else "infinite, as a chain never moved,"
            found.faults.append(f"R-hat is {shown} for {table['r_hat'].idxmax()}")
    for kind in ("bulk", "tail"):
        ess = table[f"ess_{kind}"].fillna(0)
        found.figures[f"min_ess_{kind}"] = float(ess.min())
        if ess.min() < LEAST_ESS:
            found.faults.append(f"{kind} ESS is {int(ess.min())} for {ess.idxmin()}")
    found.too_short = len(found.faults) > before


def _check_trajectories(
    stats: Mapping[str, Array], max_depth: int | None, found: Diagnosis
) -> None:
    if "diverging" in stats:
        count = found.figures["divergences"] = int(stats["diverging"].sum())
        if count:
            found.faults.append(f"{count} divergent transition{'s' if count > 1 else ''}")
    hits = stats.get("reached_max_treedepth")  # all there is to go by, for draws made elsewhere
    if "tree_depth" in stats and max_depth:
        hits = stats["tree_depth"] >= max_depth
    if hits is not None:
        count = found.figures["tree_depth_hits"] = int(hits.sum())
        if count:
            found.remarks.append(f"{count} transitions reached the largest tree depth")
    if "energy" in stats and stats["energy"].shape[1] >= LEAST_DRAWS:
        with np.errstate(all="ignore"):
            least = found.figures["min_bfmi"] = float(np.min(array_stats().bfmi(stats["energy"])))
        if least < LEAST_BFMI:
            found.remarks.append(f"E-BFMI is low ({least:.2f})")
    if "n_steps" in stats:
        found.figures["gradients"] = int(stats["n_steps"].sum())
    for figure, name in (("step_size", "step_size"), ("mean_tree_depth", "tree_depth")):
        if name in stats and np.isfinite(stats[name]).all():
            found.figures[figure] = float(stats[name].mean())


def of_weights(log_weights: Array, kept: int) -> Diagnosis:
    """For draws resampled by importance. Resampling adds an error of its own to the weights'."""
    weights_ess = float(1 / (softmax(log_weights) ** 2).sum())
    ess = 1 / (1 / weights_ess + 1 / kept)
    k = float(array_stats().psislw(-np.maximum(log_weights, log_weights.max() - 700))[1])
    figures = {"min_ess_bulk": ess, "min_ess_tail": ess, "weights_ess": weights_ess, "pareto_k": k}
    found = Diagnosis(figures=figures)
    if ess < LEAST_ESS:
        left = f", which leaves {int(ess)} in {kept} resampled draws"
        found.faults.append(
            f"the weights' ESS is {int(weights_ess)}{left if weights_ess >= LEAST_ESS else ''}"
        )
    if not k <= LARGEST_PARETO_K:
        found.faults.append(f"the weights' Pareto k is {pareto_in_words(k)}")
    return found
