"""Distributions: what each family's arguments are, where it lives, and its SciPy twin."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from zoo.spec.axes import Axes, Axis, names_of, without
from zoo.spec.error import SpecError
from zoo.spec.expr import Const, Expr, Value, lift
from zoo.spec.functions import exp, log, named, total
from zoo.spec.noise import Noise as Noise
from zoo.spec.operations import Array, flat, shaped

Interval = tuple[float, float]
REAL: Interval = (-math.inf, math.inf)
POSITIVE: Interval = (0.0, math.inf)
# Below this share of a family's mass, backends lose the truncation constant to rounding.
LEAST_MASS = 1e-6
RANGE_SDS = 2 * NormalDist().inv_cdf(0.975)  # from the 2.5% point to the 97.5% point
FAT_TAIL_DEGREES = 3
_THIN, _FAT = 1 / math.sqrt(2 * math.pi), 2 / (math.pi * math.sqrt(3))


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
    "student_t": Family(
        ("df", "centre", "scale"), REAL, "t", lambda n, c, s: dict(df=n, loc=c, scale=s)
    ),
    "cauchy": Family(("centre", "scale"), REAL, "cauchy", lambda c, s: dict(loc=c, scale=s)),
    "half_cauchy": Family(("scale",), POSITIVE, "halfcauchy", lambda s: dict(scale=s)),
    "exponential": Family(("rate",), POSITIVE, "expon", lambda r: dict(scale=1 / r)),
}

# Those whose cdf every target has, with a gradient.
RENORMALISABLE = tuple(n for n in FAMILIES if n not in ("beta", "gamma", "inv_gamma", "student_t"))


@dataclass(frozen=True)
class Distribution:
    """A family and its arguments, perhaps truncated. `normal` and its like return one."""

    family: str
    args: tuple[Expr, ...]
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        for key, arg in zip(FAMILIES[self.family].keys, self.args, strict=True):
            any_sign = key in ("mean", "centre") or self.family == "uniform"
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
    def args_are_bounds(self) -> bool:
        """Whether the family's two arguments are the ends of its support."""
        return self.family in ("uniform", "loguniform")

    @property
    def is_truncated(self) -> bool:
        return self.bounds != self.support

    def truncated(
        self, lower: Value = -math.inf, upper: Value = math.inf, *, renormalise: bool | None = None
    ) -> "Distribution":
        """The same distribution, restricted to an interval and normalised again.

        Args:
            lower: The least value: a number or, in a parameter's prior, an expression.
            upper: The greatest value.
            renormalise: Needed if a bound rests on an unknown. True divides by the mass within the
                bounds, so that unknown keeps its own prior. False only forbids values beyond
                them, as Stan's declared bounds do, and so changes the prior of both.

        Example:
            >>> from zoo.spec import *
            >>> lognormal(0.8, 0.3).truncated(upper=1).bounds
            (0.0, 1.0)
        """
        ends = [end.value if isinstance(end, Const) else end for end in (lower, upper)]
        least, most = (
            default if isinstance(end, Expr) else float(end)
            for end, default in zip(ends, REAL, strict=True)
        )
        cut = replace(self, lower=max(least, self.lower), upper=min(most, self.upper))
        limits = [end if isinstance(end, Expr) else None for end in ends]
        if any(each is not None for each in limits):
            return Bounded.of(cut, *limits, renormalise=renormalise)
        if renormalise is False:
            raise SpecError("renormalise=False is for a bound that is an expression")
        return cut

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


@dataclass(frozen=True)
class Bounded(Distribution):
    """A prior with a bound that is an expression. A parameterisation writes it in plainer terms.

    Its arguments are those of the family `within` the bounds, and then the bounds that are
    expressions, on these `sides`. With no such family it is uniform. It draws within its bounds, so
    draws from one that is not `renormalised` must be weighted by its `mass`.
    """

    within: str = field(kw_only=True)
    sides: tuple[str, ...] = field(kw_only=True)
    renormalised: bool = field(kw_only=True)

    @classmethod
    def of(
        cls, law: Distribution, lower: Expr | None, upper: Expr | None, *, renormalise: bool | None
    ) -> "Bounded":
        if type(law) is not Distribution:
            raise SpecError("only a continuous prior can have such bounds, and both in one call")
        limits = {k: v for k, v in {"lower": lower, "upper": upper}.items() if v is not None}
        if renormalise is None and any(each.unknown for each in limits.values()):
            raise SpecError(
                "this bound rests on an unknown, so say what it means. With renormalise=True, the"
                " prior is divided by its mass within the bounds, and that unknown keeps its own"
                " prior. With renormalise=False, values beyond the bounds are only forbidden, as by"
                " Stan's declared bounds, which changes the prior of both"
            )
        if renormalise is not False and law.family not in RENORMALISABLE:
            raise SpecError(
                f"a {law.family} cannot be renormalised within a bound that is an expression. These"
                f" can: {', '.join(RENORMALISABLE)}"
            )
        kind = dict(within=law.family, sides=tuple(limits), renormalised=renormalise is not False)
        return cls("bounded", (*law.args, *limits.values()), law.lower, law.upper, **kind)  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        if not self.bounds[0] < self.bounds[1]:
            raise SpecError("no value is possible within these bounds")

    @property
    def inner(self) -> Distribution | None:
        """The distribution that is cut, with the bounds that are plain numbers."""
        own = self.args[: -len(self.sides)]
        return Distribution(self.within, own, self.lower, self.upper) if self.within else None

    @property
    def limits(self) -> dict[str, Expr]:
        """The bounds that are expressions, by side."""
        return dict(zip(self.sides, self.args[-len(self.sides) :], strict=True))

    @property
    def support(self) -> Interval:
        return inner.support if (inner := self.inner) else REAL

    @property
    def is_truncated(self) -> bool:
        return True

    def around(self, law: Distribution) -> "Bounded":
        """Another distribution within the same limits."""
        ends = (self.limits.get(side) for side in ("lower", "upper"))
        return Bounded.of(law, *ends, renormalise=self.renormalised)

    def _ends(self, args: list[Any]) -> tuple[Any, Any]:
        given = dict(zip(self.sides, args[-len(self.sides) :], strict=True))
        least, most = self.bounds
        lower, upper = given.get("lower", least), given.get("upper", most)
        return np.maximum(lower, least), np.minimum(upper, most)

    def _scipy(self, method: str, at: Any, args: list[Any]) -> Any:
        if inner := self.inner:
            return inner._scipy(method, at, args[: -len(self.sides)])
        lower, upper = self._ends(args)
        return uniform(0, 1)._scipy(method, at, [lower, upper])

    def _between(self, lower: Any, upper: Any, args: list[Any]) -> Any:
        """The family's probability between two values, from whichever tail keeps its digits."""
        below = self._scipy("cdf", upper, args) - (start := self._scipy("cdf", lower, args))
        above = self._scipy("sf", lower, args) - self._scipy("sf", upper, args)
        return np.maximum(np.where(start > 0.5, above, below), 0)

    def mass(self, args: list[Any]) -> Any:
        """The share of the `inner` distribution that the limits keep."""
        return self._between(*self._ends(args), args) / self._between(*self.bounds, args)

    def log_density(self, value: Any, args: list[Any]) -> Any:
        lower, upper = self._ends(args)
        least, most = (lower, upper) if self.renormalised else self.bounds
        whole = self._between(least, most, args)
        density = self._scipy("logpdf", value, args) - np.log(whole)
        return np.where((value >= lower) & (value <= upper), density, -np.inf)

    def probability(self, value: Any, args: list[Any]) -> Any:
        lower, upper = self._ends(args)
        return np.clip(self._between(lower, value, args) / self._between(lower, upper, args), 0, 1)

    def quantile(self, probability: Any, args: list[Any]) -> Any:
        lower, upper = self._ends(args)
        start = self._scipy("cdf", lower, args)
        past = probability * self._between(lower, upper, args)
        from_above = self._scipy("isf", self._scipy("sf", lower, args) - past, args)
        found = np.where(start > 0.5, from_above, self._scipy("ppf", start + past, args))
        found = np.where(np.isinf(found), np.where(start > 0.5, lower, upper), found)  # no mass
        return np.where(lower < upper, np.clip(found, lower, upper), np.nan)


def distribution(family: str, *args: Value) -> Distribution:
    return Distribution(family, tuple(lift(arg) for arg in args))


def lognormal(median: Value, sigma: Value) -> Distribution:
    """The distribution whose log is Normal(log(median), sigma).

    Args:
        median: The median, on the natural scale.
        sigma: The standard deviation of the log.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> r = m.parameter("r", lognormal(median=0.25, sigma=0.5))
    """
    return distribution("lognormal", median, sigma)


def normal(mean: Value, sd: Value) -> Distribution:
    """The normal distribution. As a prior, it is truncated to the parameter's domain.

    Args:
        mean: The mean.
        sd: The standard deviation.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> trend = m.parameter("trend", normal(mean=0, sd=0.1), domain=REAL)
    """
    return distribution("normal", mean, sd)


def half_normal(sd: Value) -> Distribution:
    """The distribution of the absolute value of Normal(0, sd).

    Args:
        sd: The standard deviation of that normal.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> sigma = m.scale("sigma", half_normal(sd=0.3))
    """
    return distribution("half_normal", sd)


def uniform(lower: Value, upper: Value) -> Distribution:
    """The uniform distribution, whose density is 1 / (upper - lower).

    Args:
        lower: The least value: a number or, in a parameter's prior, an expression.
        upper: The greatest value.

    Example:
        >>> from zoo.spec import *
        >>> uniform(0.2, 1).bounds
        (0.2, 1.0)
    """
    ends = {"lower": lift(lower), "upper": lift(upper)}
    plain = {side: end.value for side, end in ends.items() if isinstance(end, Const)}
    if not (limits := {side: end for side, end in ends.items() if side not in plain}):
        return distribution("uniform", lower, upper)
    args, sides = tuple(limits.values()), tuple(limits)
    return Bounded("bounded", args, **plain, within="", sides=sides, renormalised=True)


def loguniform(lower: float, upper: float) -> Distribution:
    """The distribution between two plain numbers whose log is uniform.

    Args:
        lower: The least value, on the natural scale and above 0.
        upper: The greatest value.

    Example:
        >>> from zoo.spec import *
        >>> loguniform(100, 10_000).bounds
        (100.0, 10000.0)
    """
    return distribution("loguniform", lower, upper)


def beta(a: Value, b: Value) -> Distribution:
    """The beta distribution, between 0 and 1, with the mean a / (a + b).

    Args:
        a: The first shape.
        b: The second shape.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> D = m.parameter("D", beta(a=8, b=2), "first depletion")
    """
    return distribution("beta", a, b)


def gamma(shape: Value, rate: Value) -> Distribution:
    """The gamma distribution, with the mean shape / rate.

    Args:
        shape: The shape.
        rate: The rate, which is 1 over the scale.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> M = m.parameter("M", gamma(shape=4, rate=20), "natural mortality")
    """
    return distribution("gamma", shape, rate)


def inv_gamma(shape: Value, scale: Value) -> Distribution:
    """The inverse gamma distribution: that of 1 / x, where x is `gamma(shape, rate=scale)`.

    Args:
        shape: The shape.
        scale: The scale.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> variance = m.parameter("variance", inv_gamma(shape=4, scale=0.01))
    """
    return distribution("inv_gamma", shape, scale)


def student_t(df: Value, centre: Value, scale: Value) -> Distribution:
    """Student's t, whose heavy tails allow for outliers. As a prior, it is truncated to the domain.

    Args:
        df: The degrees of freedom. The more there are, the nearer it is to a normal.
        centre: The median.
        scale: What the standard t is multiplied by. The sd is larger: sqrt(df / (df - 2)) times.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> trend = m.parameter("trend", student_t(df=4, centre=0, scale=0.1), domain=REAL)
    """
    return distribution("student_t", df, centre, scale)


def cauchy(centre: Value, scale: Value) -> Distribution:
    """Student's t with 1 degree of freedom. As a prior, it is truncated to the domain.

    Args:
        centre: The median.
        scale: The distance from there to either quartile.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> slope = m.parameter("slope", cauchy(centre=0, scale=2.5), domain=REAL)
    """
    return distribution("cauchy", centre, scale)


def half_cauchy(scale: Value) -> Distribution:
    """The distribution of the absolute value of Cauchy(0, scale).

    Args:
        scale: The median.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> tau = m.scale("tau", half_cauchy(scale=5))
    """
    return distribution("half_cauchy", scale)


def exponential(rate: Value) -> Distribution:
    """The exponential distribution, with the mean 1 / rate.

    Args:
        rate: The rate.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> sigma = m.scale("sigma", exponential(rate=5))
    """
    return distribution("exponential", rate)


def sigma_of(cv: float) -> float:
    """The sd of the log of a lognormal with this cv."""
    return math.sqrt(math.log1p(cv * cv))


def lognormal_between(lower: float, upper: float) -> Distribution:
    if not 0 < lower < upper < math.inf:
        raise SpecError(f"a range runs upwards from above 0, unlike [{lower:g}, {upper:g}]")
    return lognormal(math.sqrt(lower) * math.sqrt(upper), math.log(upper / lower) / RANGE_SDS)


def lognormal_by_cv(median: float, cv: float) -> Distribution:
    _check_cv(cv)
    return lognormal(median, sigma_of(cv))


def gamma_by_cv(mean: float, cv: float) -> Distribution:
    _check_cv(cv)
    if mean <= 0:
        raise SpecError(f"gamma: mean must be above 0, not {mean:g}")
    return gamma(cv**-2, cv**-2 / mean)


def beta_by_cv(mean: float, cv: float) -> Distribution:
    _check_cv(cv)
    if not 0 < mean < 1:
        raise SpecError(f"beta: mean must be between 0 and 1, not {mean:g}")
    widest = math.sqrt((1 - mean) / mean)
    if cv >= widest:
        raise SpecError(f"beta: with a mean of {mean:g}, cv must be below {widest:.3g}")
    size = (widest / cv) ** 2 - 1
    return beta(mean * size, (1 - mean) * size)


def _check_cv(cv: float) -> None:
    if not 1e-9 <= cv <= 1e9:
        raise SpecError(f"cv must be above 0, and not extreme, unlike {cv:g}")


@dataclass(frozen=True)
class FatTailed(Distribution):
    """Normal(mean, sd), but for a share from Student's t of that centre and scale."""

    def __post_init__(self) -> None:
        pass

    @property
    def support(self) -> Interval:
        return REAL

    def written_out(self, value: Expr) -> Expr:
        """Its log density, for a target that has no mixtures."""
        mean, sd, share = self.args
        squared = named("jump_squared", ((value - mean) / sd) ** 2)
        thin, fat = _THIN * exp(-squared / 2), _FAT / (1 + squared / 3) ** 2
        return log((1 - share) * thin + share * fat) - log(sd)

    def log_density(self, value: Any, args: list[Any]) -> Any:
        mean, sd, share = args
        squared = ((value - mean) / sd) ** 2
        thin, fat = _THIN * np.exp(-squared / 2), _FAT / (1 + squared / 3) ** 2
        return np.log(((1 - share) * thin + share * fat) / sd)

    def draw(self, args: list[Any], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        mean, sd, share = args
        thin, is_fat = rng.standard_normal(shape), rng.random(shape) < share
        return np.asarray(
            mean + sd * np.where(is_fat, rng.standard_t(FAT_TAIL_DEGREES, shape), thin)
        )


def fat_tailed_normal(mean: Value, sd: Value, share: Value) -> FatTailed:
    return FatTailed("fat_tailed", (lift(mean), lift(sd), lift(share)))


@dataclass(frozen=True)
class Multinomial(Distribution):
    """Counts along `categories`. They need not be whole, as with an effective sample size."""

    categories: Axis = field(kw_only=True)

    def __post_init__(self) -> None:
        pass

    @property
    def support(self) -> Interval:
        return (0.0, math.inf)

    def log_mass(self, counts: Array, shares: Array, axes: Axes) -> Array:
        """The log probability of each sample."""
        from scipy.special import gammaln, xlogy

        counts, shares = self._by_sample(counts, axes), self._by_sample(shares, axes)
        terms = gammaln(counts.sum(-1) + 1) + (xlogy(counts, shares) - gammaln(counts + 1)).sum(-1)
        return flat(terms, without(axes, [self.categories.name]))

    def expected(self, counts: Array, shares: Array, axes: Axes) -> Array:
        sizes = self._by_sample(counts, axes).sum(-1, keepdims=True)
        return self._as_before(sizes * self._by_sample(shares, axes), axes)

    def redrawn(self, counts: Array, shares: Array, axes: Axes, rng: np.random.Generator) -> Array:
        """New samples of the same sizes, rounded. Those whose shares are no numbers get none."""
        sizes, shares = self._by_sample(counts, axes).sum(-1), self._by_sample(shares, axes)
        sound = (shares >= 0).all(-1, keepdims=True)
        drawn = rng.multinomial(np.rint(sizes).astype(int), np.where(sound, shares, 0))
        return self._as_before(np.where(sound, drawn, np.nan), axes)

    def _dimension(self, axes: Axes) -> int:
        return names_of(axes).index(self.categories.name) - len(axes)

    def _by_sample(self, array: Array, axes: Axes) -> Array:
        return np.moveaxis(shaped(array, axes), self._dimension(axes), -1)

    def _as_before(self, array: Array, axes: Axes) -> Array:
        return flat(np.moveaxis(array, -1, self._dimension(axes)), axes)


def multinomial(weights: Expr, categories: Axis) -> Multinomial:
    """The distribution of observed counts in categories. They need not be whole numbers.

    The size of each sample is the total of its counts.

    Args:
        weights: What the expected counts are proportional to.
        categories: The axis of the categories.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> age = m.axis("age", "A", [0, 1, 2])
        >>> Z, a = m.parameter("Z", lognormal(0.5, 1)), m.data("a", age.labels, age)
        >>> m.observe(m.data("aged", [52, 31, 17], age), multinomial(exp(-Z * a), age))
    """
    return Multinomial(
        "multinomial", (weights / total(weights, categories),), categories=categories
    )
