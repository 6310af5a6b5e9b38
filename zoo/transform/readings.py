"""What each term of a density says about the quantity that it reads, to second order.

This is the working response of a generalised linear model (McCullagh and Nelder 1989, section 2.5).
"""

from collections.abc import Collection
from dataclasses import dataclass

from zoo.spec.distributions import Distribution, Multinomial
from zoo.spec.expr import ONE, Call, Expr, Named, Ref, fill, lift, names_in, rewrite
from zoo.spec.functions import exp, log, maximum, named, total
from zoo.spec.statements import Density, Parameter
from zoo.transform.guided import slope

Parts = list[tuple[Expr, Expr, Expr]]


@dataclass(frozen=True)
class Reading:
    """If `of` moves by d, entry by entry, the log density gains score d - precision d^2 / 2."""

    of: Expr
    score: Expr
    precision: Expr


def readings(term: Density | Parameter, moving: Collection[str]) -> list[Reading]:
    """A term's readings of what rests on these names. A Jacobian has none."""
    if isinstance(term, Parameter):
        parts = _of_law(term.ref, term.prior) if term.prior else []
    elif term.law and term.law.family == "pointwise":
        parts = _of_formula(term.law.args[0], moving)
    elif term.law:
        parts = _of_law(term.value, term.law)
    else:
        parts = _of_formula(term.value, moving) if term.role == "likelihood" else []
    found = []
    for of, score, precision in parts:
        if not names_in(of).isdisjoint(moving):
            axes = (of + score + precision).axes
            found.append(Reading(fill(of, axes), fill(score, axes), fill(precision, axes)))
    return found


def _of_law(y: Expr, law: Distribution) -> Parts:
    match law.family, law.args:
        case "normal" | "fat_tailed", (mean, sd, *_):
            return _of_normal(mean - y, sd, ONE)
        case "lognormal", (median, sd):
            return _of_normal(log(median) - log(y), sd, ONE)
        case "half_normal", (sd,):
            return _of_normal(y, sd, ONE)
        case "student_t", (df, centre, scale):
            # EM's weight for a point, with 2 added to its square for the state's own doubt.
            weight = (df + 1) / (df + 2 + (named("miss", centre - y) / scale) ** 2)
            return _of_normal(centre - y, scale, named("weight", weight))
        case "cauchy", (centre, scale):
            return _of_law(y, Distribution("student_t", (ONE, centre, scale)))
        case "gamma", (shape, rate):
            return _of_ratio(log(shape / (rate * y)), shape)
        case "exponential", (rate,):
            return _of_ratio(-log(rate * y), ONE)
        case "inv_gamma", (shape, scale):
            return _of_ratio(log(shape * y / scale), shape)
        case "beta", (a, b):
            return _of_normal(log(a * (1 - y) / (b * y)), ONE, a * b / (a + b))
        case "poisson", (mean,):
            return [(log(mean), y - mean, mean)]
        case "negative_binomial", (mean, size):
            share = size / (size + mean)
            return [(log(mean), share * (y - mean), share * mean)]
        case "binomial", (trials, p):
            return [(log(p / (1 - p)), y - trials * p, trials * p * (1 - p))]
    if isinstance(law, Multinomial):
        expected = total(y, law.categories) * law.args[0]
        return [(log(law.args[0] + 1e-300), y - expected, expected)]
    return []


def _of_normal(miss: Expr, sd: Expr, weight: Expr) -> Parts:
    miss, precision = named("miss", miss), weight / sd**2
    return [(miss, -precision * miss, precision), (log(sd), precision * miss**2 - 1, lift(2))]


def _of_ratio(log_ratio: Expr, shape: Expr) -> Parts:
    """A gamma's, of the log of its mean over its value."""
    return [(log_ratio, shape * (exp(-log_ratio) - 1), shape)]


def _of_formula(formula: Expr, moving: Collection[str], sign: float = 1) -> Parts:
    """A log likelihood that is written out reads each moving input, by its own two derivatives."""
    match formula:
        case Call("sum", (terms,)) | Named(_, terms):
            return _of_formula(terms, moving, sign)
        case Call("neg", (terms,)):
            return _of_formula(terms, moving, -sign)
    return [_of_input(sign * formula, each) for each in dict.fromkeys(_inputs(formula, moving))]


def _inputs(expr: Expr, moving: Collection[str]) -> list[Expr]:
    if isinstance(expr, Call) and (expr.operation.elementwise or expr.op == "fill"):
        return [found for arg in expr.args for found in _inputs(arg, moving)]
    return [] if names_in(expr).isdisjoint(moving) else [expr]


def _of_input(formula: Expr, read: Expr) -> tuple[Expr, Expr, Expr]:
    standing = Ref(".", read.axis)
    formula = rewrite(formula, lambda node: standing if node == read else node)
    score = slope(formula, standing)
    precision = maximum(-slope(score, standing), 0)
    score, precision = (
        rewrite(each, lambda node: read if node == standing else node)
        for each in (score, precision)
    )
    return read, fill(score, formula.axes), precision
