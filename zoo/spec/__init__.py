"""The language in which a model is written once. The names here are all that a model needs.

Start at `model.py`, whose `Model` collects expressions (`expr.py`, `functions.py`) and
distributions (`distributions.py`) into a `Spec` (`statements.py`). `check.py` refuses a faulty
statement as it is written. `evaluate.py` and `simulate.py` run a spec in NumPy.

Two intervals serve as a parameter's `domain`: `POSITIVE` is (0, inf), and `REAL` is (-inf, inf).
"""

from zoo.spec.axes import Axis
from zoo.spec.distributions import (
    POSITIVE,
    REAL,
    Noise,
    ar1,
    beta,
    correlated,
    fat_tailed,
    gamma,
    half_normal,
    independent,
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
from zoo.spec.functions import (
    cumulative,
    dot,
    exp,
    first,
    lagged,
    last,
    log,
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
from zoo.spec.model import Model
from zoo.spec.statements import Guide

__all__ = [
    "POSITIVE", "REAL", "Axis", "Expr", "Guide", "Model", "Noise", "Ref", "SpecError", "ar1",
    "beta", "correlated", "cumulative", "dot", "exp", "fat_tailed", "first", "gamma", "half_normal",
    "independent", "inv_gamma", "lagged", "last", "log", "logistic", "lognormal", "loguniform",
    "maximum", "mean", "minimum", "multinomial", "named", "normal", "shift", "spread", "sqrt",
    "student_t", "sum_by", "total", "uniform", "where",
]  # fmt: skip
