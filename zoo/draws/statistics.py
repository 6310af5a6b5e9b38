"""Telling a sampler's statistics from a model's variables, whatever the sampler calls them."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from zoo.draws.naming import letters
from zoo.draws.source import Source, listed
from zoo.spec.statements import Array

# By ArviZ's name: what Stan, Turing, NumPyro, nutpie, BlackJAX and TensorFlow Probability write.
SPELLINGS = {
    "lp": "lp logp log_density target_log_prob",
    "acceptance_rate": "acceptance_rate accept_stat accept_prob mean_tree_accept",
    "step_size": "step_size",
    "tree_depth": "tree_depth depth num_trajectory_expansions",
    "n_steps": "n_steps n_leapfrog num_steps num_integration_steps leapfrogs_taken",
    "energy": "energy hamiltonian_energy",
    "reached_max_treedepth": "reached_max_treedepth maxdepth_reached reach_max_depth",
}
KNOWN = {letters(theirs): ours for ours, all_ in SPELLINGS.items() for theirs in all_.split()}
# These bear on no verdict, and need no note.
UNUSED = frozenset(
    map(
        letters,
        """is_accept is_accepted is_turning energy_error max_energy_error hamiltonian_energy_error
        max_hamiltonian_energy_error nom_step_size step_size_bar potential_energy mean_accept_prob
        mean_tree_accept_sym index_in_trajectory largest_eigval smallest_eigval perf_counter_diff
        perf_counter_start process_time_diff int_time""".split(),
    )
)
LIKE_VARIABLES = ("depth", "logp")  # as a plain column, these are a model's own
FLAG = re.compile(
    r"(?:is|has|was)?(?:diverg(?:ent|ing|ed|ence)(?:transition|flag)?|numericalerror)"
)
COUNT = re.compile(r"(?:n|num|total)diverg\w+|divergences|diverg\w+(?:count|transitions)")
PREFIX = re.compile(r"^(?:sample_?stats|sampler_?\d+|nuts|hmc|stats)[\W_]+", re.I)
GROUP = "sample_stats."  # before the name of a column that is known to be the sampler's


def bare(name: str) -> str:
    """The letters of a statistic's name, without its group, its step or its subscripts."""
    return letters(PREFIX.sub("", name.removeprefix(GROUP)).split("[")[0]).replace("-", "")


def is_marked(name: str) -> bool:
    """Whether a column's name says that it is the sampler's."""
    return name.startswith(GROUP) or name.split("[")[0].endswith("__")


def tells_of_divergence(name: str) -> bool:
    """Whether a column's name is that of a flag or a count of divergent transitions."""
    own = bare(name)
    return bool(FLAG.fullmatch(own) or COUNT.fullmatch(own)) or (
        is_marked(name) and "diverg" in own
    )


def take_statistics(source: Source) -> None:
    """Move the sampler's statistics from a source's columns to its `stats`.

    A model may have its own `energy`, so plain names count only beside a flag of divergence. Where
    a draw takes several steps, each has statistics of its own.
    """
    columns = source.columns
    flags = {n: each for n, each in columns.items() if tells_of_divergence(n) and _counts(each)}
    has_plain_flag = not all(map(is_marked, flags))
    for name in flags:
        del columns[name]
    steps, unknown = defaultdict(list), []
    for name in list(columns):
        own = bare(name)
        is_plain = has_plain_flag and "[" not in name and own not in LIKE_VARIABLES
        if (own in KNOWN or own in UNUSED) and (is_plain or is_marked(name)):
            steps[KNOWN.get(own, "")].append(columns.pop(name))
        elif is_marked(name) and (source.kind != "netCDF" or name.startswith(GROUP)):
            del columns[name]
            unknown.append(name.removeprefix(GROUP).split("[")[0])
    steps.pop("", None)
    for ours, found in steps.items():
        combine = {"n_steps": np.add, "tree_depth": np.fmax, "reached_max_treedepth": np.fmax}
        each = combine[ours].reduce(found) if ours in combine else found[0]
        if np.isfinite(each).all():
            source.stats[ours] = each
    if flags:
        source.stats["diverging"] = _divergences(flags)
    if unknown:
        source.notes.append(
            f"not judged, as sampler statistics that zoo does not know: {listed(unknown, 20)}"
        )


def _counts(values: Array) -> bool:
    """Whether all values are 0, 1, 2 and so on, unlike those of a variable named `divergence`."""
    known = values[~np.isnan(values)]
    return bool(known.size and (np.isfinite(known) & (known >= 0) & (known == known.round())).all())


def _divergences(columns: Mapping[str, Array]) -> Array:
    """The divergent transitions at each draw, over all its steps.

    A flag is believed before a count, which may be a running one, and before a detail such as
    `divergence_draw`. Two names for one flag count once.
    """
    flags = [name for name in columns if FLAG.fullmatch(bare(name))]
    by_name: dict[str, list[Array]] = defaultdict(list)
    for name in flags or columns:
        each = np.nan_to_num(columns[name])
        if not flags and each.size > len(each) and (np.diff(each) >= 0).all():
            each = np.diff(each, prepend=0)
        by_name[bare(name)].append(each)
    totals = [np.sum(steps, axis=0) for steps in by_name.values()]
    return np.asarray(np.max(totals, axis=0))
