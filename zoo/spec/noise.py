"""The noise that a latent process adds at each step."""

from dataclasses import dataclass

from zoo.spec.expr import Expr, Value, lift
from zoo.spec.functions import sqrt


@dataclass(frozen=True, eq=False)
class Noise:
    """One sd for each state, and at most one departure from independent normal errors.

    Where an sd is a vector, its entry t belongs to the error of state t.
    """

    sds: tuple[Expr, ...]
    autocorrelation: Expr | None = None
    correlation: Expr | None = None
    fat_share: Expr | None = None

    @property
    def parts(self) -> list[Expr]:
        extras = (self.autocorrelation, self.correlation, self.fat_share)
        return [*self.sds, *(part for part in extras if part is not None)]

    @property
    def stationary_sd(self) -> Expr:
        if self.autocorrelation is None:
            return self.sds[0]
        return self.sds[0] / sqrt(1 - self.autocorrelation**2)


def independent(*sds: Value) -> Noise:
    """e[t] ~ Normal(0, sd), for each state."""
    return Noise(tuple(lift(sd) for sd in sds))


def ar1(sd: Value, rho: Value) -> Noise:
    """e[t] ~ Normal(rho e[t-1], sd), started from its stationary law."""
    return Noise((lift(sd),), autocorrelation=lift(rho))


def correlated(sd_a: Value, sd_b: Value, rho: Value) -> Noise:
    """Bivariate normal errors for two states."""
    return Noise((lift(sd_a), lift(sd_b)), correlation=lift(rho))


def fat_tailed(sd: Value, share: Value) -> Noise:
    """Normal(0, sd), but for a share drawn from Student's t of that scale, with 3 degrees."""
    return Noise((lift(sd),), fat_share=lift(share))
