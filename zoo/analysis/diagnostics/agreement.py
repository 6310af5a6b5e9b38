"""Whether two sets of draws differ by more than Monte Carlo error.

Each variable's draws from both fits are ranked together and turned into normal scores, so skew
and heavy tails do no harm. `differences` compares each variable's location, spread and tails, and
`dependence` each pair of variables. Bonferroni's bound covers them all.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from zoo.analysis.diagnostics import dependence
from zoo.analysis.diagnostics.differences import (
    ASPECTS,
    BODY,
    FAR_TAIL,
    FAR_TAILS,
    TAIL,
    Layout,
    differences,
    pooled_scores,
    strongest,
)
from zoo.analysis.variables import Variables, flatten, is_constant
from zoo.spec.statements import Array

LEVEL = 0.005
# Each kind of test is held to so much of that level. Together they come to 0.0075, which leaves
# room under the 1 in 100 that is promised, as standard errors are only estimates.
WEIGHTS = {
    "body": 1, "far tails": 0.3, "correlation": 0.1, "joint spread": 0.05, "joint shape": 0.05,
}  # fmt: skip
POWER = 0.95
COARSEST = 0.4  # to agree, a shift of this many sds must have been caught with that power
GROSS = 0.85  # between mean scores, which is a shift of about 1 sd
CHUNK = 100


@dataclass(frozen=True)
class Sample:
    """One fit's draws, ready to be compared with another's.

    `ess` is given for independent draws that are worth fewer than their number.
    """

    names: list[str]
    draws: Array  # (variable, chain, draw)
    converged: bool = True
    ess: float | None = None

    @classmethod
    def of(cls, variables: Variables, converged: bool, ess: float | None = None) -> "Sample":
        return cls(*flatten(variables), converged, ess)

    @property
    def layout(self) -> Layout:
        return Layout(self.draws.shape[1], self.draws.shape[2], self.ess)

    def pooled(self, name: str) -> Array:
        return np.ravel(self.draws[self.names.index(name)])


@dataclass(frozen=True)
class Agreement:
    """The verdict on two fits ("agree", "disagree" or "undecided"), and its evidence."""

    verdict: str
    detail: str
    p_value: float = np.nan
    worst_variable: str = ""
    aspect: str = ""
    resolution: float = np.nan  # the smallest shift, in sds, that every variable would have shown
    unshared: list[str] = field(default_factory=list)
    other_variable: str = ""  # where the aspect is the dependence of two
    difference: str = ""  # in words, if there is one to show, whether or not the fits converged


@dataclass(frozen=True)
class _Finding:
    """The strongest evidence from one kind of test. Its p-value is divided by the kind's weight."""

    p_value: float
    aspect: str
    words: str
    variable: str
    other_variable: str = ""


def compare(
    a: Sample, b: Sample, labels: tuple[str, str] = ("the first", "the second")
) -> Agreement:
    """The verdict on whether two samples differ. `labels` name them in the detail."""
    unshared = sorted(set(a.names) ^ set(b.names))
    names, chunks = _shared_scores(a, b)
    if not names:
        return Agreement("undecided", "they share no variable that varies", unshared=unshared)
    layouts = a.layout, b.layout
    found = np.concatenate([differences(chunk, layouts) for chunk in chunks], axis=1)

    def of_one(kind: str, aspects: slice, rows: slice = slice(None)) -> _Finding:
        p, row, place = strongest(found[:, rows, aspects])
        name, aspect = names[rows][row], ASPECTS[aspects][place]
        describe = _describe_far_tail if kind == "far tails" else _describe
        words = describe(name, aspect, a.pooled(name), b.pooled(name), labels)
        p_value = min(p * found[0, :, aspects].size / WEIGHTS[kind], 1.0)
        return _Finding(p_value, aspect, words, name)

    alone = min(of_one("body", BODY), of_one("far tails", FAR_TAILS), key=lambda f: f.p_value)
    findings = [alone, *_of_pairs(names, np.concatenate(chunks), layouts, labels)]
    surest = min(findings, key=lambda each: each.p_value)
    shown = _to_show([each for each in findings if each.p_value < LEVEL])

    shifts, errors, degrees = found[..., 0]
    threshold = -stdtrit(degrees, LEVEL / found[0, :, BODY].size / 2)
    resolution = float(((threshold + ndtri(POWER)) * errors).max())
    failed = [label for label, s in zip(labels, (a, b), strict=True) if not s.converged]
    if failed:
        verdict, detail = "undecided", f"{' and '.join(failed)} did not converge"
    elif shown:
        verdict, detail = "disagree", shown.words
    elif resolution > COARSEST:
        verdict = "undecided"
        detail = f"the runs could miss a shift of {resolution:.2f} sd; run them longer"
    else:
        verdict = "agree"
        detail = f"a shift of {resolution:.2f} sd in any variable would have shown"
    # Chains that mix badly have errors so large that no difference is significant.
    if verdict == "undecided" and abs(shifts[row := int(np.abs(shifts).argmax())]) > GROSS:
        shown = of_one("body", slice(0, 1), slice(row, row + 1))
    named = shown or surest
    agreement = Agreement(
        verdict, detail, surest.p_value, named.variable, named.aspect, resolution,
        unshared, named.other_variable, shown.words if shown else "",
    )  # fmt: skip
    if shown and verdict == "undecided":
        return replace(agreement, detail=f"{detail}, but {shown.words}")
    return agreement


def _to_show(findings: list[_Finding]) -> _Finding | None:
    """The first of these findings, with the words of one more that is about other variables.

    A variable that moved also moves against the others, which needs no saying.
    """
    if not findings:
        return None
    first = findings[0]
    named = {first.variable, first.other_variable} - {""}
    others = [each.words for each in findings if not named & {each.variable, each.other_variable}]
    return replace(first, words="; also, ".join([first.words, *others[:1]]))


def _shared_scores(a: Sample, b: Sample) -> tuple[list[str], list[Array]]:
    """The names of the variables that can be compared, and their pooled scores in chunks."""
    in_b = {name: place for place, name in enumerate(b.names)}
    shared = [(place, in_b[name]) for place, name in enumerate(a.names) if name in in_b]
    names, chunks = [], []
    for start in range(0, len(shared), CHUNK):
        from_a, from_b = np.transpose(shared[start : start + CHUNK])
        x, y = a.draws[from_a], b.draws[from_b]
        finite = np.isfinite(x).all(axis=(1, 2)) & np.isfinite(y).all(axis=(1, 2))
        # Some engines write six digits, so two constants count as the same to that many.
        same = (
            is_constant(x) & is_constant(y) & np.isclose(x[:, 0, 0], y[:, 0, 0], rtol=1e-5, atol=0)
        )
        if (keep := finite & ~same).any():
            names += [a.names[place] for place in from_a[keep]]
            chunks.append(pooled_scores(x[keep], y[keep]))
    return names, chunks


def _of_pairs(
    names: list[str], scores: Array, layouts: tuple[Layout, Layout], labels: tuple[str, str]
) -> list[_Finding]:
    """What the tests of dependence found, the simpler first."""
    findings = []
    for aspect, change in dependence.changes(names, scores, layouts).items():
        one, other = (names[row] for row in change.rows)
        what = {
            (False, False): "their rank correlation",
            (False, True): f"the correlation of {one} with {other}'s distance from its median",
            (True, True): "the correlation of their distances from their medians",
        }[change.of_size]
        first, second = map(_correlation, change.correlations)
        how = f"dependence: {what}"
        if aspect == "joint shape":
            how = f"joint shape, beyond what is shown by {what}, which"
        words = (
            f"{one} and {other} differ in their {how} is {first} in {labels[0]} and {second} in"
            f" {labels[1]}"
        )
        findings.append(_Finding(change.p_value / WEIGHTS[aspect], aspect, words, one, other))
    return findings


def _correlation(value: float) -> str:
    """A correlation, with the digits that tell it from 1."""
    decimals = np.clip(np.ceil(-np.log10(max(1 - abs(value), 1e-9))) + 1, 2, 5)
    return f"{value:z.{int(decimals)}f}"


def _describe_far_tail(name: str, aspect: str, x: Array, y: Array, labels: tuple[str, str]) -> str:
    """How much of each sample lies beyond the point that cuts off their pooled far tail."""
    sign, side = (-1, "below") if aspect == "lower tail" else (1, "above")
    pooled = sign * np.concatenate([x, y])
    edge = np.quantile(pooled, 1 - FAR_TAIL, method="lower")
    if edge == pooled.max() > pooled.min():  # the tail is a point mass
        edge = pooled[pooled < edge].max()
    first, second = (np.mean(sign * each > edge) for each in (x, y))
    return (
        f"{name} differs in its {aspect}: {first:.1%} of the draws lie {side} {sign * edge:.4g} in"
        f" {labels[0]} and {second:.1%} in {labels[1]}"
    )


def _describe(name: str, aspect: str, x: Array, y: Array, labels: tuple[str, str]) -> str:
    """By how much the second differs from the first, in terms that heavy tails cannot distort."""
    probabilities = [TAIL, 0.1587, 0.5, 0.8413, 1 - TAIL]
    first, second = np.quantile(x, probabilities), np.quantile(y, probabilities)
    sd = (first[3] - first[1]) / 2
    where = f"{name} differs in {aspect if aspect in ASPECTS[:2] else 'its ' + aspect}"
    if aspect == "spread" and sd > 0:
        ratio = (second[3] - second[1]) / 2 / sd
        change = f"{abs(ratio - 1):.0%} {'wider' if ratio > 1 else 'narrower'}"
        return f"{where}: it is {change} in {labels[1]} than in {labels[0]}"
    place, what = {"lower tail": (0, "5% quantile"), "upper tail": (4, "95% quantile")}.get(
        aspect, (2, "median")
    )
    apart = f", {abs(second[place] - first[place]) / sd:.2f} sd apart" if sd > 0 else ""
    return (
        f"{where}: the {what} is {first[place]:.4g} in {labels[0]} and {second[place]:.4g} in"
        f" {labels[1]}{apart}"
    )
