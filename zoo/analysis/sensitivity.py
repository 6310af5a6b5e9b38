"""How far a scenario's status moves: in its refits, and with each prior weakened."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from zoo.analysis.advice.status import LastStatus, crossed
from zoo.analysis.checklist.outcomes import ON_FLOOR
from zoo.analysis.diagnostics.convergence import pareto_in_words
from zoo.analysis.power_scaling import SENSITIVE
from zoo.analysis.results import CONVERGED, Fit, Results, Scenario
from zoo.spec.roles import STATUS, YIELD

AS_FITTED, REFIT, POWER_SCALING = "as fitted", "refit", "power-scaling"
LEFT_OUT, UNRELIABLE = "left out", "unreliable"
NO_STATUS = LastStatus([math.nan] * 3, [math.nan] * 3)
COLUMNS = [
    "scenario", "stock", "method", "alternative", "status", "year",
    *(f"{name}{end}" for name in STATUS for end in ("", "_lower", "_upper")),
    "p_overfished", "p_overfishing", YIELD, "crosses", "sensitivity", "pareto_k", "note",
]  # fmt: skip


@dataclass(frozen=True)
class Outcome:
    """One stock's status under one alternative."""

    method: str
    alternative: str
    state: str  # its fit's status, or else why it has no figures
    status: LastStatus = NO_STATUS
    MSY: float = math.nan
    crosses: tuple[str, ...] = ()  # the halves of the status whose median passes 1
    sensitivity: float = math.nan
    pareto_k: float = math.nan
    note: str = ""

    @property
    def label(self) -> str:
        return ": ".join(filter(None, [self.status.stock, self.alternative or self.method]))


def outcomes_of(results: Results, scenario: Scenario) -> list[Outcome]:
    """For each stock: the scenario itself, and then each alternative. Empty if there is none."""
    found = []
    for base in [] if scenario.is_check else results.statuses(scenario):
        fit = results.main_fit(scenario)
        others = [*_refits(results, scenario, base), *_scalings(fit, base)]
        found += [Outcome(AS_FITTED, "", fit.status, base, _msy(fit, base.stock))] * bool(others)
        found += [replace(each, crosses=crossed(base, each.status)) for each in others]
    return found


def _refits(results: Results, scenario: Scenario, base: LastStatus) -> Iterator[Outcome]:
    nothing = replace(NO_STATUS, stock=base.stock)
    for refit in results.refits(scenario):
        (fit,) = results.of(refit)
        status = next((s for s in results.statuses(refit) if s.stock == base.stock), nothing)
        note = fit.failure or "; ".join(fit.diagnosis.faults) or ON_FLOOR * fit.may_have_collapsed
        msy = _msy(fit, base.stock)
        yield Outcome(REFIT, refit.alternative, fit.status, status, msy, note=note)
    for alternative, why in scenario.left_out.items():
        yield Outcome(REFIT, alternative, LEFT_OUT, nothing, note=why)


def _scalings(fit: Fit, base: LastStatus) -> Iterator[Outcome]:
    for each in fit.checks.scaled_priors or ():
        status = next((s for s in each.statuses if s.stock == base.stock), None)
        uneven = f"its weights are too uneven: Pareto's k is {pareto_in_words(each.pareto_k)}"
        yield Outcome(
            POWER_SCALING,
            f"prior on {each.prior} weakened",
            fit.status if status else UNRELIABLE,
            status or replace(NO_STATUS, stock=base.stock),
            math.nan if each.MSY is None else each.MSY,
            sensitivity=each.status_sensitivity.get(base.stock, math.nan),
            pareto_k=each.pareto_k,
            note="" if status else uneven,
        )


def _msy(fit: Fit, stock: str = "") -> float:
    """A fit's median MSY, if it has just one for this stock."""
    fit = fit.for_stock(stock)
    has_one = YIELD in fit.posterior and fit.posterior[YIELD].values.shape[-1] == 1
    return float(fit.rows(YIELD)["median"].item()) if has_one else math.nan


def rests_on(fit: Fit, quantity: str) -> list[str] | None:
    """The priors to whose power-scaling a quantity is sensitive. None if that is not known."""
    if (scaled := fit.checks.scaled_priors) is None:
        return None
    found = {each.prior: each.sensitivity.get(quantity, math.nan) for each in scaled}
    if any(map(math.isnan, found.values())):
        return None
    return [prior for prior, value in found.items() if value > SENSITIVE]


def moving_msy(results: Results, scenario: Scenario) -> list[str]:
    """The alternatives whose refit converged, and put MSY outside the scenario's own interval."""
    if math.isnan(_msy(fit := results.main_fit(scenario))):
        return []
    lower, upper = fit.rows(YIELD).iloc[0][["lower", "upper"]]
    return [
        each.alternative
        for each in results.refits(scenario)
        for refit in results.of(each)
        if refit.status == CONVERGED and not lower <= _msy(refit) <= upper
    ]


def table(results: Results) -> pd.DataFrame:
    """The table of sensitivity.csv."""
    rows = [
        [
            *(scenario.name, last.stock, each.method, each.alternative, each.state, last.year),
            *(*last.B_Bmsy, *last.F_Fmsy, last.p_overfished, last.p_overfishing, each.MSY),
            *("; ".join(each.crosses), each.sensitivity, each.pareto_k, each.note),
        ]
        for scenario in results.scenarios
        for each in outcomes_of(results, scenario)
        for last in [each.status]
    ]
    years = pd.Series([row[COLUMNS.index("year")] for row in rows], dtype=object)
    return pd.DataFrame(rows, columns=COLUMNS).assign(year=years)
