"""The kinds of process error."""

from dataclasses import dataclass

from zoo.spec.expr import Expr, Value, lift
from zoo.spec.functions import sqrt


@dataclass(frozen=True, eq=False)
class Noise:
    """Process error, as `independent`, `ar1`, `correlated` and `fat_tailed` return it.

    It departs from independent normal errors in one way at most.

    Args:
        sds: A standard deviation for each state. Entry t of a vector is for the error of state t.
        autocorrelation: The correlation of one state's successive errors.
        correlation: The correlation of two states' errors at one time.
        fat_share: The share of the errors that come from Student's t.

    Example:
        >>> from zoo.spec import *
        >>> isinstance(ar1(0.1, 0.5), Noise)
        True
    """

    sds: tuple[Expr, ...]
    autocorrelation: Expr | None = None
    correlation: Expr | None = None
    fat_share: Expr | None = None

    @property
    def parts(self) -> list[Expr]:
        """All the expressions in it."""
        extras = (self.autocorrelation, self.correlation, self.fat_share)
        return [*self.sds, *(part for part in extras if part is not None)]

    @property
    def stationary_sd(self) -> Expr:
        """The long-run standard deviation of the first state's error."""
        if self.autocorrelation is None:
            return self.sds[0]
        return self.sds[0] / sqrt(1 - self.autocorrelation**2)


def independent(*sds: Value) -> Noise:
    """Independent normal process errors: e[t] ~ Normal(0, sd).

    Args:
        sds: A standard deviation for each state.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> tau = m.scale("tau", lognormal(0.1, 0.5))
        >>> (walk,) = m.process(year, 0, lambda x: x, independent(tau))
    """
    return Noise(tuple(lift(sd) for sd in sds))


def ar1(sd: Value, rho: Value) -> Noise:
    """Autocorrelated process errors for one state: e[t] ~ Normal(rho e[t-1], sd).

    The first error has the stationary distribution.

    Args:
        sd: The standard deviation of an error, given the one before.
        rho: The autocorrelation, between -1 and 1.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> round(m.evaluate(ar1(sd=0.4, rho=0.6).stationary_sd), 3)
        0.5
    """
    return Noise((lift(sd),), autocorrelation=lift(rho))


def correlated(sd_a: Value, sd_b: Value, rho: Value) -> Noise:
    """Bivariate normal process errors for two states.

    Args:
        sd_a: The standard deviation of the first state's error.
        sd_b: That of the second's.
        rho: Their correlation, between -1 and 1.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> x, y = m.process(year, (0, 0), lambda x, y: (x, y), correlated(0.1, 0.2, rho=0.5))
    """
    return Noise((lift(sd_a), lift(sd_b)), correlation=lift(rho))


def fat_tailed(sd: Value, share: Value) -> Noise:
    """Process errors for one state that mix a normal with Student's t of 3 degrees of freedom.

    Args:
        sd: The standard deviation of the normal, and the scale of the t.
        share: The share of the errors that come from the t.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> year = m.axis("year", "T", [2001, 2002, 2003])
        >>> (walk,) = m.process(year, 0, lambda x: x, fat_tailed(sd=0.1, share=0.05))
    """
    return Noise((lift(sd),), fat_share=lift(share))
