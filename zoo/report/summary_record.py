"""What the two-page summary knows of one stock. An estimate not to be quoted never enters it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zoo.analysis.advice.status import or_collapsed
from zoo.analysis.catches import Catches
from zoo.analysis.checklist.outcomes import Check
from zoo.analysis.checks.predictive import Predictions, positions
from zoo.analysis.grades import DO_NOT_QUOTE, GradedStatus, graded_in
from zoo.analysis.results import CONVERGED, Results, Scenario
from zoo.analysis.stocks import of_stock, owner, stocks_of
from zoo.analysis.variables import Variables, band
from zoo.report.figures.summary import History, Observed
from zoo.report.notation import Notation
from zoo.spec.roles import STATUS, YIELD
from zoo.spec.statements import Array

HUGE = 1e12  # stands for a collapsed stock's infinite F, between two of which is no quantile


@dataclass(frozen=True)
class StockSummary:
    """One stock under the scenario that the summary shows."""

    name: str  # empty where the model has one stock
    scenario: Scenario
    graded: GradedStatus | None
    has_converged: bool
    checks: list[Check]
    catches: Catches | None
    observed: list[Observed]
    others: list[tuple[str, GradedStatus | None]]  # by scenario, the least like this one first
    history: History | None = None
    sustainable: list[float] | None = None  # MSY's lower end, median and upper end

    @property
    def is_quotable(self) -> bool:
        return self.graded is not None and self.graded.grade != DO_NOT_QUOTE

    @property
    def has_risks(self) -> bool:
        return self.graded is not None and self.graded.status.p_overfished >= 0


def summaries(results: Results) -> list[StockSummary]:
    """A record for each stock, under the first average or else the first scenario.

    A better grade does not win a scenario the place, since that would hide the doubt.
    """
    scenarios = [each for each in results.scenarios if not each.is_check]
    statuses = {each.name: graded_in(results, each) for each in scenarios}
    shown = next((s for s in scenarios if s.average_of and statuses[s.name]), scenarios[0])
    if not any(statuses.values()) and not shown.model:
        return []
    own: Sequence[GradedStatus | None] = statuses.pop(shown.name) or [None]
    return [_summary(results, shown, each, statuses) for each in own]


def _summary(
    results: Results,
    scenario: Scenario,
    graded: GradedStatus | None,
    rest: dict[str, list[GradedStatus]],
) -> StockSummary:
    stock, fits = graded.status.stock if graded else "", results.quoted(scenario)
    converged = bool(fits) and results.main_fit(scenario).status == CONVERGED
    is_quotable = graded is not None and graded.grade != DO_NOT_QUOTE
    others = [
        (name, next((each for each in found if each.status.stock == stock), None))
        for name, found in rest.items()
    ]
    catches = scenario.for_stock(stock).catches
    history = sustainable = None
    if is_quotable:
        sampled = [fit for fit in fits if fit.has_draws] or [results.main_fit(scenario)]
        posteriors = [
            of_stock(f.posterior, stock) for f in sampled if stock in stocks_of(f.posterior)
        ]
        history = _history(posteriors, results.interval)
        if catches and not catches.in_numbers:
            sustainable = _yield(posteriors, results.interval)
        others.sort(key=lambda pair: -_gap(pair[1], graded))
    return StockSummary(
        stock,
        scenario,
        graded,
        converged,
        graded.checks if graded else results.checks(scenario),
        catches,
        _observed(results, scenario, stock, is_quotable if graded else converged),
        others,
        history,
        sustainable,
    )


def _gap(a: GradedStatus | None, b: GradedStatus | None) -> float:
    """The larger difference in a probability of the status, or -1 if there is none to quote."""
    if not (a and b) or a.grade == DO_NOT_QUOTE:
        return -1
    x, y = (np.array([each.status.p_overfished, each.status.p_overfishing]) for each in (a, b))
    return float(np.nan_to_num(np.abs(x - y).max()))


def _history(posteriors: Sequence[Variables], level: float) -> History | None:
    """From all of these posteriors' draws together, in the years that have a whole status."""
    axes = [each[name].axis for each in posteriors for name in STATUS]
    years = sorted(set.intersection(*(set(positions(axis).years) for axis in axes)))
    if not (years and all(axes)):
        return None

    def draws(variables: Variables, name: str) -> Array:
        own = positions(variables[name].axis).years
        found = variables[name].pooled[:, [own.index(year) for year in years]]
        return np.minimum(or_collapsed(name, found), HUGE)

    both = [np.concatenate([draws(each, name) for each in posteriors]) for name in STATUS]
    biomass, fishing = (np.array(band(each, level)) for each in both)
    return History(np.array(years), biomass, fishing, np.array([each[:, -1] for each in both]))


def _yield(posteriors: Sequence[Variables], level: float) -> list[float] | None:
    if not all(YIELD in each and each[YIELD].pooled.shape[1] == 1 for each in posteriors):
        return None
    found = np.ravel(band(np.concatenate([each[YIELD].pooled for each in posteriors]), level))
    return found.tolist() if np.isfinite(found).all() else None


def _observed(results: Results, scenario: Scenario, stock: str, modelled: bool) -> list[Observed]:
    """The indices or, for a model with none, whatever else it observes over time."""
    members = [each for each in results.scenarios if each.name in scenario.average_of]
    sources = [each for each in members or [scenario] if results.finished(each)]
    records = results.main_fit(sources[0]).series if sources else []
    records = [each for each in records if _is_index(each)] or records
    notation, found = Notation.of(results), []
    stocks = [each.stock for each in results.statuses(scenario)] if stock else []
    for record in records:
        back = np.exp if record.name.startswith("log_") else np.asarray
        kind = "index" if _is_index(record) else record.title.removeprefix("the ")
        if back is np.exp:  # it is no log that is drawn
            kind = kind.removeprefix("log_").removeprefix("log ")
        by_series = record.by_series()
        own = {name: rows for name, rows in by_series.items() if owner(name, stocks) in (stock, "")}
        for name, rows in own.items():
            title = kind[:1].upper() + kind[1:] + f": {name}" * bool(name)
            # A member's fit is not the average's.
            expected = back(record.fitted[1])[rows] if modelled and not members else None
            years, values = np.array(record.years)[rows], back(record.observed)[rows]
            found.append(Observed(notation.of_series(title, name), years, values, expected))
    return found


def _is_index(record: Predictions) -> bool:
    return "index" in record.title.lower()
