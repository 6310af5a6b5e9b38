"""Hints for a stock that is fitted to catch by gear. They affect speed, never the posterior.

The biomass is made first, by a rough step. Each gear's F is then read off twice: from its catch,
and from the fall in the biomass that growth does not explain. The second reading counts for
nothing while F is well under the process error, and takes over beyond it. Without it, a path that
dips too low for its catch meets a density that falls as exp(-F^2), and transitions diverge there.
"""

from collections.abc import Callable, Sequence

import numpy as np

from zoo.models.mhi.data import GearData
from zoo.spec import Expr, Guide, Model, log, named, sqrt
from zoo.spec.model import Prior

USUAL_LEVEL, LOW_LEVEL = 0.6, 0.1  # of the capacity
RESCUE = 0.2  # the share of a dip below the low level that the rough step takes back each quarter
CATCH_VARIANCE = 0.1  # about what the catch alone leaves unknown of log F
LEAST_ERROR = 0.01

Fishing = Callable[[Expr], Expr | float]  # from the biomass to F


def allows_rough_step(process_error: Prior | None) -> bool:
    """Whether the errors can make up for a rough step. If not, F must come before the biomass."""
    if isinstance(process_error, int | float | tuple):
        return bool(np.min(process_error) >= LEAST_ERROR)
    return True


def steady_fishing(m: Model, d: GearData, K: Expr) -> Fishing:
    """An F for the rough step that, unlike catch / N, never makes a collapse feed on itself."""
    usual = m.let("usual_F", d.landed / (USUAL_LEVEL * K + d.landed / 2), "F at a usual biomass")
    return lambda N: usual - RESCUE / 2 * log(1 + (LOW_LEVEL * K / N) ** 2)


def fishing_by_catch(d: GearData) -> Fishing:
    """An F for a rough step that is to stay near the true one."""
    return lambda N: d.landed / (N + d.landed)


def by_catch(d: GearData, N: Expr, season: Expr | float, catch_sd: Expr) -> Guide:
    """A guide for log F less its season, given the biomass that each quarter's catch came from."""
    return Guide(d.log_C - (season + log(N)[d.when])[d.known], catch_sd**2, d.known)


def with_falls(
    guide: Guide, d: GearData, N: Expr, falls: Sequence[Expr], sds: Sequence[Expr]
) -> Guide:
    """The guide, with the falls in biomass as readings of total F in each quarter but the last."""
    weight = named("fall_precision", sum(1 / sd**2 for sd in sds))
    fall = named("fall", sum(each / sd**2 for each, sd in zip(falls, sds, strict=True)) / weight)

    # A fall is linear in F and the walks in log F, so expand about a blend of the two readings.
    from_catch = named("F_from_catch", d.landed / N)
    from_fall = (fall + sqrt(fall**2 + 4 / weight)) / 2
    trust = named("trust", CATCH_VARIANCE * weight * from_catch)
    ratio = named("F_ratio", (1 + trust * from_fall) / (1 + trust * from_catch))
    F = named("F_blend", from_catch * ratio)
    precision, pull = weight * F**2, weight * F * (fall + F * (log(ratio) - 1))

    # Each gear takes its share of both, as if all the gears moved together.
    precision, pull = (d.share * each[d.when][d.known] for each in (precision, pull))
    variance = named("reading_var", 1 / (1 / guide.variance + precision))
    return Guide(guide.readings + variance * pull, variance, guide.at)
