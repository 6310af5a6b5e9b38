"""How the model meets its observations: fitted values, predictive intervals and process errors.

The records hold plain lists, since they are saved as JSON with the fit.
"""

import zlib
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from zoo.analysis.variables import Band, band
from zoo.spec.axes import Axis
from zoo.spec.discrete import Discrete
from zoo.spec.distributions import Multinomial
from zoo.spec.evaluate import Values, arguments, value_of
from zoo.spec.likelihood import Pointwise, can_simulate
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Array, Observation, Process, Spec

PREDICTIVE_LEVEL = 0.95
HUGE = 1e300
REPLICATES = 1000  # from one estimate, where only a simulator knows the data's distribution


@dataclass(frozen=True)
class Positions:
    """Where each entry of a vector goes in a figure: its year, and the series that it is in."""

    years: list[float]
    series: list[str]

    def by_series(self) -> dict[str, Array]:
        """The entries of each series, as indices."""
        series = np.array(self.series)
        return {name: np.flatnonzero(series == name) for name in dict.fromkeys(self.series)}


@dataclass(frozen=True)
class Predictions(Positions):
    """An observed vector, with bands of its fitted values and of replicated data."""

    name: str
    about: str
    observed: list[float]
    fitted: Band
    predicted: Band
    scores: list[float] = field(default_factory=list)  # quantile residuals, where they are used

    @property
    def title(self) -> str:
        return self.about or self.name

    @property
    def differences(self) -> Array:
        """Observed minus the median fitted value."""
        return np.asarray(np.subtract(self.observed, self.fitted[1]))

    @property
    def residuals(self) -> Array:
        """What is drawn and tested: each is as likely above 0 as below, if the model is right."""
        return np.array(self.scores) if self.scores else self.differences


@dataclass(frozen=True)
class ProcessErrors(Positions):
    """The band of one latent state's process error at each step."""

    name: str
    about: str
    band: Band


@dataclass(frozen=True)
class Forecast:
    """A retrospective peel's median prediction for the year after its last, by series."""

    year: float
    values: dict[str, float]
    earlier: dict[str, float] = field(default_factory=dict)  # the year of a stock that ends sooner

    def year_of(self, series: str) -> float:
        return self.earlier.get(series, self.year)


def positions(axis: Axis | None) -> Positions:
    """Place an axis's entries along time or, with none, along a last axis of numbers."""
    labels = axis.labels if axis else ("",)
    parts = [str(label).rpartition(",") for label in labels]
    if not (axis and axis.years) and all(last.isdecimal() for *_, last in parts):
        return Positions([int(each[2]) for each in parts], [each[0] for each in parts])
    return Positions(
        list((axis and axis.years) or range(1, len(labels) + 1)),
        list((axis and axis.series) or [""] * len(labels)),
    )


def fitted_values(observation: Observation, values: Values, draws: int) -> Array:
    """The fitted values as (draw, entry): the median of the observations' distribution.

    For counts it is the mean. For a likelihood of the user's own it is the median of new data.
    """
    law, shape = observation.law, (draws, values[observation.name].shape[-1])
    args = arguments(law, observation.value.axes, values)
    if isinstance(law, Multinomial):
        expected = law.expected(values[observation.name], args[0], observation.value.axes)
        return np.broadcast_to(expected, shape)
    if isinstance(law, Discrete):
        return np.broadcast_to(law.mean(args), shape)
    if isinstance(law, Pointwise):
        return np.broadcast_to(np.median(_simulated(observation, values, draws), axis=0), shape)
    return np.broadcast_to(args[0] if law.family == "normal" else law.quantile(0.5, args), shape)


def _simulated(observation: Observation, values: Values, draws: int) -> Array:
    law, size = observation.law, values[observation.name].shape[-1]
    args = arguments(law, observation.value.axes, values)
    return law.draw(args, (draws if draws > 1 else REPLICATES, size), np.random.default_rng(0))  # type: ignore[no-any-return]


def quantile_residuals(observation: Observation, values: Values, draws: int) -> Array:
    """Dunn and Smyth's (1996) normal score of each point in its predictive distribution.

    A count covers a range of scores, in which its own is random. That choice follows from the data
    alone, so every backend makes the same one. Empty for a law whose differences serve as well.
    """
    law, observed = observation.law, values[observation.name]
    if isinstance(law, Discrete):
        args = arguments(law, observation.value.axes, values)
        ends = law.probability(observed, args), np.exp(law.log_density(observed, args))
        upto, at = (np.nanmean(np.atleast_2d(each), axis=0) for each in ends)
    elif isinstance(law, Pointwise):  # the point's rank, as one more among the simulated ones
        new = _simulated(observation, values, draws)
        ties = new <= observed, new == observed
        upto, at = ((each.sum(axis=0) + 1) / (len(new) + 1) for each in ties)
    else:
        return np.zeros(0)
    shares = np.random.default_rng(zlib.crc32(observed.tobytes())).random(observed.shape)
    return np.asarray(ndtri(np.clip(upto - shares * at, 1e-15, 1 - 1e-15)))


def unchecked(model: Spec) -> list[str]:
    """A note for each observed vector that the predictive checks must leave out."""
    return [
        f"{each.name} has a likelihood with no simulator, so there is no figure of its fit, and"
        " it has no residuals, runs test or predictive check. Give pointwise() a simulator for"
        " those. WAIC and LOO need none."
        for each in model.of(Observation)
        if not can_simulate(each.law)
    ]


def predictions(
    model: Spec, values: Values, draws: int, rng: np.random.Generator, prior: bool = False
) -> list[Predictions]:
    """The predictive check of each observed vector, from posterior or from prior draws."""
    new, finite = replicate(model, values, draws, rng), _at_the_extremes if prior else np.asarray
    return [
        Predictions(
            **vars(positions(each.value.axis)),
            name=each.name,
            about=each.about,
            observed=values[each.name].tolist(),
            fitted=band(finite(fitted_values(each, values, draws))),
            predicted=band(finite(new[each.name]), PREDICTIVE_LEVEL),
            scores=[] if prior else quantile_residuals(each, values, draws).tolist(),
        )
        for each in model.of(Observation)
        if can_simulate(each.law)
    ]


def _at_the_extremes(draws: Array) -> Array:
    """A vague prior's draws, with those that overflowed to no number put half on either side."""
    sides = np.where(np.arange(len(draws))[:, None] % 2, HUGE, -HUGE)
    return np.where(np.isnan(draws), sides, np.clip(draws, -HUGE, HUGE))


def process_errors(model: Spec, values: Values, level: float) -> list[ProcessErrors]:
    """For each latent state, how far it lies from where its deterministic step would put it."""
    found = []
    for process in model.of(Process):
        if process.noise is None or process.sketch or process.states[0].axis != process.axis:
            continue
        at = positions(process.axis)
        # Where several series lie end to end, the step from one into the next is no error.
        within = [n for n in range(len(at.series) - 1) if at.series[n] == at.series[n + 1]]
        years, series = [at.years[n + 1] for n in within], [at.series[n + 1] for n in within]
        for state, step in zip(process.states, process.steps, strict=True):
            errors = values[state.name][:, 1:] - value_of(step, values)[..., :-1]
            bands = band(errors[:, within], level)
            found.append(ProcessErrors(years, series, state.name, process.about, bands))
    return found


def forecast(
    model: Spec, ahead: Spec, given: Values, draws: int, rng: np.random.Generator
) -> Forecast | None:
    """Predict the first vector that is checked, in the year that `ahead` adds to `model`."""
    checked = [n for n, each in enumerate(ahead.of(Observation)) if can_simulate(each.law)]
    if not checked:
        return None
    observation = ahead.of(Observation)[checked[0]]
    medians = np.median(
        fitted_values(observation, simulate(ahead, rng, draws, given), draws), axis=0
    )
    at = positions(observation.value.axis)
    fitted = positions(model.of(Observation)[checked[0]].value.axis)
    ends = {name: np.take(fitted.years, rows).max() for name, rows in fitted.by_series().items()}
    points = zip(at.series, at.years, medians.tolist(), strict=True)
    new = [each for each in points if each[1] > ends.get(each[0], max(fitted.years))]
    return Forecast(
        last := max(at.years),
        {name: median for name, _, median in new},
        {name: year for name, year, _ in new if year < last},
    )
