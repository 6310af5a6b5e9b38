"""What a run found: the records that tables and the report are made from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from zoo.analysis import warnings
from zoo.analysis.agreement import Agreement, Sample, compare
from zoo.analysis.convergence import Diagnosis
from zoo.analysis.criteria import Criterion
from zoo.analysis.levels import CatchLevel
from zoo.analysis.variables import DEFAULT_LEVEL, Variable
from zoo.analysis.warnings import Caveat
from zoo.spec.roles import has_status

CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"


@dataclass
class Fit:
    """One backend's result for one scenario.

    `method` is "hmc" or "mcmc" for chains, "importance" or "mixture" for independent draws, and
    "optimum" for a point estimate. `groups` are those of its netCDF file.
    """

    scenario: str
    backend: str
    method: str
    engine: str = ""
    failure: str = ""
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    attempts: list[dict[str, Any]] = field(default_factory=list)
    build_seconds: float | None = None
    sample_seconds: float | None = None
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    criteria: dict[str, Criterion] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, dict[str, Variable]] = field(default_factory=dict)
    fingerprint: str = ""
    warnings: list[Caveat] = field(default_factory=list)  # of the posterior that it found
    interval: float = DEFAULT_LEVEL  # of its bands, and of its summary's `lower` and `upper`

    @property
    def status(self) -> str:
        return FAILED if self.failure else NOT_CONVERGED if self.diagnosis.faults else CONVERGED

    @property
    def message(self) -> str:
        return self.failure or "; ".join([*self.diagnosis.faults, *self.diagnosis.remarks])

    @property
    def all_warnings(self) -> list[Caveat]:
        return [*self.warnings, *warnings.of_attempts(self.backend, self.attempts)]

    @property
    def posterior(self) -> dict[str, Variable]:
        return self.groups.get("posterior", {})

    @property
    def projection(self) -> dict[str, Variable]:
        """Empty too for a mixture of fits that were projected over different years."""
        group = self.groups.get("projection", {})
        return group if has_status(group) else {}

    @property
    def has_chains(self) -> bool:
        return self.method in ("hmc", "mcmc") and not self.failure

    @property
    def has_draws(self) -> bool:
        return self.method != "optimum" and not self.failure

    @property
    def independent_ess(self) -> float | None:
        return None if self.has_chains else self.diagnosis.figures.get("min_ess_bulk")

    @property
    def ess_per_second(self) -> float | None:
        ess = self.diagnosis.figures.get("min_ess_bulk")
        return ess / self.sample_seconds if ess is not None and self.sample_seconds else None

    def rows(self, name: str) -> pd.DataFrame:
        """The summary of one variable's entries."""
        return self._by_variable.loc[self.posterior[name].entry_names(name)]

    @cached_property
    def _by_variable(self) -> pd.DataFrame:
        return self.summary.set_index("variable")


@dataclass
class Scenario:
    name: str
    model: str = ""
    stem: str = ""  # of its files
    settings: dict[str, Any] = field(default_factory=dict)
    observations: str = ""  # a checksum: criteria compare only where it is the same
    has_latent_states: bool = False
    parameters: list[str] = field(default_factory=list)
    equations: list[dict[str, str]] = field(default_factory=list)
    programs: dict[str, str] = field(default_factory=dict)  # by backend: the file in programs/
    charts: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    peel_of: str = ""
    average_of: list[str] = field(default_factory=list)
    levels: list[CatchLevel] = field(default_factory=list)


@dataclass(frozen=True)
class Pair:
    a: Fit
    b: Fit
    agreement: Agreement


@dataclass
class Results:
    title: str
    data: dict[str, Any]
    scenarios: list[Scenario]
    fits: list[Fit]
    programs: dict[str, str] = field(default_factory=dict)  # texts, by file name
    versions: dict[str, str] = field(default_factory=dict)
    weights: list[dict[str, Any]] = field(default_factory=list)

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
        """The fits that speak for a scenario: those that converged, or all if no sampler did."""
        fits = self.finished(scenario)
        sound = [fit for fit in fits if fit.status == CONVERGED]
        return sound if any(fit.has_draws for fit in sound) else fits

    def lead(self, scenario: Scenario) -> Fit:
        """The fit that stands for a scenario: the first that converged, with draws if any has."""
        fits = self.finished(scenario)
        return min(fits, key=lambda fit: (not fit.has_draws, fit.status != CONVERGED))

    def warnings(self, scenario: Scenario) -> list[Caveat]:
        """Its fits share a posterior, so one speaks for all, but any may have met another mode."""
        if scenario.average_of:
            members = [each for each in self.scenarios if each.name in scenario.average_of]
            return [
                Caveat(found.kind, f"In its member {member.name}: {found.message}")
                for member in members
                for found in self.warnings(member)
                if found.kind in warnings.QUALIFYING
            ]
        fits = self.finished(scenario)
        found = list(self.lead(scenario).warnings) if fits else []
        if all(each.kind != warnings.OTHER_MODE for each in found):
            found += [w for fit in fits for w in fit.warnings if w.kind == warnings.OTHER_MODE][:1]
        found += [each for fit in fits for each in warnings.of_attempts(fit.backend, fit.attempts)]
        return found + warnings.of_data([] if scenario.peel_of else self.data.get("notes", []))

    @cached_property
    def pairs(self) -> list[Pair]:
        """An average has none: its weights carry an error that its draws do not show."""
        return [
            pair for each in self.scenarios if not each.average_of for pair in self._pairs(each)
        ]

    def _pairs(self, scenario: Scenario) -> Iterator[Pair]:
        fits = [fit for fit in self.of(scenario) if fit.method != "optimum"]
        samples = {
            fit.backend: Sample.of(fit.posterior, fit.status == CONVERGED, fit.independent_ess)
            for fit in fits
            if not fit.failure
        }
        for a, b in combinations(fits, 2):
            if failed := [fit.backend for fit in (a, b) if fit.failure]:
                yield Pair(a, b, Agreement("undecided", f"{' and '.join(failed)} failed"))
            else:
                yield Pair(
                    a, b, compare(samples[a.backend], samples[b.backend], (a.backend, b.backend))
                )
