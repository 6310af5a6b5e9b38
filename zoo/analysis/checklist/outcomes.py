"""The usual checks of an assessment, each as passed, failed or not run.

A check fails at the field's usual limit. Among many, some fail by chance, so a failure `counts`
against the status only where chance does not explain it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.advice.status import LastStatus, crossed
from zoo.analysis.checks import statistics
from zoo.analysis.checks.predictive import Forecast, Predictions, positions
from zoo.analysis.stocks import ONLY_STOCK, of_stock, owner, stocks_of
from zoo.analysis.variables import Variables
from zoo.spec.roles import STATUS, stock_size
from zoo.spec.statements import Array

FINAL_DEPLETION, RUNS_TEST, INDEX_CONFLICT = "final-depletion", "runs-test", "index-conflict"
MOHNS_RHO, MASE, PEAK_FISHING = "mohns-rho", "mase", "peak-fishing"
SENSITIVITY = "sensitivity"
AGAINST_DATA = (RUNS_TEST, INDEX_CONFLICT, MOHNS_RHO, MASE)  # the others ask only of the estimates

LARGEST_DEPLETION = 1.25
# Fishing below this share of Fmsy takes a tenth off a logistic stock, which an index cannot show.
LEAST_PEAK_FISHING = 0.2
RHO_LIMITS = (-0.15, 0.2)  # Hurtado-Ferro et al. 2015, for a long-lived stock
LEVEL = 0.05
LARGEST_DRIFT = 1.5  # the factor by which an index may move against the others
LEAST_SHARED_YEARS = 5
NO_SIMULATOR = "the likelihood has no simulator"
NO_PEELS, MAY_BE_CHANCE = "no peels were fitted", "may be chance"
UNSETTLED = "the fit did not converge"
ON_FLOOR = "the refit favours a stock that has collapsed to its floor"
LEAST_RISK_CHANGE = 0.2  # a status that lies near a reference point crosses it with less


@dataclass(frozen=True)
class CheckKind:
    """What a kind of check is called, what it asks in plain words, and what passes it."""

    title: str
    question: str
    limit: str


KINDS = {
    FINAL_DEPLETION: CheckKind(
        "final B/K",
        "Is the stock's final size believable, beside its size with no fishing?",
        f"at most {LARGEST_DEPLETION}",
    ),
    PEAK_FISHING: CheckKind(
        "highest F/Fmsy",
        "Was the stock ever fished hard enough for the data to show its size?",
        f"at least {LEAST_PEAK_FISHING}",
    ),
    RUNS_TEST: CheckKind(
        "runs test's p-value",
        "Does the model follow the data, with no long spells above or below them?",
        f"at least {LEVEL}",
    ),
    INDEX_CONFLICT: CheckKind(
        "drift between indices",
        "Do the indices show the same trend?",
        f"under {LARGEST_DRIFT}, or within chance",
    ),
    MOHNS_RHO: CheckKind(
        "Mohn's rho",
        "Do the estimates hold steady as years of data are added?",
        f"from {RHO_LIMITS[0]} to {RHO_LIMITS[1]}",
    ),
    MASE: CheckKind(
        "MASE",
        "Does the model predict next year's index better than repeating this year's?",
        "under 1",
    ),
    SENSITIVITY: CheckKind(
        "change in risk",
        "Does the status hold when an assumption is changed?",
        "too small to take a median across 1",
    ),
}


@dataclass(frozen=True)
class Check:
    """One check of one subject, such as an index. `passed` is None if it was not run."""

    kind: str
    subject: str = ""
    value: float = math.nan
    passed: bool | None = None
    counts: bool = False  # it failed, and the grade takes that as evidence
    note: str = ""  # why it was not run, or why its failure does not count
    stock: str = ONLY_STOCK  # among several stocks, this stands for all of them

    @property
    def outcome(self) -> str:
        return {True: "passed", False: "failed", None: "not run"}[self.passed]


def of_depletion(status: LastStatus) -> Check:
    """Whether the stock ends far above its unfished size."""
    check = Check(FINAL_DEPLETION, stock=status.stock)
    if math.isnan(status.depletion):
        return replace(check, note="the model reports no unfished size")
    passed = status.depletion <= LARGEST_DEPLETION
    return replace(check, value=status.depletion, passed=passed, counts=not passed)


def of_contrast(status: LastStatus) -> Check:
    """Whether fishing ever moved the stock. Only its response to the catch shows its size."""
    check = Check(PEAK_FISHING, stock=status.stock)
    if math.isnan(status.peak_fishing):
        return replace(check, note="there is no history of F/Fmsy")
    passed = status.peak_fishing >= LEAST_PEAK_FISHING
    return replace(check, value=status.peak_fishing, passed=passed, counts=not passed)


def of_runs(records: Sequence[Predictions], stocks: Sequence[str]) -> list[Check]:
    """The runs test of each observed series."""
    if not records:
        return [Check(RUNS_TEST, note=NO_SIMULATOR)]
    checks = []
    for record in records:
        for series, rows in record.by_series().items():
            p = statistics.runs_test(record.residuals[rows].tolist())
            named = [record.title] * (len(records) > 1 or not series) + [series] * bool(series)
            check = Check(RUNS_TEST, ": ".join(named), p, stock=owner(series, stocks))
            checks.append(
                _one_sided(check, record.residuals[rows])
                if math.isnan(p)
                else replace(check, passed=p >= LEVEL)
            )
    return _allowing_for_chance(checks, [each.value for each in checks])


def _one_sided(check: Check, residuals: Array) -> Check:
    """Residuals nearly all of one sign leave no runs to count, so their signs are tested."""
    count, rarer = int((residuals != 0).sum()), min((residuals > 0).sum(), (residuals < 0).sum())
    p = 2 * sum(math.comb(count, n) for n in range(rarer + 1)) / 2**count
    if p < LEVEL:
        return replace(check, value=p, passed=False, note="the residuals lie on one side")
    return replace(check, note="too few points")


def of_conflict(records: Sequence[Predictions], stocks: Sequence[str]) -> list[Check]:
    """How far each index drifts from the others. One index has nothing to conflict with."""
    checks, p_values = [], []
    for record in (each for each in records if each.name.startswith("log_")):
        residuals = {
            series: dict(zip(np.take(record.years, rows), record.differences[rows], strict=True))
            for series, rows in record.by_series().items()
        }
        for stock in dict.fromkeys(owner(series, stocks) for series in residuals):
            own = {name: each for name, each in residuals.items() if owner(name, stocks) == stock}
            subjects = {name: name for name in own if len(own) > 2}
            if len(own) == 2:  # each drifts from the other alike
                subjects = {next(iter(own)): " and ".join(own)}
            for name, subject in subjects.items():
                factor, p = _drift_from_others(own, name)
                check = Check(INDEX_CONFLICT, subject, factor, stock=stock)
                p_values.append(p)
                checks.append(
                    replace(check, note=f"under {LEAST_SHARED_YEARS} years with another index")
                    if math.isnan(p)
                    else replace(check, passed=factor < LARGEST_DRIFT or p >= LEVEL)
                )
    return _allowing_for_chance(checks, p_values)


def _drift_from_others(
    residuals: Mapping[str, Mapping[float, float]], name: str
) -> tuple[float, float]:
    """The factor by which a series moves against the others' mean, and its p-value."""
    gaps = {
        year: own - np.mean(others)
        for year, own in residuals[name].items()
        if (others := [each[year] for n, each in residuals.items() if n != name and year in each])
    }
    if len(gaps) < LEAST_SHARED_YEARS:
        return math.nan, math.nan
    rise, p = statistics.drift(np.array(list(gaps)), np.array(list(gaps.values())))
    with np.errstate(over="ignore"):
        return float(np.exp(abs(rise))), p


def of_rho(full: Variables, peels: Sequence[Variables]) -> list[Check]:
    """Mohn's rho of each stock's size, and of each half of its status."""
    if not peels:
        return [Check(MOHNS_RHO, note=NO_PEELS)]
    checks = []
    for stock in stocks_of(full) or [ONLY_STOCK]:
        for name in (each for each in (*stock_size(full), *STATUS) if each in full):
            whole, *parts = (medians_by_year(of_stock(v, stock), name)[1] for v in (full, *peels))
            rho = statistics.mohns_rho(whole, parts)
            check = Check(MOHNS_RHO, name, stock=stock)
            passed = RHO_LIMITS[0] <= rho <= RHO_LIMITS[1]
            checks.append(
                replace(check, value=rho, passed=passed, counts=not passed)
                if math.isfinite(rho)
                else replace(check, note="an estimate is 0, or not finite")
            )
    return checks


def medians_by_year(variables: Variables, name: str) -> tuple[list[float], list[float]]:
    """A series' years, and its median in each."""
    each = variables[name]
    return positions(each.axis).years, np.median(each.pooled, axis=0).tolist()


def hindcasts(
    record: Predictions, forecasts: Sequence[Forecast]
) -> dict[str, tuple[dict[float, float], dict[float, float]]]:
    """For each series: its observations by year, and the peels' predictions of them."""
    return {
        series: (
            {record.years[n]: record.observed[n] for n in rows},
            {f.year_of(series): f.values[series] for f in forecasts if series in f.values},
        )
        for series, rows in record.by_series().items()
    }


def of_mase(
    records: Sequence[Predictions], forecasts: Sequence[Forecast], stocks: Sequence[str]
) -> list[Check]:
    """The MASE of each series of the first observed vector, which is the one that peels predict.

    A few peels often put a sound model's above 1. So a failure counts only where a paired t test
    finds the predictions worse than repeating the last value.
    """
    if not (records and forecasts):
        return [Check(MASE, note=NO_PEELS if records else NO_SIMULATOR)]
    record, checks, p_values = records[0], [], []
    for series, both in hindcasts(record, forecasts).items():
        value, errors = statistics.mase(*both), statistics.forecast_errors(*both).values()
        check = Check(MASE, series or record.title, value, stock=owner(series, stocks))
        p_values.append(statistics.p_of_mean_above_zero(np.array([a - b for a, b in errors])))
        why = "it did not change" if errors else "no point to predict"
        checks.append(
            replace(check, note=why) if math.isnan(value) else replace(check, passed=value < 1)
        )
    return _allowing_for_chance(checks, p_values)


def of_refit(alternative: str, base: LastStatus, refit: LastStatus | None) -> Check:
    """Whether a refit, which is None unless it converged, leaves the status on the same side."""
    check = Check(SENSITIVITY, alternative, stock=base.stock)
    if refit is None:
        return replace(check, note="the refit did not converge")
    changes = {
        STATUS[0]: abs(refit.p_overfished - base.p_overfished),
        STATUS[1]: abs(refit.p_overfishing - base.p_overfishing),
    }
    across = crossed(base, refit)
    counts = any(not changes[name] < LEAST_RISK_CHANGE for name in across)
    note = "the status lay near that reference point" if across and not counts else ""
    return replace(check, value=max(changes.values()), passed=not across, counts=counts, note=note)


def _allowing_for_chance(checks: Sequence[Check], p_values: Sequence[float]) -> list[Check]:
    """The checks, with each failure marked as one that counts, or as one that may be chance."""
    marked = []
    for check, is_real in zip(checks, statistics.beyond_chance(p_values, LEVEL), strict=True):
        if check.passed is False:
            check = replace(check, counts=True) if is_real else replace(check, note=MAY_BE_CHANCE)
        marked.append(check)
    return marked
