"""Importance weights: as a column, or as the log densities of the target and the approximation."""

import re

import numpy as np
import pandas as pd

from zoo.draws.source import Source
from zoo.draws.statistics import GROUP, bare, is_marked, tells_of_divergence
from zoo.errors import InputError
from zoo.spec.statements import Array

KIND = "importance|imp|sample|posterior|psis|smc|(?:un)?normali[sz]ed"
WEIGHT = re.compile(
    rf"(?P<before>{KIND})?(?P<log>log|ln|l(?=w$))?(?P<after>{KIND})?(?:weights?|wts?|wgts?|i?w)"
    r"|(?P<ratio>log)?importanceratios?"
)
TARGETS = ("logp", "lp")  # Stan's variational output has both, and its `lp__` is 0
APPROXIMATIONS = ("lpapprox", "logg", "logq")
MOST_REPEATED = 0.02  # of rows; rounding alone repeats fewer
LEAST_RESAMPLED = 4000


def may_weigh(name: str) -> bool:
    """Whether a column of that name may hold weights, or an approximation's density."""
    return "[" not in name and bool(WEIGHT.fullmatch(bare(name)) or is_approximation(name))


def is_approximation(name: str) -> bool:
    """Whether a column holds an approximation's log density. Plain `log_q` is a catchability."""
    return bare(name) in APPROXIMATIONS and (is_marked(name) or bare(name) == "lpapprox")


def take_weights(source: Source, where: str) -> None:
    """Move what weighs the draws from a source's columns to its `log_weights`."""
    named = [n for n in source.columns if "[" not in n and WEIGHT.fullmatch(bare(n))]
    sure = [name for name in named if _are_weights(name, source)]
    for name in named:
        if name not in sure and not is_marked(name):
            source.notes.append(
                f"{name} is taken as a variable; if it weighs the draws, add --rename"
                f" {name}={'.log_weight' if _is_logged(name) else '.weight'}"
            )
    found = {name: _log_of(name, source.columns.pop(name), where) for name in sure}
    ratios = _take_log_ratios(source, where)
    # Equal weights are what resampling leaves, and say nothing of how well it went.
    if unequal := [name for name, each in found.items() if each.min() < each.max()]:
        name = min(unequal, key=lambda name: (not _says_so(name), not _is_logged(name)))
        name, log_weights = name.removeprefix(GROUP), found[name]
    elif ratios:
        name, log_weights = ratios
    else:
        source.notes += [f"{name} is the same in every draw, so it is left out" for name in found]
        return
    source.log_weights, source.is_independent = log_weights, True
    note = f"the draws are weighted by {name}, and resampled for the figures"
    if name in found and not _says_so(name):
        note += f"; if it is a variable, add --rename {name}=OTHER"
    source.notes.append(note)


def resample(weights: Array) -> Array:
    """The places of draws that are picked in proportion to their weights, which sum to 1.

    Systematic resampling adds the least error, and gives the same draws every time.
    """
    count = max(len(weights), LEAST_RESAMPLED)
    edges = np.cumsum(weights)
    picked = np.searchsorted(edges / edges[-1], (np.arange(count) + 0.5) / count)
    return np.random.default_rng(0).permutation(picked)


def distinct_draws(source: Source) -> int:
    """How many draws differ from all before them."""
    rows = pd.DataFrame({name: each.ravel() for name, each in source.columns.items()})
    return len(rows.drop_duplicates())


def _is_logged(name: str) -> bool:
    found = WEIGHT.fullmatch(bare(name))
    return bool(found and (found["log"] or found["ratio"]))


def _says_so(name: str) -> bool:
    """Whether a name is that of a draw's weight, and could not be that of a fish's."""
    found = WEIGHT.fullmatch(bare(name))
    is_qualified = bool(found and (found["before"] or found["after"])) or "ratio" in bare(name)
    return is_qualified or is_marked(name) or name.startswith(".")


def _are_weights(name: str, source: Source) -> bool:
    """Whether a column that is named like weights holds them."""
    if _says_so(name):
        return True
    values = source.columns[name]
    if source.kind in ("CODA", "CmdStan CSV") or any(map(tells_of_divergence, source.columns)):
        return False  # such a sampler writes no weights
    with np.errstate(all="ignore"):
        plain = np.exp(values) if _is_logged(name) else values
    is_normalised = (plain >= 0).all() and any(
        np.allclose(each, 1, rtol=0, atol=within)
        for each, within in ((plain.sum(), 5e-3), (plain.sum(axis=1), 5e-3), (plain.mean(), 1e-5))
    )
    if is_normalised or not bare(name).endswith(("weight", "weights", "logw")):
        return bool(is_normalised)
    return _is_logged(name) or len(values) == 1 or bare(name).endswith("s")


def _checked(name: str, log_weights: Array, where: str) -> Array:
    if not (log_weights < np.inf).all() or not np.isfinite(log_weights).any():
        raise InputError(f"{where}: the weights, {name}, are missing, infinite or all 0")
    return log_weights


def _log_of(name: str, values: Array, where: str) -> Array:
    if _is_logged(name):
        return _checked(name, values, where)
    if (values < 0).any():
        raise InputError(
            f"{where}: some of the weights, {name}, are negative; if they are logs, add --rename"
            f" {name}=.log_weight, and if it is a variable, --rename {name}=OTHER"
        )
    with np.errstate(divide="ignore"):
        return _checked(name, np.log(values), where)


def _take_log_ratios(source: Source, where: str) -> tuple[str, Array] | None:
    """The name and values of the target's log density less the approximation's, if of any use."""
    columns = source.columns
    if not (approximations := list(filter(is_approximation, columns))):
        return None
    source.is_independent, distinct = True, distinct_draws(source)
    targets = [n for n in columns if bare(n) in TARGETS and (is_marked(n) or n == "lp")]
    targets.sort(key=lambda name: TARGETS.index(bare(name)))
    taken = {name: columns.pop(name) for name in [*targets, *approximations]}
    p, q = (
        next((n for n in names if np.nan_to_num(taken[n]).any()), None)
        for names in (targets, approximations)
    )
    if p is None or q is None or not columns:
        return None
    if distinct < (1 - MOST_REPEATED) * taken[p].size:
        source.notes.append(
            "the draws repeat, so they were resampled already and their densities cannot judge"
            " them; Pathfinder keeps its draws as they are with psis_resample=false"
        )
        return None
    # Stan writes nan where the model rejects a draw, and so gives it no density.
    ratios = np.where(np.isnan(taken[p]), -np.inf, taken[p]) - taken[q]
    name = f"{p} - {q}".replace(GROUP, "")
    return name, _checked(name, ratios, where)
