"""The language in which a model is written once. The names here are all that a model needs.

Start at `model.py`, whose `Model` collects expressions (`expr.py`, `functions.py`) and
distributions (`distributions.py`, `discrete.py`, `likelihood.py`) into a `Spec` (`statements.py`).
`check.py` refuses a faulty statement as it is written. `evaluate.py` and `simulate.py` run a spec
in NumPy.

Two intervals serve as a parameter's `domain`: `POSITIVE` is (0, inf), and `REAL` is (-inf, inf).
"""

from zoo.spec.axes import Axis
from zoo.spec.discrete import binomial, negative_binomial, poisson
from zoo.spec.distributions import (
    POSITIVE,
    REAL,
    beta,
    cauchy,
    exponential,
    gamma,
    half_cauchy,
    half_normal,
    inv_gamma,
    lognormal,
    loguniform,
    multinomial,
    normal,
    student_t,
    uniform,
)
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr, Ref
from zoo.spec.formulas import log_density
from zoo.spec.functions import (
    cumulative,
    dot,
    exp,
    first,
    lagged,
    last,
    lgamma,
    log,
    logaddexp,
    logistic,
    maximum,
    mean,
    minimum,
    named,
    shift,
    spread,
    sqrt,
    sum_by,
    total,
    where,
)
from zoo.spec.likelihood import pointwise
from zoo.spec.model import Model
from zoo.spec.noise import Noise, ar1, correlated, fat_tailed, independent
from zoo.spec.statements import Guide

__all__ = [
    "POSITIVE", "REAL", "Axis", "Expr", "Guide", "Model", "Noise", "Ref", "SpecError", "ar1",
    "beta", "binomial", "cauchy", "correlated", "cumulative", "dot", "exp", "exponential",
    "fat_tailed", "first", "gamma", "half_cauchy", "half_normal", "independent", "inv_gamma",
    "lagged", "last", "lgamma", "log", "log_density", "logaddexp", "logistic", "lognormal",
    "loguniform", "maximum", "mean", "minimum", "multinomial", "named", "negative_binomial",
    "normal", "pointwise", "poisson", "shift", "spread", "sqrt", "student_t", "sum_by", "total",
    "uniform", "where",
]  # fmt: skip
