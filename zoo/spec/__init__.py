"""The language in which a model is written once. These names are all that a model needs."""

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
from zoo.spec.expr import Axis, Expr, Ref, SpecError
from zoo.spec.functions import (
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
    sqrt,
    sum_by,
    total,
)
from zoo.spec.model import Model
from zoo.spec.noise import Noise, ar1, correlated, fat_tailed, independent
from zoo.spec.statements import Guide

__all__ = [
    "POSITIVE", "REAL", "Axis", "Expr", "Guide", "Model", "Noise", "Ref", "SpecError", "ar1",
    "beta", "correlated", "exp", "fat_tailed", "first", "gamma", "half_normal", "independent",
    "inv_gamma", "lagged", "last", "log", "logistic", "lognormal", "loguniform", "maximum", "mean",
    "minimum", "named", "normal", "sqrt", "sum_by", "total", "uniform",
]  # fmt: skip
