"""Distributions: what each family's arguments are, where it lives, and its SciPy twin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zoo.spec.error import SpecError
from zoo.spec.expr import Const, Expr, Value, lift

Interval = tuple[float, float]
REAL: Interval = (-math.inf, math.inf)
POSITIVE: Interval = (0.0, math.inf)


@dataclass(frozen=True)
class Family:
    keys: tuple[str, ...]
    support: Interval | None  # None: the two arguments are the bounds
    scipy_name: str
    scipy_arguments: Callable[..., dict[str, Any]]


FAMILIES = {
    "lognormal": Family(("median", "sigma"), POSITIVE, "lognorm", lambda m, s: dict(s=s, scale=m)),
    "normal": Family(("mean", "sd"), REAL, "norm", lambda m, s: dict(loc=m, scale=s)),
    "half_normal": Family(("sd",), POSITIVE, "halfnorm", lambda s: dict(scale=s)),
    "uniform": Family(("lower", "upper"), None, "uniform", lambda a, b: dict(loc=a, scale=b - a)),
    "loguniform": Family(("lower", "upper"), None, "loguniform", lambda a, b: dict(a=a, b=b)),
    "beta": Family(("a", "b"), (0.0, 1.0), "beta", lambda a, b: dict(a=a, b=b)),
    "gamma": Family(("shape", "rate"), POSITIVE, "gamma", lambda a, r: dict(a=a, scale=1 / r)),
    "inv_gamma": Family(("shape", "scale"), POSITIVE, "invgamma", lambda a, s: dict(a=a, scale=s)),
}
# Below this share of a family's mass, backends lose the truncation constant to rounding.
LEAST_MASS = 1e-6


@dataclass(frozen=True)
class Distribution:
    family: str
    args: tuple[Expr, ...]
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        for key, arg in zip(FAMILIES[self.family].keys, self.args, strict=True):
            any_sign = key == "mean" or self.family == "uniform"
            if isinstance(arg, Const) and arg.value <= 0 and not any_sign:
                raise SpecError(f"{self.family}: {key} must be above 0, not {arg.value:g}")
        lower, upper = self.bounds
        if not lower < upper:
            raise SpecError(
                f"{self.family}: lower ({lower:g}) must be below upper ({upper:g}), "
                "or no value is possible"
            )
        numbers = [arg.value for arg in self.args if isinstance(arg, Const)]
        if self.is_truncated and len(numbers) == len(self.args) and self.mass(numbers) < LEAST_MASS:
            raise SpecError(f"{self.family}: almost no mass lies between {lower:g} and {upper:g}")

    @property
    def support(self) -> Interval:
        """Where the family lives before any truncation."""
        match FAMILIES[self.family].support, self.args:
            case None, (Const(lower), Const(upper)):
                return lower, upper
            case None, _:
                raise SpecError(f"{self.family}: the bounds must be plain numbers")
        return FAMILIES[self.family].support or REAL

    @property
    def bounds(self) -> Interval:
        return max(self.lower, self.support[0]), min(self.upper, self.support[1])

    @property
    def is_truncated(self) -> bool:
        return self.bounds != self.support

    def truncated(self, lower: float = -math.inf, upper: float = math.inf) -> "Distribution":
        return replace(
            self, lower=float(max(lower, self.lower)), upper=float(min(upper, self.upper))
        )

    def _scipy(self, method: str, at: Any, args: list[Any]) -> Any:
        from scipy import stats  # a second to import, and `zoo --help` has no use for it

        family = FAMILIES[self.family]
        law = getattr(stats, family.scipy_name)
        return getattr(law, method)(at, **family.scipy_arguments(*args))

    def mass(self, args: list[Any]) -> Any:
        """The share of the family's probability that truncation keeps."""
        return self._scipy("cdf", self.upper, args) - self._scipy("cdf", self.lower, args)

    def log_density(self, value: Any, args: list[Any]) -> Any:
        """The normalised log density, given the numerical values of the arguments."""
        if self.family == "normal":  # by far the most used, and SciPy's is several times slower
            mean, sd = args
            density = -0.5 * ((value - mean) / sd) ** 2 - np.log(sd * math.sqrt(2 * math.pi))
        else:
            density = self._scipy("logpdf", value, args)
        if not self.is_truncated:
            return density
        inside = (value >= self.lower) & (value <= self.upper)
        return np.where(inside, density - np.log(self.mass(args)), -np.inf)

    def probability(self, value: Any, args: list[Any]) -> Any:
        """The cdf, truncation included."""
        below = self._scipy("cdf", value, args) - self._scipy("cdf", self.lower, args)
        return np.clip(below / self.mass(args), 0, 1)

    def quantile(self, probability: Any, args: list[Any]) -> Any:
        if self.is_truncated:
            probability = self._scipy("cdf", self.lower, args) + probability * self.mass(args)
        return self._scipy("ppf", probability, args)

    def draw(self, args: list[Any], shape: tuple[int, ...], rng: np.random.Generator) -> Any:
        if self.family == "normal" and not self.is_truncated:
            return args[0] + args[1] * rng.standard_normal(shape)
        return np.asarray(self.quantile(rng.random(shape), args))


def distribution(family: str, *args: Value) -> Distribution:
    return Distribution(family, tuple(lift(arg) for arg in args))


def lognormal(median: Value, sigma: Value) -> Distribution:
    return distribution("lognormal", median, sigma)


def normal(mean: Value, sd: Value) -> Distribution:
    return distribution("normal", mean, sd)


def half_normal(sd: Value) -> Distribution:
    return distribution("half_normal", sd)


def uniform(lower: float, upper: float) -> Distribution:
    return distribution("uniform", lower, upper)


def loguniform(lower: float, upper: float) -> Distribution:
    return distribution("loguniform", lower, upper)


def beta(a: Value, b: Value) -> Distribution:
    return distribution("beta", a, b)


def gamma(shape: Value, rate: Value) -> Distribution:
    return distribution("gamma", shape, rate)


def inv_gamma(shape: Value, scale: Value) -> Distribution:
    return distribution("inv_gamma", shape, scale)
