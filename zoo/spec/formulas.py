"""Each family's log density as an expression, for a likelihood that is built from several."""

import math

from zoo.spec.discrete import LARGE_SIZE, TINY, Discrete
from zoo.spec.distributions import FAMILIES, Distribution
from zoo.spec.error import SpecError
from zoo.spec.expr import Expr, Value, call, common_axes, fill, lift
from zoo.spec.functions import exp, lgamma, log, logaddexp, maximum, minimum, named

IMPOSSIBLE = 1e300  # what is taken off a log density in place of infinity, which JAGS lacks
FAR = -30.0  # in sds
OPEN_ENDED = ("lognormal", "gamma", "inv_gamma", "beta")  # whose formulas fail on their bounds


def log_density(law: Distribution, x: Value) -> Expr:
    """The log density of each entry under a distribution, or its log probability if it is a count.

    It has all its constants, so it can be a part of a mixture. See `pointwise`.

    Args:
        law: A distribution that is not truncated, and no multinomial.
        x: An expression or a number. Where the distribution cannot give it, the result is -1e300.

    Example:
        >>> from zoo.spec import *
        >>> round(Model("example").evaluate(exp(log_density(poisson(2), 0))), 4)
        0.1353
    """
    is_plain = type(law) in (Distribution, Discrete)
    if not is_plain or law.is_truncated:
        raise SpecError("log_density() takes a distribution that is not truncated, then a value")
    x = lift(x)
    if isinstance(law, Discrete):
        return fill(_of_a_count(law, x), common_axes(x, *law.args))
    (lower, upper), is_open = law.support, law.family in OPEN_ENDED

    def inside(value: Value, otherwise: Value) -> Expr:
        for end, sides in ((lower, (x, lower)), (upper, (upper, x))):
            if math.isfinite(end) and is_open:
                value = call("where", *sides, value, otherwise)
            elif math.isfinite(end):
                value = call("where", *sides[::-1], otherwise, value)
        return lift(value)

    harmless = inside(x, lower + 0.5) if is_open or law.family == "loguniform" else x
    found = inside(within_support(law.family, law.args, harmless), -IMPOSSIBLE)
    return fill(found, common_axes(x, *law.args))


def within_support(family: str, args: tuple[Expr, ...], x: Expr) -> Expr:
    """The log density of a continuous family, at values that it can give."""
    log_root_2pi = math.log(2 * math.pi) / 2
    match family, args:
        case "normal", (mean, sd):
            return -(((x - mean) / sd) ** 2) / 2 - log(sd) - log_root_2pi
        case "half_normal", (sd,):
            return -((x / sd) ** 2) / 2 - log(sd) + math.log(2 / math.pi) / 2
        case "lognormal", (median, sigma):
            return -((log(x / median) / sigma) ** 2) / 2 - log(sigma * x) - log_root_2pi
        case "uniform", (lower, upper):
            return -log(upper - lower)
        case "loguniform", (lower, upper):
            return -log(x * log(upper / lower))
        case "beta", (a, b):
            return (a - 1) * log(x) + (b - 1) * log(1 - x) + lgamma(a + b) - lgamma(a) - lgamma(b)
        case "gamma", (shape, rate):
            return shape * log(rate) - lgamma(shape) + (shape - 1) * log(x) - rate * x
        case "inv_gamma", (shape, scale):
            return shape * log(scale) - lgamma(shape) - (shape + 1) * log(x) - scale / x
        case "student_t", (df, centre, scale):
            constant = lgamma((df + 1) / 2) - lgamma(df / 2) - log(math.pi * df) / 2 - log(scale)
            return constant - (df + 1) / 2 * log(1 + ((x - centre) / scale) ** 2 / df)
        case "cauchy", (centre, scale):
            return -log(math.pi * scale * (1 + ((x - centre) / scale) ** 2))
        case "half_cauchy", (scale,):
            return -log(math.pi / 2 * scale * (1 + (x / scale) ** 2))
        case "exponential", (rate,):
            return log(rate) - rate * x
    raise SpecError(f"{family} is not one of {', '.join(FAMILIES)}")


def log_mass_between(law: Distribution, lower: Expr | None, upper: Expr | None) -> Expr:
    """The log of a family's probability between two values, of which one may be infinite (None)."""
    if law.family in ("uniform", "loguniform"):
        assert lower is not None and upper is not None
        scale = log if law.family == "loguniform" else lift
        return log((scale(upper) - scale(lower)) / (scale(law.args[1]) - scale(law.args[0])))
    if law.family == "exponential":
        assert lower is not None
        beyond = 0 if upper is None else exp(-law.args[0] * (upper - lower))
        return log(1 - beyond) - law.args[0] * lower

    def score(end: Expr) -> Expr:
        if law.family == "lognormal":
            return log(maximum(end, TINY) / law.args[0]) / law.args[1]
        return (end - (law.args[0] if law.args[1:] else 0)) / law.args[-1]

    log_cdf = _log_cauchy_cdf if "cauchy" in law.family else _log_normal_cdf
    if lower is not None and upper is not None:
        # Mirrored into the lower tail, where a cdf keeps its digits.
        a, b = named("lower_score", score(lower)), named("upper_score", score(upper))
        near = named("log_cdf", log_cdf(call("where", a, -b, -a, b)))
        whole = near + log(1 - exp(log_cdf(call("where", a, -b, -b, a)) - near))
    else:
        (z,) = [sign * score(end) for sign, end in ((-1, lower), (1, upper)) if end is not None]
        whole = log_cdf(z)
    return whole + math.log(2) * law.family.startswith("half_")


def _log_cauchy_cdf(z: Expr) -> Expr:
    return log(0.5 + call("atan", z) / math.pi)


def _log_normal_cdf(z: Expr) -> Expr:
    """Far out, where the cdf would round to 0, it is the asymptotic series."""
    z = named("score", z)
    far = named("far_squared", minimum(z, FAR) ** 2)
    series = 1 - (1 - (3 - (15 - 105 / far) / far) / far) / far
    tail = log(series) - (far + log(2 * math.pi * far)) / 2
    return call("where", z, FAR, log(call("normal_cdf", maximum(z, FAR))), tail)


def _of_a_count(law: Discrete, count: Expr) -> Expr:
    match law.family, law.guarded_args:
        case "poisson", (rate,):
            return count * log(rate) - rate - lgamma(count + 1)
        case "binomial", (n, p):
            ways = lgamma(n + 1) - lgamma(count + 1) - lgamma(n - count + 1)
            return ways + count * log(p) + (n - count) * log(1 - p)
    mean, size = law.guarded_args

    def log1p_over_size(top: Expr) -> Expr:
        return logaddexp(0, log(top) - log(size))

    exact = lgamma(count + size) - lgamma(size) - count * log(size)
    series = (count + size - 0.5) * log1p_over_size(count + TINY) - count
    series -= count / size / (count + size) / 12
    ways = call("where", size, LARGE_SIZE, series, exact) - lgamma(count + 1)
    return ways + count * log(mean) - (count + size) * log1p_over_size(mean)
