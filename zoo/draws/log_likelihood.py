"""The pointwise log-likelihood, with each observation once.

A file may hold it in parts, one for each series, and beside them the parts joined or summed.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from zoo.draws.source import Source, listed
from zoo.spec.statements import Array

NAMES = ("log_lik", "loglik", "log_likelihood", "logLik")
GROUP = "log_likelihood."  # before the name of a column that is known to be a term
COMPARED_DRAWS = 40
MOST_PARTS = 12  # whose every subset is tried
ROUNDING = 2e-5  # relative; Stan writes six digits
SLACK = 3e-3  # of a sum's standard deviation, for terms that were rounded to a few decimals

Parts = dict[str, Array]  # each as (draw, point)


def take_log_likelihood(source: Source) -> None:
    """Move the log-likelihood's terms from a source's columns to its `log_likelihood`."""
    names: dict[str, list[str]] = defaultdict(list)
    for name in source.columns:
        base, bracket, _ = name.partition("[")
        if name.startswith(GROUP) or (bracket and base in NAMES):
            names[base].append(name)
    if not names:
        return
    terms = {name: source.columns.pop(name) for part in names.values() for name in part}
    if grouped := {base: part for base, part in names.items() if base.startswith(GROUP)}:
        names = grouped  # a `log_lik` left in the posterior is of the same observations
        terms = {name: terms[name] for part in grouped.values() for name in part}
    if all(np.isfinite(each).all() for each in terms.values()):
        size = next(iter(terms.values())).size
        some = np.linspace(0, size - 1, min(size, COMPARED_DRAWS)).astype(int)
        parts = {
            base: np.stack([terms[name].flat[some] for name in part], axis=-1)
            for base, part in names.items()
        }
        repeats = [names[b][n] for b, part in parts.items() for n in _totals_within(part)]
        parts = {b: part[:, [n not in repeats for n in names[b]]] for b, part in parts.items()}
        while found := next(_repeats(parts), None):
            repeats += found
            parts = {base: part for base, part in parts.items() if base not in found}
        terms = {n: t for n, t in terms.items() if not {n, n.partition("[")[0]} & {*repeats}}
        if repeats:
            shown = listed(name.removeprefix(GROUP) for name in repeats)
            source.notes.append(f"left out of the log-likelihood, as it repeats the rest: {shown}")
    source.log_likelihood = np.stack(list(terms.values()), axis=-1)


def _are_equal(a: Array, b: Array, slack: float = SLACK) -> Array:
    """For each column of draws: whether it varies, and is the same in both but for rounding."""
    spread = a.std(axis=0)
    allowed = ROUNDING * np.abs(a).mean(axis=0) + slack * spread
    return np.asarray((np.abs(a - b).mean(axis=0) <= allowed) & (spread > 0))


def _totals_within(part: Array) -> list[int]:
    """The place of a term that is the sum of all the others."""
    if part.shape[1] < 3:
        return []
    return list(np.flatnonzero(_are_equal(part, part.sum(axis=1, keepdims=True) - part))[:1])


def _repeats(parts: Parts) -> Iterator[list[str]]:
    """Parts that say again what others do. Of two ways to say it, that with more terms is kept."""
    totals = {name: part.sum(axis=1) for name, part in parts.items()}
    points = {name: part.shape[1] for name, part in parts.items()}
    sizes = range(1, len(parts)) if len(parts) <= MOST_PARTS else (1, len(parts) - 1)
    for size in sizes:
        for name in reversed(parts):
            others = [other for other in parts if other != name]
            if size == 1 and points[name] == 1:
                others = [each for each in others if points[each] > 1]  # two observations may tie
            if not (subsets := list(combinations(others, size))):
                continue
            sums = np.array([sum(totals[each] for each in subset) for subset in subsets]).T
            for place in np.flatnonzero(_are_equal(sums, totals[name][:, None])):
                is_finer = points[name] > sum(points[each] for each in subsets[place])
                yield list(subsets[place]) if is_finer else [name]
    for a, b in combinations(
        sorted((n for n in parts if points[n] > 1), key=points.__getitem__), 2
    ):
        if _lies_within(parts[a], parts[b]):
            yield [a]


def _lies_within(part: Array, whole: Array) -> bool:
    """Whether each term of `part` is one of `whole`, and not by a tie such as counts have."""
    nearest, next_nearest = KDTree(whole.T).query(part.T, k=2)[1].T
    return bool(
        len(set(nearest)) == len(nearest)
        and _are_equal(part, whole[:, nearest], slack=0).all()
        and not _are_equal(part, whole[:, next_nearest], slack=0).all()
    )
