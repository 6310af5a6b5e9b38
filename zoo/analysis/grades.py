"""Whether a status may be quoted: its grade, the reasons for that, and what to do next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from zoo.analysis.advice.status import LastStatus, statuses_of_draws
from zoo.analysis.checklist import outcomes
from zoo.analysis.checklist.outcomes import Check
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.results import CONVERGED, Pair, Results, Scenario
from zoo.analysis.warnings import caveats
from zoo.analysis.warnings.caveats import Remedy
from zoo.analysis.warnings.collapse import REAL_SHARE

SOUND, DOUBTFUL, DO_NOT_QUOTE = GRADES = ("sound", "doubtful", "do not quote")
LARGEST_RISK_GAP = 0.2  # between backends that disagree, in a probability of the status


@dataclass(frozen=True)
class Reason:
    """One reason why a status is not sound, and what to do about it, in words for any reader."""

    kind: str  # a warning's kind, where a warning says more
    grade: str  # the best that it allows
    text: str
    advice: str
    remedy: Remedy | None = None  # the warning's own, where settings can follow the advice
    member: str = ""  # for an average: the scenario that it comes from

    @property
    def words(self) -> str:
        return f"{self.text[:-1]} (in {self.member})." if self.member else self.text


_RUN_LONGER = "Run the fits for longer, and have the programs checked with `zoo verify`."
_FORBID_COLLAPSE = "Check the catch's units and the priors, and rule out such a collapse."
_FREE_START = "Let the stock start below its unfished size, or add the earlier catches."
# By their cause, in order of weight.
REASONS = {
    "not-converged": Reason(
        "not-converged",
        DO_NOT_QUOTE,
        "The computation did not settle on an answer.",
        "Run it again with the change that the fit's message advises.",
    ),
    "different-status": Reason(
        "disagreement",
        DO_NOT_QUOTE,
        "Independent computations gave different statuses.",
        _RUN_LONGER,
    ),
    caveats.COLLAPSE: Reason(
        caveats.COLLAPSE,
        DO_NOT_QUOTE,
        "The assumptions favour a stock that has collapsed and still yields the catch, which no"
        " real stock could.",
        _FORBID_COLLAPSE,
    ),
    "floor": Reason(
        "floor",
        DO_NOT_QUOTE,
        "The estimates rest on a stock too small to have yielded the catch.",
        _FORBID_COLLAPSE,
    ),
    outcomes.FINAL_DEPLETION: Reason(
        caveats.IMPLAUSIBLE,
        DO_NOT_QUOTE,
        "The stock is estimated to be far larger than it would be with no fishing.",
        _FREE_START,
    ),
    caveats.OTHER_MODE: Reason(
        caveats.OTHER_MODE,
        DOUBTFUL,
        "The data also allow a quite different answer, which these figures leave out.",
        "Use what else is known of the stock to rule one of the two out.",
    ),
    outcomes.INDEX_CONFLICT: Reason(
        caveats.MISFIT,
        DOUBTFUL,
        "The abundance indices contradict each other.",
        "Assess the stock with each group of indices that agree, and report every result.",
    ),
    caveats.START_DEPLETION: Reason(
        caveats.START_DEPLETION,
        DOUBTFUL,
        "The model takes the stock as unfished in its first year, and it probably was not.",
        _FREE_START,
    ),
    caveats.PRIOR_CONFLICT: Reason(
        caveats.PRIOR_CONFLICT,
        DOUBTFUL,
        "The data contradict what was assumed about the stock beforehand.",
        "Check the data and their units, then loosen those assumptions and fit again.",
    ),
    outcomes.PEAK_FISHING: Reason(
        caveats.NO_CONTRAST,
        DOUBTFUL,
        "The stock's size comes from what was assumed, since fishing seems never to have moved it.",
        "Check the catch's units, and the evidence for the assumed size of the stock.",
    ),
    outcomes.SENSITIVITY: Reason(
        outcomes.SENSITIVITY,
        DOUBTFUL,
        "The status changes when one assumption is changed.",
        "Report the status under each of those assumptions, or find evidence for one of them.",
    ),
    outcomes.MOHNS_RHO: Reason(
        caveats.RETROSPECTIVE,
        DOUBTFUL,
        "The estimates keep being revised in one direction as years of data are added.",
        "Look for a change in the fishery or in its reporting, and allow for that bias in advice.",
    ),
    outcomes.RUNS_TEST: Reason(
        caveats.MISFIT,
        DOUBTFUL,
        "The model stays above or below the data for years on end.",
        "Look for a change in the fishery or the survey then, and split the series there.",
    ),
    outcomes.MASE: Reason(
        caveats.RETROSPECTIVE,
        DOUBTFUL,
        "The model predicts next year's index worse than repeating this year's would.",
        "Find what changed in the last years before relying on any projection.",
    ),
    caveats.ASSUMPTION: Reason(
        caveats.ASSUMPTION,
        DOUBTFUL,
        "Something that the model takes for granted does not always hold.",
        "Do as the warning `assumption` says.",
    ),
    "disagreement": Reason(
        "disagreement", DOUBTFUL, "Independent computations did not quite agree.", _RUN_LONGER
    ),
    "approximation": Reason(
        "approximation",
        DOUBTFUL,
        "The figures come from an approximation.",
        "Confirm them with one of the default backends.",
    ),
    "point-estimate": Reason(
        "point-estimate",
        DOUBTFUL,
        "The figures are a single best fit, with rough intervals and no probabilities.",
        "Fit the model with one of the default backends.",
    ),
    "unchecked": Reason(
        "unchecked",
        DOUBTFUL,
        "The model was not checked against its data and its assumptions.",
        "Fit it with `zoo compare`, or make those checks where the draws were made.",
    ),
    "no-checks": Reason(
        "unchecked",
        DOUBTFUL,
        "No check of how well the model follows the data could be made.",
        "Fit it to an index that runs over enough years to be checked, or judge its fit yourself.",
    ),
}


@dataclass(frozen=True)
class GradedStatus:
    """One stock's status under one scenario, and how far it can be trusted.

    `checks` are those that bear on this stock. An average has its members'.
    """

    scenario: str
    status: LastStatus
    reasons: list[Reason]  # the weightiest first
    checks: list[Check]

    @property
    def grade(self) -> str:
        return max((each.grade for each in self.reasons), key=GRADES.index, default=SOUND)

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(each.kind for each in self.reasons))

    @property
    def why(self) -> str:
        return " ".join(each.words for each in self.reasons)

    @property
    def to_address(self) -> Reason | None:
        """The reason to act on first: the weightiest, or for an implausible size, its cause."""
        if self.reasons and self.reasons[0].kind == caveats.IMPLAUSIBLE:
            return next((each for each in self.reasons if each.remedy), self.reasons[0])
        return next(iter(self.reasons), None)

    @property
    def remedy(self) -> Remedy | None:
        """The settings that take the next step, where settings can."""
        return self.to_address.remedy if self.to_address else None

    @property
    def next_step(self) -> str:
        """The one thing to do next, with what to paste where there is such a thing."""
        if not (reason := self.to_address):
            return ""
        where = f"In {reason.member}: " if reason.member else ""
        return f"{where}{reason.advice} {reason.remedy.text if reason.remedy else ''}".rstrip()


def graded(results: Results) -> list[GradedStatus]:
    """Every status of a run: for each scenario but peels and refits, and each of its stocks."""
    scenarios = [each for each in results.scenarios if not each.is_check]
    return [found for each in scenarios for found in graded_in(results, each)]


def graded_in(results: Results, scenario: Scenario) -> list[GradedStatus]:
    """The status of each of a scenario's stocks. Empty if its model has none, or no fit ended."""
    members = [each for each in results.scenarios if each.name in scenario.average_of]
    found = []
    for status in results.statuses(scenario):
        causes: dict[str, Reason] = {}
        if (main := results.main_fit(scenario)).status != CONVERGED:
            causes["not-converged"] = replace(REASONS["not-converged"], remedy=main.remedy)
        checks: list[Check] = []
        for each in members or [scenario]:
            own = [c for c in results.checks(each) if c.stock in (status.stock, "")]
            checks += own
            for cause, remedy in _causes(results, each, status.stock, own):
                reason = replace(REASONS[cause], remedy=remedy, member=each.name if members else "")
                causes.setdefault(cause, reason)
        reasons = [causes[cause] for cause in REASONS if cause in causes]
        found.append(GradedStatus(scenario.name, status, reasons, checks))
    return found


def _causes(
    results: Results, scenario: Scenario, stock: str, checks: list[Check]
) -> Iterator[tuple[str, Remedy | None]]:
    """Each key of `REASONS` that holds for a stock, with any remedy."""
    if not (fits := results.quoted(scenario)):
        return
    main = results.main_fit(scenario)
    warnings = [each for each in results.warnings(scenario) if each.stock in (stock, "")]
    yield from ((each.kind, each.remedy) for each in warnings if each.kind in REASONS)
    yield from ((each.kind, None) for each in checks if each.counts)
    shares = [_share_on_floor(fit.diagnosis) for fit in fits if fit.has_draws == main.has_draws]
    if max(shares) >= REAL_SHARE and all(w.kind != caveats.COLLAPSE for w in warnings):
        yield "floor", None
    quoted = [pair for pair in results.pairs if {id(pair.a), id(pair.b)} <= set(map(id, fits))]
    if gaps := [_risk_gap(p, stock) for p in quoted if p.agreement.verdict == "disagree"]:
        yield "different-status" if max(gaps) > LARGEST_RISK_GAP else "disagreement", None
    if main.is_optimum:
        yield "point-estimate", None
    elif main.diagnosis.prior_score is None:  # made elsewhere, or before there were warnings
        yield "unchecked", None
    elif all(each.passed is None for each in checks if each.kind in outcomes.AGAINST_DATA):
        yield "no-checks", None
    if main.is_approximation:
        yield "approximation", None


def _share_on_floor(found: Diagnosis) -> float:
    """A folder of an earlier release does not say which floors give fish away, so any counts."""
    return (found.floor_share or 0) if found.collapsed_share is None else found.collapsed_share


def _risk_gap(pair: Pair, stock: str) -> float:
    """The most by which two fits differ in a probability of the stock's status."""
    risks = [
        (each.p_overfished, each.p_overfishing)
        for fit in (pair.a, pair.b)
        for each in statuses_of_draws([fit.posterior], fit.interval)
        if each.stock == stock
    ]
    return max((max(both) - min(both) for both in zip(*risks, strict=True)), default=0)
