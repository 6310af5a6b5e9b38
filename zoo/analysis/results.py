"""What a run found: the records that tables and the report are made from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.advice.projection import of_levels
from zoo.analysis.advice.status import LastStatus, statuses_of_draws, statuses_of_estimate
from zoo.analysis.catches import Catches
from zoo.analysis.checklist import failed_checks, outcomes
from zoo.analysis.checklist.outcomes import Check
from zoo.analysis.checks.conditions import Belief
from zoo.analysis.checks.predictive import Forecast, Predictions, ProcessErrors
from zoo.analysis.checks.production import ProductionCurve
from zoo.analysis.criteria.information import Criterion
from zoo.analysis.diagnostics.agreement import Agreement, Sample, compare
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.power_scaling import ScaledPrior
from zoo.analysis.stocks import of_stock
from zoo.analysis.variables import DEFAULT_LEVEL, Variable
from zoo.analysis.warnings import caveats
from zoo.analysis.warnings.caveats import Caveat, Remedy
from zoo.spec.roles import has_status
from zoo.spec.statements import Chart

CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"


@dataclass
class AttemptRecord:
    """One run of a sampler: its settings, when it ran, and what was wrong with its draws."""

    settings: dict[str, Any] = field(default_factory=dict)  # by name, as samplers' options differ
    started: float = 0.0  # seconds since the epoch
    seconds: float = 0.0
    faults: list[str] = field(default_factory=list)
    change: str = ""  # from the attempt before, in words
    set_aside: bool = False  # marked only where the attempt that is reported is not the last


@dataclass
class SamplerDetails:
    """What a sampler or an optimiser tells of its own run. Each is None where it does not apply.

    What bears on the verdict, such as an optimiser's faults, belongs in the `Diagnosis`.
    """

    starts: dict[str, list[list[float]]] | None = None  # by parameter, as (chain, entry)
    initialisation: str | None = None  # how it started, where it chose its own starts
    coordinates: list[str] | None = None  # what was chosen where the model had no guide, in words
    acceptance: dict[str, float] | None = None  # of proposals after warm-up, by block
    node_samplers: dict[str, list[str]] | None = None  # the nodes that each sampler updated
    cut_weights: dict[str, list[float]] | None = None  # which held a cut parameter to its prior
    log_density: float | None = None  # at a joint mode
    log_likelihood: float | None = None  # at its maximum, with the latent states integrated out
    parameters: int | None = None  # how many that maximum is over, for AIC


@dataclass
class Checks:
    """A fit's model checks. They are empty for a model average, and for draws made elsewhere."""

    observations: list[Predictions] = field(default_factory=list)
    prior_observations: list[Predictions] | None = None  # an optimum has no prior
    prior_is_whole: bool = True  # False where priors on derived quantities had to be left out
    process_errors: list[ProcessErrors] = field(default_factory=list)
    production: ProductionCurve | None = None
    forecast: Forecast | None = None
    beliefs: list[Belief] = field(default_factory=list)
    thresholds: dict[str, float] = field(default_factory=dict)  # by discrepancy
    scaled_priors: list[ScaledPrior] | None = None  # None where power-scaling was not done


@dataclass(frozen=True)
class RevisedProgram:
    """A program that a fit made for itself, by a retry or by weighting a cut, and its data."""

    text: str
    data: str  # as JSON


@dataclass
class Fit:
    """One backend's result for one scenario.

    `method` is "hmc" or "mcmc" for chains, "importance", "approximate" or "mixture" for independent
    draws, and "optimum" for a point estimate. `groups` are those of its netCDF file.
    """

    scenario: str
    backend: str
    method: str
    engine: str = ""
    failure: str = ""
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    attempts: list[AttemptRecord] = field(default_factory=list)
    build_seconds: float | None = None
    sample_seconds: float | None = None  # like the next two: all that it needed, but building
    cpu_seconds: float | None = None
    evaluations: int | None = None  # of the density, with or without its gradient
    cores: int | None = None
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    criteria: dict[str, Criterion] = field(default_factory=dict)
    sampler: SamplerDetails = field(default_factory=SamplerDetails)
    checks: Checks = field(default_factory=Checks)
    groups: dict[str, dict[str, Variable]] = field(default_factory=dict)
    fingerprint: str = ""
    warnings: list[Caveat] = field(default_factory=list)  # of the posterior that it found
    interval: float = DEFAULT_LEVEL  # of its bands, and of its summary's `lower` and `upper`
    peak_mb: float | None = None  # the worker's peak memory
    last_statuses: list[LastStatus] = field(default_factory=list)  # a survey's, in place of draws
    program: RevisedProgram | None = None  # where its draws are not from the one that was planned
    remedy: Remedy | None = None  # the settings most likely to make it converge

    @property
    def status(self) -> str:
        return FAILED if self.failure else NOT_CONVERGED if self.diagnosis.faults else CONVERGED

    @property
    def message(self) -> str:
        said = self.failure or "; ".join([*self.diagnosis.faults, *self.diagnosis.remarks])
        return f"{said}. {self.remedy.text}" if self.remedy and self.remedy.text else said

    @property
    def retry_warnings(self) -> list[Caveat]:
        """The warning `retried`, if it took more than one attempt."""
        if len(self.attempts) < 2:
            return []
        first, last = self.attempts[0], self.attempts[-1]
        history = f"the first: {'; '.join(first.faults)}"
        if last.change:
            history += f"; the last {last.change}"
        ending = (
            "None converged, so do not quote it: its message says what to try."
            if last.faults
            else "The last converged, and only its draws are used. This posterior is hard to"
            " sample, so check that another seed or backend agrees."
        )
        message = f"{self.backend} took {len(self.attempts)} attempts ({history}). {ending}"
        return [Caveat(caveats.RETRIED, message)]

    @property
    def precedence(self) -> tuple[bool, ...]:
        """Of a scenario's fits, the one with the least speaks for it."""
        return not self.has_draws, self.status != CONVERGED, self.is_approximation

    @property
    def may_have_collapsed(self) -> bool:
        return any(each.kind == caveats.COLLAPSE for each in self.warnings)

    @property
    def posterior(self) -> dict[str, Variable]:
        return self.groups.get("posterior", {})

    @property
    def projection(self) -> dict[str, Variable]:
        """The projected draws. Empty too for a mixture whose members' years differ."""
        group = self.groups.get("projection", {})
        return group if has_status(group) else {}

    @property
    def has_chains(self) -> bool:
        return self.method in ("hmc", "mcmc") and not self.failure

    @property
    def is_optimum(self) -> bool:
        return self.method == "optimum"

    @property
    def is_approximation(self) -> bool:
        return self.method == "approximate"

    @property
    def has_draws(self) -> bool:
        return not self.is_optimum and not self.failure

    @property
    def independent_ess(self) -> float | None:
        return None if self.has_chains else self.diagnosis.min_ess_bulk

    @property
    def ess_per_second(self) -> float | None:
        # However many draws an approximation gives, they say nothing of the posterior's ESS.
        ess = None if self.is_approximation else self.diagnosis.min_ess_bulk
        return ess / self.sample_seconds if ess is not None and self.sample_seconds else None

    @property
    def reported_attempt(self) -> AttemptRecord:
        """The attempt whose draws these are: the last, unless an earlier one did better."""
        return next(each for each in reversed(self.attempts) if not each.set_aside)

    @property
    def thin(self) -> int | None:
        """How many iterations its chains made for each draw that they kept."""
        is_known = self.attempts and self.has_chains
        return self.reported_attempt.settings.get("thin") if is_known else None

    @property
    def series(self) -> list[Predictions]:
        """Its checks of those observed vectors that run over time."""
        data = self.groups.get("observed_data", {})
        timeless = [name for name, each in data.items() if not (each.axis and each.axis.years)]
        return [each for each in self.checks.observations if each.name not in timeless]

    def for_stock(self, stock: str, levels: Sequence[CatchLevel] = ()) -> "Fit":
        """The fit with only this stock's share of the draws, and of the scenario's `levels`."""
        if not stock:
            return self
        own = [place for place, level in enumerate(levels) if level.stock == stock]
        projection = of_levels(self.projection, own) if own else {}
        cut = {"posterior": of_stock(self.posterior, stock), "projection": projection}
        return replace(self, groups=self.groups | cut)

    def rows(self, name: str) -> pd.DataFrame:
        """The summary of one variable's entries."""
        return self._by_variable.loc[self.posterior[name].entry_names(name)]

    @cached_property
    def _by_variable(self) -> pd.DataFrame:
        return self.summary.set_index("variable")


@dataclass
class Scenario:
    """One model with its settings, as the manifest records it. Each backend fits it once."""

    name: str
    model: str = ""
    stem: str = ""  # of its files
    settings: dict[str, Any] = field(default_factory=dict)
    observations: str = ""  # a checksum: criteria compare only where it is the same
    has_latent_states: bool = False
    parameters: list[str] = field(default_factory=list)
    equations: list[dict[str, str]] = field(default_factory=list)
    programs: dict[str, str] = field(default_factory=dict)  # by backend: the file in programs/
    charts: list[Chart] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    peel_of: str = ""
    average_of: list[str] = field(default_factory=list)
    levels: list[CatchLevel] = field(default_factory=list)
    fingerprint: str = ""  # of its model, data and priors, whatever the parameterisation
    catches: Catches | None = None
    stock_catches: dict[str, Catches] = field(default_factory=dict)  # where the data hold several
    refit_of: str = ""  # the scenario whose sensitivity it tests,
    alternative: str = ""  # and what it changes
    left_out: dict[str, str] = field(default_factory=dict)  # why each has no refit, by alternative

    @property
    def is_check(self) -> bool:
        """Whether it is a peel or a refit, made only to check another scenario."""
        return bool(self.peel_of or self.refit_of)

    @property
    def projected_stocks(self) -> list[str]:
        return list(dict.fromkeys(level.stock for level in self.levels))

    @property
    def has_shared_catch(self) -> bool:
        """Whether several stocks are projected under one catch, which is none's own."""
        return any(self.projected_stocks) and not self.stock_catches

    def for_stock(self, stock: str) -> "Scenario":
        """The scenario with only this stock's catch options, and its catch if it has its own."""
        if not stock:
            return self
        levels = [level for level in self.levels if level.stock == stock]
        return replace(self, levels=levels, catches=self.stock_catches.get(stock))


@dataclass(frozen=True)
class Pair:
    """Two fits of one posterior, and whether they agree."""

    a: Fit
    b: Fit
    agreement: Agreement

    @property
    def crosses_scenarios(self) -> bool:
        return self.a.scenario != self.b.scenario

    @property
    def labels(self) -> tuple[str, str]:
        """The fits' names, with their scenarios where those differ."""
        return _labels(self.a, self.b)


def _labels(a: Fit, b: Fit) -> tuple[str, str]:
    if a.scenario == b.scenario:
        return a.backend, b.backend
    return f"{a.backend} on {a.scenario}", f"{b.backend} on {b.scenario}"


def _pair(a: Fit, b: Fit) -> Pair:
    labels = _labels(a, b)
    if failed := [label for label, fit in zip(labels, (a, b), strict=True) if fit.failure]:
        return Pair(a, b, Agreement("undecided", f"{' and '.join(failed)} failed"))
    x, y = (Sample.of(f.posterior, f.status == CONVERGED, f.independent_ess) for f in (a, b))
    return Pair(a, b, compare(x, y, labels))


@dataclass
class Results:
    """Everything that a comparison found: its scenarios, and their fits."""

    title: str
    data: dict[str, Any]
    scenarios: list[Scenario]
    fits: list[Fit]
    programs: dict[str, str] = field(default_factory=dict)  # texts, by file name
    versions: dict[str, str] = field(default_factory=dict)
    weights: list[dict[str, Any]] = field(default_factory=list)
    traces: list[str] = field(default_factory=list)  # the variables that the user chose to trace

    @property
    def backends(self) -> list[str]:
        return list(dict.fromkeys(fit.backend for fit in self.fits))

    @property
    def interval(self) -> float:
        return next((fit.interval for fit in self.fits if not fit.failure), DEFAULT_LEVEL)

    def of(self, scenario: Scenario) -> list[Fit]:
        return [fit for fit in self.fits if fit.scenario == scenario.name]

    def finished(self, scenario: Scenario) -> list[Fit]:
        return [fit for fit in self.of(scenario) if not fit.failure]

    def quoted(self, scenario: Scenario) -> list[Fit]:
        """The fits that speak for a scenario: those that converged, or all if no sampler did.

        An approximation speaks only where no exact sampler converged.
        """
        fits = self.finished(scenario)
        sound = [fit for fit in fits if fit.status == CONVERGED]
        exact = [fit for fit in sound if not fit.is_approximation]
        return next((each for each in (exact, sound) if any(f.has_draws for f in each)), fits)

    def main_fit(self, scenario: Scenario) -> Fit:
        """The fit that stands for a scenario: the first that converged, with draws if any has.

        An approximation comes after every sampler that converged.
        """
        fits = self.finished(scenario)
        return min(fits, key=lambda fit: fit.precedence)

    def statuses(self, scenario: Scenario) -> list[LastStatus]:
        """The last status of each of a scenario's stocks, from the fits that speak for it."""
        if not (fits := self.quoted(scenario)):
            return []
        main = self.main_fit(scenario)
        if not main.posterior:
            return main.last_statuses
        if main.is_optimum:
            return statuses_of_estimate(main.posterior, main.summary)
        return statuses_of_draws([fit.posterior for fit in fits if fit.has_draws], self.interval)

    def peels(self, scenario: Scenario) -> list[Fit]:
        """A fit for each of a scenario's peels that has one of the same sort as its main fit."""
        peels = [each for each in self.scenarios if each.peel_of == scenario.name]
        fits = [self.main_fit(each) for each in peels if self.finished(each)]
        return [fit for fit in fits if fit.is_optimum == self.main_fit(scenario).is_optimum]

    def refits(self, scenario: Scenario) -> list[Scenario]:
        """The scenarios that test this one's sensitivity. Each has one fit."""
        return [each for each in self.scenarios if each.refit_of == scenario.name]

    def checks(self, scenario: Scenario) -> list[Check]:
        """A scenario's checks, of its main fit. An average and a peel have none of their own."""
        return self._checks.get(scenario.name, [])

    @cached_property
    def _checks(self) -> dict[str, list[Check]]:
        own = [each for each in self.scenarios if not (each.average_of or each.is_check)]
        return {each.name: self._make_checks(each) for each in own if self.finished(each)}

    def _make_checks(self, scenario: Scenario) -> list[Check]:
        fit, statuses = self.main_fit(scenario), self.statuses(scenario)
        stocks = [each.stock for each in statuses]
        found = [*map(outcomes.of_depletion, statuses), *map(outcomes.of_contrast, statuses)]
        if fit.series or ("observed_data" in fit.groups and not fit.checks.observations):
            found += outcomes.of_runs(fit.series, stocks)
        elif statuses:
            found.append(Check(outcomes.RUNS_TEST, note="no fitted series is at hand"))
        if statuses:
            found += outcomes.of_conflict(fit.series, stocks)
        if statuses or self.peels(scenario):
            found += self._retrospective_checks(scenario, stocks)
        for refit in self.refits(scenario):
            is_sound = all(each.status == CONVERGED for each in self.of(refit))
            moved = {each.stock: each for each in self.statuses(refit) if is_sound}
            made = [outcomes.of_refit(refit.alternative, s, moved.get(s.stock)) for s in statuses]
            if any(each.may_have_collapsed for each in self.of(refit)):
                # It may show that the status moves, but cannot show that it holds.
                made = [
                    replace(c, passed=None, note=outcomes.ON_FLOOR) if c.passed else c for c in made
                ]
            found += made
        if fit.status != CONVERGED:
            return [replace(each, note=each.note or outcomes.UNSETTLED) for each in found]
        return found

    def _retrospective_checks(self, scenario: Scenario, stocks: list[str]) -> list[Check]:
        fit, peels = self.main_fit(scenario), self.peels(scenario)
        forecasts = [each.checks.forecast for each in peels if each.checks.forecast]
        found = outcomes.of_rho(fit.posterior, [each.posterior for each in peels])
        found += outcomes.of_mase(fit.checks.observations, forecasts, stocks)
        asked = sum(each.peel_of == scenario.name for each in self.scenarios)
        if not (lost := asked - sum(each.status == CONVERGED for each in peels)):
            return found
        note = f"{lost} of {asked} peels did not converge"
        # What is left may show a fault, but cannot show that there is none.
        return [replace(c, passed=False if c.passed is False else None, note=note) for c in found]

    def warnings(self, scenario: Scenario) -> list[Caveat]:
        """A scenario's warnings.

        Its fits share a posterior, so one speaks for all, but any may have met another mode.
        """
        if scenario.average_of:
            members = [each for each in self.scenarios if each.name in scenario.average_of]
            return [
                Caveat(
                    found.kind, f"In its member {member.name}: {found.message}", None, found.stock
                )
                for member in members
                for found in self.warnings(member)
                if found.kind in caveats.SERIOUS
            ]
        fits = self.finished(scenario)
        found = list(self.main_fit(scenario).warnings) if fits else []
        if all(each.kind != caveats.OTHER_MODE for each in found):
            found += [w for fit in fits for w in fit.warnings if w.kind == caveats.OTHER_MODE][:1]
        found += failed_checks.of_checks(self.checks(scenario))
        found += [each for fit in fits for each in fit.retry_warnings]
        return found + caveats.of_data([] if scenario.is_check else self.data.get("notes", []))

    @cached_property
    def pairs(self) -> list[Pair]:
        """Each pair of a scenario's posteriors, and then pairs across parameterisations.

        An average has none: its weights carry an error that its draws do not show.
        """
        scenarios = [each for each in self.scenarios if not each.average_of]
        within = [fits for each in scenarios for fits in combinations(self._sampled(each), 2)]
        return [_pair(a, b) for a, b in [*within, *self._across_parameterisations()]]

    def _sampled(self, scenario: Scenario) -> list[Fit]:
        return [fit for fit in self.of(scenario) if not fit.is_optimum]

    def _across_parameterisations(self) -> Iterator[tuple[Fit, Fit]]:
        """Each backend's fits of one model in two forms or, with none in common, the main fits."""
        known = [each for each in self.scenarios if each.fingerprint and not each.is_check]
        for both in combinations(known, 2):
            forms = {each.settings.get("parameterisation") for each in both}
            if both[0].fingerprint != both[1].fingerprint or len(forms) == 1:
                continue
            first, second = ([fit for fit in self.of(each) if fit.has_draws] for each in both)
            if first and second:
                alike = [(a, b) for a in first for b in second if a.backend == b.backend]
                yield from alike or [(self.main_fit(both[0]), self.main_fit(both[1]))]
