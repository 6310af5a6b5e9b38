"""Whether two sets of draws come from the same posterior, allowing for Monte Carlo error.

Each variable's draws from both fits are ranked together and turned into normal scores, so skew
and heavy tails do no harm. Four means are then compared, in units of their Monte Carlo standard
errors: the score, its size, and the shares in each 5% tail. Bonferroni's bound covers them all.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from zoo.analysis.series import normal_scores, variance_of_mean
from zoo.analysis.variables import Variables, flatten, is_constant
from zoo.spec.statements import Array

LEVEL = 0.005  # half of the 1 in 100 that is promised, as standard errors are only estimates
TAIL = 0.05
POWER = 0.95
COARSEST = 0.4  # to agree, a shift of this many sds must have been caught with that power
ASPECTS = ("location", "spread", "lower tail", "upper tail")
CHUNK = 100


@dataclass(frozen=True)
class Sample:
    """`ess` is given for independent draws that are worth fewer than their number."""

    names: list[str]
    draws: Array  # (variable, chain, draw)
    converged: bool = True
    ess: float | None = None

    @classmethod
    def of(cls, variables: Variables, converged: bool, ess: float | None = None) -> "Sample":
        return cls(*flatten(variables), converged, ess)


@dataclass(frozen=True)
class Agreement:
    verdict: str
    detail: str
    p_value: float = np.nan
    worst_variable: str = ""
    aspect: str = ""
    resolution: float = np.nan  # the smallest shift, in sds, that every variable would have shown
    unshared: list[str] = field(default_factory=list)


def compare(
    a: Sample, b: Sample, labels: tuple[str, str] = ("the first", "the second")
) -> Agreement:
    in_b = {name: place for place, name in enumerate(b.names)}
    shared = [(place, in_b[name]) for place, name in enumerate(a.names) if name in in_b]
    unshared = sorted(set(a.names) ^ set(b.names))
    names, rows = [], []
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
            rows.append(_differences(x[keep], y[keep], a.ess, b.ess))
    if not names:
        return Agreement("undecided", "they share no variable that varies", unshared=unshared)

    difference, error, degrees = np.concatenate(rows, axis=1)
    size = np.abs(difference) / np.maximum(error, 1e-300)
    p = 2 * stdtr(degrees, -size)
    worst, aspect = np.unravel_index(np.lexsort((-size.ravel(), p.ravel()))[0], p.shape)
    p_value = min(float(p.min() * p.size), 1.0)
    threshold = -stdtrit(degrees[:, 0], LEVEL / p.size / 2)
    resolution = float(((threshold + ndtri(POWER)) * error[:, 0]).max())
    name = names[worst]
    if not (a.converged and b.converged):
        failed = [label for label, s in zip(labels, (a, b), strict=True) if not s.converged]
        verdict, detail = "undecided", f"{' and '.join(failed)} did not converge"
    elif p_value < LEVEL:
        draws = a.draws[a.names.index(name)].ravel(), b.draws[in_b[name]].ravel()
        verdict, detail = "disagree", _describe(name, ASPECTS[aspect], *draws, labels)
    elif resolution > COARSEST:
        verdict, detail = (
            "undecided",
            f"the runs could miss a shift of {resolution:.2f} sd; run them longer",
        )
    else:
        verdict, detail = (
            "agree",
            f"a shift of {resolution:.2f} sd in any variable would have shown",
        )
    return Agreement(verdict, detail, p_value, name, ASPECTS[aspect], resolution, unshared)


def _differences(x: Array, y: Array, ess_x: float | None, ess_y: float | None) -> Array:
    """The difference, its standard error and their degrees of freedom, by variable and aspect."""
    count = x[0].size
    scores = normal_scores(np.concatenate([each.reshape(len(x), -1) for each in (x, y)], axis=1))
    edge = ndtri(TAIL)
    aspects = np.stack(
        [scores, np.abs(scores), scores < edge, scores > -edge], axis=1, dtype=np.float32
    )
    pooled_variance = aspects.var(axis=-1)
    means, variances, degrees = [], [], []
    for part, draws, ess in ((aspects[..., :count], x, ess_x), (aspects[..., count:], y, ess_y)):
        own = part.var(axis=-1)
        if ess is None:
            variance, freedom = variance_of_mean(part.reshape(*part.shape[:2], *draws.shape[1:]))
        else:
            variance, freedom = own / ess, np.full(own.shape, ess)
        # If the fits agree they share a variance. A fit's own would shrink along with a tail
        # that it had by chance visited little, and overstate that very difference.
        varies = np.ptp(part, axis=-1) > 0  # rounding can give a constant a variance
        share = np.divide(variance, own, out=np.full(own.shape, 1 / part.shape[-1]), where=varies)
        means.append(part.mean(axis=-1, dtype=float))
        variances.append(share.astype(float) * pooled_variance + 1e-30)
        degrees.append(freedom)
    total = variances[0] + variances[1]
    welch = total**2 / (variances[0] ** 2 / degrees[0] + variances[1] ** 2 / degrees[1])
    return np.array([means[1] - means[0], np.sqrt(total), welch])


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
