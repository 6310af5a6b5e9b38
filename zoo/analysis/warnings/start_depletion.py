"""Whether a model takes for unfished a stock that had been fished before its first year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.warnings.caveats import START_DEPLETION, Caveat, Remedy, rounded
from zoo.analysis.warnings.refit import Refitter
from zoo.analysis.warnings.widening import free_depletion, start_parameters
from zoo.spec.distributions import uniform
from zoo.spec.evaluate import Values
from zoo.spec.roles import DEPLETION, STATUS, has_status
from zoo.spec.statements import Array, Spec

EARLIER_YEARS, REAL_CATCH = 15, 0.25  # their sum counts from this share of the largest catch
FIRST_YEARS = 3
DEPLETED = (0.1, 0.8)
# A fishery whose record opens near its peak is seldom new. So as its first catches go from the one
# share of the peak to the other, the log Bayes factor that it takes to warn falls like this.
FIRST_SHARES, LOG_FACTORS = (0.4, 0.7), (1.0, -3.0)


@dataclass(frozen=True)
class StartEvidence:
    """The evidence on a stock that the model starts unfished."""

    parameter: str  # its first depletion; empty if it has none
    years: tuple[int, int]
    earlier_share: float
    first_share: float
    log_factor: float = np.nan  # for a depleted start; NaN where it cannot be worked out
    status_if_depleted: float = np.nan
    opening: int | None = None  # an earlier year of the data, in which the fishery was still small

    def warnings(self) -> list[Caveat]:
        if not (reason := self._reason()):
            return []
        name, (first, last) = self.parameter, self.years
        rests_on = f"{name} = 1, an unfished stock" if name else "an unfished stock"
        text = f"The status rests on {rests_on} in {first}, but {reason}."
        if np.isfinite(self.status_if_depleted):
            text += (
                f" With {name} from {DEPLETED[0]} to {DEPLETED[1]}, a rough refit puts B/Bmsy in"
                f" {last} near {rounded(self.status_if_depleted, 2)}."
            )
        free = (
            f"free {name} with a prior"
            if name
            else "give the model a parameter for its first depletion"
        )
        if self.opening is not None:
            advice = f"Start in {self.opening}, where the catch record does, or else {free}."
            remedy: Remedy | None = Remedy(options={"start": self.opening})
        else:
            advice = f"The data do not go back to an unfished stock, so {free}."
            remedy = Remedy({name: free_depletion()}) if name else None
        return [Caveat(START_DEPLETION, f"{text} {advice}", remedy)]

    def _reason(self) -> str:
        if self.earlier_share >= REAL_CATCH:
            return "the data hold real catches before that year"
        factor = sum(LOG_FACTORS) / 2 if np.isnan(self.log_factor) else self.log_factor
        if factor <= np.interp(self.first_share, FIRST_SHARES, LOG_FACTORS):
            return ""
        reasons = []
        if self.first_share > FIRST_SHARES[0]:
            reasons.append(f"the first years' catch is already {self.first_share:.0%} of its peak")
        if factor > LOG_FACTORS[0]:
            reasons.append("the data fit a stock that starts depleted better")
        return ", and ".join(reasons)


def examine_start(
    model: Spec, values: Values, catches: Mapping[int, float], refits: Refitter
) -> StartEvidence | None:
    """The evidence on whether the stock was fished before the model's first year.

    None unless the model has a status and starts unfished. `catches` may begin before it.
    """
    axis = model.refs[STATUS[1]].axis if has_status(model.reported) else None
    name = first_depletion(model)
    unfished = DEPLETION in model.reported and np.allclose(values[DEPLETION][..., 0], 1)
    if not (axis and axis.years and (name or unfished)):
        return None
    if not (found := _by_catches(name, int(axis.years[0]), int(axis.years[-1]), catches)):
        return None
    if name and (depleted := refits.with_prior(name, uniform(*DEPLETED))):
        status = float(np.median(depleted.values[STATUS[0]][:, axis.size - 1]))
        return replace(found, log_factor=depleted.log_factor, status_if_depleted=status)
    return found


def warn_of_starts(
    model: Spec, values: Values, catches: Mapping[str, Mapping[int, float]]
) -> list[Caveat]:
    """The warnings for a model of several stocks, each judged by its own catches and no refit."""
    name, found = first_depletion(model), []

    def places(quantity: str, stock: str) -> dict[int, int]:
        axis = model.refs[quantity].axis if quantity in model.reported else None
        cells = zip(axis.series or (), axis.years or (), strict=False) if axis else ()
        return {int(year): n for n, (series, year) in enumerate(cells) if series == stock}

    for stock, own in catches.items() if has_status(model.reported) else ():
        years, first = places(STATUS[1], stock), list(places(DEPLETION, stock).values())[:1]
        is_unfished = name or (first and np.allclose(values[DEPLETION][..., first], 1))
        if years and is_unfished and (start := _by_catches(name, min(years), max(years), own)):
            found += [
                replace(each, message=f"Stock {stock}: {each.message}", stock=stock)
                for each in start.warnings()
            ]
    return found


def _by_catches(
    name: str, first: int, last: int, catches: Mapping[int, float]
) -> StartEvidence | None:
    fitted = np.array([catch for year, catch in catches.items() if first <= year <= last])
    if len(fitted) < FIRST_YEARS or not fitted.any():
        return None
    earlier = sum(catch for year, catch in catches.items() if 0 < first - year <= EARLIER_YEARS)
    found = StartEvidence(name, (first, last), earlier / fitted.max(), _first_share(fitted))
    if min(catches) < first and _first_share(np.array([*catches.values()])) <= FIRST_SHARES[0]:
        return replace(found, opening=min(catches))
    return found


def _first_share(catches: Array) -> float:
    """The first years' catch over that of the peak years."""
    means = np.convolve(catches, np.ones(FIRST_YEARS), "valid")
    return float(means[0] / means.max())


def first_depletion(model: Spec) -> str:
    """The parameter, fixed at 1, that a stock's process starts from. Empty if there is none."""
    data = model.data
    at_one = (n for n in start_parameters(model) if n in data and (data[n] == 1).all())
    return next(at_one, "")
