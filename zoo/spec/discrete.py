"""Distributions of counts. They are for observed data, since samplers need continuous unknowns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, gammaln, pdtr, xlog1py, xlogy

from zoo.spec.distributions import FAMILIES, POSITIVE, REAL, Distribution, Interval
from zoo.spec.error import SpecError
from zoo.spec.expr import Const, Expr, Value, described, lift
from zoo.spec.operations import Array

KEYS = {"poisson": ("rate",), "negative_binomial": ("mean", "size"), "binomial": ("n", "p")}
KNOWN_LAWS = (
    f"The distributions are {', '.join(FAMILIES)} and, for data alone, {', '.join(KEYS)} and"
    " multinomial. pointwise() makes any other likelihood"
)
# Above this size, lgamma(count + size) - lgamma(size) loses more digits than Stirling's series.
LARGE_SIZE = 1e4
LARGEST_RATE = 1e18  # that NumPy can draw a count for
# What a program adds to a mean, and leaves of a chance, so that its log has a finite gradient.
TINY, NEARLY_ALL = 1e-300, 1 - 2**-53


@dataclass(frozen=True)
class Discrete(Distribution):
    """A Poisson, negative binomial or binomial distribution."""

    def __post_init__(self) -> None:
        if (self.lower, self.upper) != REAL:
            raise SpecError(f"{self.family}: a distribution of counts cannot be truncated")
        for key, arg in zip(KEYS[self.family], self.args, strict=True):
            if key == "n" and arg.unknown:
                raise SpecError(
                    f"binomial: n must be known, and {described(arg)} is not. Write that"
                    " likelihood with pointwise() and lgamma()"
                )
            if not isinstance(arg, Const):
                continue
            if arg.value < 0 or (key, arg.value) == ("size", 0) or (key == "p" and arg.value > 1):
                limits = {"size": "above 0", "p": "from 0 to 1"}.get(key, "0 or more")
                raise SpecError(f"{self.family}: {key} must be {limits}, not {arg.value:g}")

    @property
    def support(self) -> Interval:
        return POSITIVE

    @property
    def guarded_args(self) -> tuple[Expr, ...]:
        """Its arguments, moved by a rounding error so that no mean is 0 and no chance 0 or 1."""
        if self.family == "binomial":
            return self.args[0], NEARLY_ALL * self.args[1] + TINY
        return self.args[0] + TINY, *self.args[1:]

    def mean(self, args: list[Any]) -> Any:
        return args[0] * args[1] if self.family == "binomial" else args[0]

    def _is_valid(self, args: list[Any]) -> Any:
        if self.family == "binomial":
            return (args[1] >= 0) & (args[1] <= 1)
        return (args[0] >= 0) & (args[1] > 0 if args[1:] else True)

    def log_density(self, value: Any, args: list[Any]) -> Any:
        if self.family == "poisson":
            found = xlogy(value, args[0]) - args[0]
        elif self.family == "binomial":
            n, p = args
            found = gammaln(n + 1) - gammaln(n - value + 1)
            found = found + xlogy(value, p) + xlog1py(n - value, -p)
        else:
            mean, size = args
            exact = gammaln(value + size) - gammaln(size) - value * np.log(size)
            series = (value + size - 0.5) * np.log1p(value / size) - value
            series = series - value / size / (value + size) / 12
            found = np.where(size > LARGE_SIZE, series, exact)
            found = found + xlogy(value, mean) - (value + size) * np.log1p(mean / size)
        return np.where(self._is_valid(args), found - gammaln(value + 1), np.nan)

    def probability(self, value: Any, args: list[Any]) -> Any:
        """The chance of a count of `value` or less."""
        if self.family == "poisson":
            return pdtr(value, args[0])
        if self.family == "binomial":
            n, p = args
            return np.where(value < n, 1 - betainc(value + 1, n - value, p), 1.0)
        mean, size = args
        return 1 - betainc(value + 1, size, mean / (mean + size))

    def draw(self, args: list[Any], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Counts, with NaN where an argument is no number that the family takes."""
        valid = np.broadcast_to(self._is_valid(args), shape)
        if self.family == "binomial":
            drawn = rng.binomial(np.rint(args[0]).astype(int), np.where(valid, args[1], 0))
            return np.where(valid, drawn, np.nan)
        rate = np.where(valid, args[0], np.nan)
        if args[1:]:
            size = np.where(valid, np.minimum(args[1], 1e300), 1)
            with np.errstate(all="ignore"):
                rate = rate * (rng.standard_gamma(size) / size)
        usual = rate < LARGEST_RATE
        return np.where(usual, rng.poisson(np.where(usual, rate, 0)), rate)


def poisson(rate: Value) -> Distribution:
    """The Poisson distribution of observed counts, whose variance is its mean.

    Args:
        rate: The expected count, which may be 0.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> m.observe(m.data("redds", [4, 0, 7], year), poisson(m.parameter("N", lognormal(5, 1))))
    """
    return Discrete("poisson", (lift(rate),))


def negative_binomial(mean: Value, size: Value) -> Distribution:
    """The negative binomial distribution of observed counts, with variance mean + mean^2 / size.

    Args:
        mean: The expected count, which may be 0.
        size: The larger it is, the nearer the counts are to a Poisson's.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> N, size = m.parameter("N", lognormal(5, 1)), m.parameter("size", gamma(2, 0.1))
        >>> m.observe(m.data("redds", [4, 0, 19], year), negative_binomial(N, size))
    """
    return Discrete("negative_binomial", (lift(mean), lift(size)))


def binomial(n: Value, p: Value) -> Distribution:
    """The binomial distribution of observed successes in a known number of trials.

    Args:
        n: The number of trials: whole numbers, which rest on no unknown.
        p: The chance of a success, from 0 to 1.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> tagged, p = m.data("tagged", [50, 80, 60], year), m.parameter("p", beta(1, 4))
        >>> m.observe(m.data("returned", [4, 0, 7], year), binomial(tagged, p))
    """
    return Discrete("binomial", (lift(n), lift(p)))
