"""Whether the posterior rests on a stock that lies on its floor, and yields its catch for free."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from zoo.analysis.prior import penalties
from zoo.analysis.warnings.caveats import COLLAPSE, Caveat, Remedy, rounded
from zoo.spec.evaluate import Values, log_terms
from zoo.spec.floors import ALLOWED, FORBIDDEN, OPTION
from zoo.spec.statements import Parameter, Spec

REAL_SHARE = 0.05  # of the posterior
LEAST_GAIN = 1.0  # in log odds, for a prior to be named
MOST_NAMED = 3


@dataclass(frozen=True)
class Collapse:
    """The evidence on the collapsed stock."""

    drawn_share: float  # of the draws, in which the floor gives fish away
    log_odds: float = math.nan  # against the stock of the draws; NaN where it was not weighed
    gains: tuple[tuple[str, float], ...] = ()  # what each prior adds to those odds, largest first
    is_optimum: bool = False  # the one draw is an estimate that used no priors

    @property
    def is_real(self) -> bool:
        return bool(self.drawn_share >= REAL_SHARE or expit(self.log_odds) >= REAL_SHARE)

    def warnings(self, model: Spec) -> list[Caveat]:
        if not self.is_real:
            return []
        text = (
            f"{self._finding()} On its floor, a stock yields any catch at no cost.{self._cause()}"
        )
        setting = f'{OPTION} = "{FORBIDDEN}"'
        if self.is_optimum:
            advice = f"Sample the model with {setting}, which an estimate without priors ignores."
        elif model.settings.get(OPTION) != ALLOWED:
            advice = "Check the units of the catch, and widen the priors on the stock's size."
        else:
            advice = f"Rule that out with {setting}."
            return [Caveat(COLLAPSE, f"{text} {advice}", Remedy(options={OPTION: FORBIDDEN}))]
        return [Caveat(COLLAPSE, f"{text} {advice}")]

    def _finding(self) -> str:
        if self.is_optimum:
            return "The estimate is of a stock that the catch has driven to its floor."
        if self.drawn_share >= REAL_SHARE:
            return f"In {self.drawn_share:.0%} of draws, the catch drives the stock to its floor."
        share = float(expit(self.log_odds))
        part = "nearly all" if share > 0.99 else f"about {float(rounded(share, 1)):.0%}"
        return (
            f"The draws miss a stock that the catch has driven to its floor, which holds {part} of"
            f" the posterior (log odds of about {self.log_odds:+z.0f})."
        )

    def _cause(self) -> str:
        names = [name for name, gain in self.gains[:MOST_NAMED] if gain >= LEAST_GAIN]
        if not names:
            return " No prior favours it, but none rules it out." if self.gains else ""
        subject = "prior on {} favours" if len(names) == 1 else "priors on {} favour"
        return f" The {subject.format(' and '.join(names))} it."


def prior_gains(model: Spec, collapsed: Values, standing: Values) -> tuple[tuple[str, float], ...]:
    """By a prior's key: how much denser it is at the collapsed draws than at the standing ones.

    A positive parameter's density is that of its log, since the data fix it to within a factor.
    """

    def log_density(each: Parameter, values: Values) -> float:
        terms = log_terms(each, values)
        terms = terms + np.log(values[each.ref.name]) if each.bounds[0] >= 0 else terms
        return float(np.median(terms.sum(axis=-1)))

    gains: dict[str, float] = {}
    for each in (each for each in model.of(Parameter) if not each.latent):
        key = model.prior_keys.get(each.ref.name, each.ref.name)
        gains[key] = gains.get(key, 0) + log_density(each, collapsed) - log_density(each, standing)
    for penalty in penalties(model):
        one, two = (np.median(log_terms(penalty, v).sum(axis=-1)) for v in (collapsed, standing))
        gains[penalty.name] = float(one - two)
    return tuple(sorted(gains.items(), key=lambda pair: -pair[1]))
