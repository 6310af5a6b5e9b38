"""Whether the data contradict a prior, and whose."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from zoo.analysis.prior import penalties
from zoo.analysis.variables import Variable
from zoo.analysis.warnings.caveats import PRIOR_CONFLICT, Caveat, Remedy, rounded
from zoo.analysis.warnings.refit import Refitter
from zoo.analysis.warnings.start_depletion import first_depletion
from zoo.analysis.warnings.widening import (
    LARGEST_DEPLETION,
    WIDE_SD,
    depletion_parameters,
    free_depletion,
    wider_prior,
)
from zoo.spec.distributions import Distribution, lognormal, uniform
from zoo.spec.evaluate import Values, arguments, log_terms, value_of
from zoo.spec.statements import Array, Parameter, Process, Spec

LARGEST_SCORE = 2.6  # for a few parameters; with more than these, it rises to keep the same rate
FEW_PARAMETERS = 6
LEAST_VARIANCE = 0.25  # of a score's mean: less than this is lost in Monte Carlo error
LEAST_SENSITIVITY = 0.1  # posterior sds that the mean moves for each unit of the prior's log power
PILED = 0.05  # a posterior presses on a bound if 1% of it is this much nearer than its median is
VAGUE = 1e8  # a prior whose 80% interval spans this factor has no tail to speak of
TIGHT_SD = 0.35  # of a prior, on the log scale
LARGEST_LOG_FACTOR = 1.0
MOST_NAMED = 4


@dataclass(frozen=True)
class Finding:
    """One sign that the data contradict a prior, with its size and its words."""

    name: str
    size: float  # a score, or a log Bayes factor
    text: str
    at_bound: bool = False
    wider: dict[str, Any] = field(default_factory=dict)  # by key: the prior to try in its place


@dataclass(frozen=True)
class Conflict:
    """The evidence on whether the data contradict the priors."""

    shifts: list[Finding]  # of a posterior within its prior
    widenings: list[Finding]  # of a tight prior
    tight: list[str]  # the parameters that have little room to move
    suspects: dict[str, Any]  # wider priors for those of them that no refit has cleared

    @property
    def largest_score(self) -> float:
        return max((each.size for each in self.shifts), default=0.0)

    @property
    def largest_log_factor(self) -> float:
        return max((each.size for each in self.widenings), default=np.nan)

    def warnings(self) -> list[Caveat]:
        share = min(FEW_PARAMETERS / max(len(self.shifts), 1), 1)
        limit = -ndtri(ndtr(-LARGEST_SCORE) * share)
        widened = [each for each in self.widenings if each.size > LARGEST_LOG_FACTOR]
        shifted = [
            each
            for each in sorted(self.shifts, key=lambda each: -each.size)
            if each.size > limit and all(each.name != other.name for other in widened)
        ]
        if not (found := [*widened, *shifted][:MOST_NAMED]):
            return []
        text = "; ".join(each.text for each in found)
        others = [name for name in self.tight if all(name != each.name for each in found)]
        priors = {key: prior for each in found for key, prior in each.wider.items()}
        if others and not widened:
            priors = self.suspects | priors
            text += f". That may make up for the little room left to {', '.join(others)}"
        advice = "Check the data and the priors' units, then " + (
            "widen those priors and see whether the answer holds."
            if priors
            else "ask whether the model and what it assumes suit this stock."
        )
        message = f"The data and the priors conflict: {text}. {advice}"
        return [Caveat(PRIOR_CONFLICT, message, Remedy(priors) if priors else None)]


def examine_priors(model: Spec, values: Values, refits: Refitter) -> Conflict:
    """The evidence for a conflict between priors and data. `values` hold the posterior's draws."""
    with np.errstate(all="ignore"):
        parameters = [each for each in model.of(Parameter) if not each.latent]
        shifts = [found for each in parameters for found in _shifts(model, each, values)]
        shifts += [*_derived_shifts(model, values), *_error_shifts(model, values)]
        tight = dict(_tight_priors(model, values))
    widenings = []
    suspects: dict[str, Any] = {}
    for name, prior in tight.items():
        if refit := refits.with_prior(name, prior):
            key, held, free = _prior_key(model, name), values[name], np.median(refit.values[name])
            text = (
                f"{key} is held near {rounded(np.median(held))}, but with a wide prior it would be"
                f" near {rounded(free)}, and fit the data better"
            )
            wider = wider_prior(model, name, reaching=float(free))
            widenings.append(Finding(key, refit.log_factor, text, wider=wider))
        else:
            suspects |= wider_prior(model, name)
    bounded = [each for each in shifts if each.at_bound]
    suspects |= {key: prior for each in bounded for key, prior in each.wider.items()}
    named = [*(_prior_key(model, name) for name in tight), *(each.name for each in bounded)]
    return Conflict(shifts, widenings, list(dict.fromkeys(named)), suspects)


def _prior_key(model: Spec, name: str) -> str:
    """The key that a parameter's prior is written under."""
    key = model.prior_keys.get(name, name)
    return f"{key} squared" if name.endswith("_sq") and not key.endswith("_sq") else key


def _score(scores: Array) -> float:
    """How far draws that are standard normal under the prior have moved, in sds of that move.

    In a normal model their mean has variance 1 less their own, so this is Box's (1980) check.
    """
    spread = np.sqrt(max(1 - scores.var(), LEAST_VARIANCE))
    return float(np.nan_to_num(abs(scores.mean()) / spread))


def _shifts(model: Spec, parameter: Parameter, values: Values) -> Iterator[Finding]:
    if (prior := parameter.prior) is None:
        return
    draws, args = values[parameter.ref.name], arguments(prior, parameter.ref.axes, values)
    scores = ndtri(np.clip(prior.probability(draws, args), 1e-15, 1 - 1e-15))
    densities = log_terms(parameter, values)
    ends = [
        np.median(np.broadcast_to(prior.quantile(level, args), draws.shape), axis=0)
        for level in (0.1, 0.9)
    ]
    called = _prior_key(model, parameter.ref.name)
    is_depletion = parameter.ref.name in depletion_parameters(model)
    for n, name in enumerate(Variable(draws, parameter.ref.axis).entry_names(called)):
        own, score = draws[:, n], _score(scores[:, n])
        bound = _pressed_bound(parameter, own)
        if is_depletion and bound == 1:  # an unfished stock is no limit of the prior's making
            yield Finding(called, 0.0, "")
            continue
        if bound is not None:
            text = f"{name} presses on its prior's bound of {rounded(bound)}"
        else:
            text = (
                f"{name} is near {rounded(np.median(own))}, where its prior has 80% from"
                f" {rounded(ends[0][n])} to {rounded(ends[1][n])}"
            )
        is_wide = 0 < VAGUE * ends[0][n] < ends[1][n]
        is_vague = is_wide or _sensitivity(own, densities[:, n]) < LEAST_SENSITIVITY
        size = 0.0 if is_vague and bound is None else score
        at_bound, middle = bound is not None and score > 1, float(np.median(own))
        is_notable = at_bound or size > LARGEST_SCORE
        wider = wider_prior(model, parameter.ref.name, n, middle) if is_notable else {}
        yield Finding(called, size, text, at_bound, wider)


def _pressed_bound(parameter: Parameter, draws: Array) -> float | None:
    """A bound of the prior's own making, with the posterior piled up against it."""
    bounds = [bound for bound in parameter.bounds if bound not in parameter.domain]
    for bound in bounds:
        nearest, median = np.quantile(abs(draws - bound), [0.01, 0.5])
        if nearest < PILED * median:
            return bound
    return None


def _sensitivity(draws: Array, log_prior: Array) -> float:
    """The mean's sensitivity to power-scaling the prior (Kallioinen et al. 2024).

    A vague prior may have the posterior far in its tail and do no harm. It is then flat, on the
    parameter's own scale or on that of its log, and the lesser sensitivity is next to none.
    """
    scales = [(draws, log_prior)]
    if draws.min() > 0:
        scales.append((np.log(draws), log_prior + np.log(draws)))
    return min(float(abs(np.cov(x, density)[0, 1]) / x.std()) for x, density in scales)


def _derived_shifts(model: Spec, values: Values) -> Iterator[Finding]:
    """How far the posterior misses each prior on a derived quantity.

    The rest of the prior bears on these too, so the shift is left in the prior's own sds.
    """
    for each in penalties(model):
        if each.law and each.value.axis is None:
            args = [value_of(arg, values) for arg in each.law.args]
            shares = each.law.probability(value_of(each.value, values), args)
            score = float(abs(ndtri(np.clip(shares, 1e-15, 1 - 1e-15)).mean()))
            text = f"the {each.about or 'prior'} {each.name} is missed by {score:.1f} of its sds"
            yield Finding(each.name, score, text)


def _error_shifts(model: Spec, values: Values) -> Iterator[Finding]:
    """How far each state's process errors lie to one side of 0.

    Independent errors sum to about 0, unless they make up for what the parameters cannot do.
    """
    for process in model.of(Process):
        noise = process.noise
        if not noise or process.sketch or not process.is_plain or len(noise.parts) > len(noise.sds):
            continue
        for state, step, sd in zip(process.states, process.steps, noise.sds, strict=False):
            if sd.axis is None:
                errors = values[state.name][:, 1:] - value_of(step, values)[..., :-1]
                sums = (errors / value_of(sd, values)).sum(axis=-1) / np.sqrt(errors.shape[-1])
                side = "above" if errors.mean() > 0 else "below"
                text = (
                    f"the process errors of {process.about or state.name} lie {side} 0 throughout,"
                    f" by {rounded(abs(errors.mean()), 2)} a step"
                )
                yield Finding(state.name, _score(sums), text)


def _tight_priors(model: Spec, values: Values) -> Iterator[tuple[str, Distribution]]:
    """Each positive scalar that is fixed or nearly so, and a wide prior with the same centre."""
    data, start, depletions = model.data, first_depletion(model), depletion_parameters(model)

    def wide(name: str, centre: float) -> Distribution:
        if name in depletions and centre <= LARGEST_DEPLETION:
            ends = free_depletion(centre)
            return uniform(ends["lower"], ends["upper"])
        return lognormal(centre, WIDE_SD)

    for name in model.prior_keys:
        if name != start and name in data and data[name].size == 1 and data[name][0] > 0:
            yield name, wide(name, float(data[name][0]))
    for each in model.of(Parameter):
        if each.prior and each.size == 1:
            args = [value_of(arg, values) for arg in each.prior.args]
            low, centre, high = (np.median(each.prior.quantile(p, args)) for p in (0.1, 0.5, 0.9))
            if each.domain[0] == 0 and low > 0 and np.log(high / low) < 2 * ndtri(0.9) * TIGHT_SD:
                yield each.ref.name, wide(each.ref.name, float(centre)).truncated(*each.domain)
