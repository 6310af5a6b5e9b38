"""The language in which a model is written once. These names are all that a model needs."""

from zoo.spec.axes import Axis
from zoo.spec.compound_laws import multinomial
from zoo.spec.distributions import (
    POSITIVE,
    REAL,
    beta,
    gamma,
    half_normal,
    inv_gamma,
    lognormal,
    loguniform,
    normal,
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
from zoo.spec.noise import Noise, ar1, correlated, fat_tailed, independent
from zoo.spec.statements import Guide

__all__ = [
    "POSITIVE", "REAL", "Axis", "Expr", "Guide", "Model", "Noise", "Ref", "SpecError", "ar1",
    "beta", "correlated", "cumulative", "dot", "exp", "fat_tailed", "first", "gamma", "half_normal",
    "independent", "inv_gamma", "lagged", "last", "log", "logistic", "lognormal", "loguniform",
    "maximum", "mean", "minimum", "multinomial", "named", "normal", "shift", "spread", "sqrt",
    "sum_by", "total", "uniform", "where",
]  # fmt: skip
