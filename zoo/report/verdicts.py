"""The answers in plain words, for the top of the report and for the terminal."""

from dataclasses import dataclass, replace

import numpy as np

from zoo.analysis.advice.status import events, median_and_interval
from zoo.analysis.results import CONVERGED, Pair, Results, Scenario
from zoo.analysis.variables import last_status
from zoo.analysis.warnings.caveats import SERIOUS, Caveat
from zoo.report.notation import Notation
from zoo.report.wording import counted, interval, listed, percent
from zoo.spec.roles import STATUS, has_status

LIKELY = 2 / 3
MOST_LINES = 4


@dataclass(frozen=True)
class Answer:
    """One question at the top of a report, with its verdict and the lines that explain it."""

    question: str
    verdict: str
    tone: str
    lines: list[str]


@dataclass(frozen=True)
class Status:
    """A stock's status in its last year. `trusted` says that its fits converged."""

    year: str
    biomass: str
    fishing: str
    p_overfished: float
    p_overfishing: float
    trusted: bool

    @property
    def words(self) -> str:
        def judge(p: float, yes: str, no: str, maybe: str) -> str:
            return yes if p >= LIKELY else no if p <= 1 - LIKELY else maybe

        stock = judge(
            self.p_overfished,
            "was probably overfished",
            "was probably not overfished",
            "may have been overfished",
        )
        fishing = judge(
            self.p_overfishing,
            "was probably occurring",
            "was probably not occurring",
            "may have been occurring",
        )
        return f"the stock {stock}, and overfishing {fishing}"


def status_of(results: Results, scenario: Scenario) -> Status | None:
    """The last year's status, from all converged fits' draws together, or all fits' if none is."""
    chosen = [f for f in results.quoted(scenario) if f.has_draws and has_status(f.posterior)]
    if not chosen:
        return None
    last = min(last_status(fit.posterior) for fit in chosen)
    biomass, fishing = (
        np.concatenate([fit.posterior[name].pooled[:, last] for fit in chosen]) for name in STATUS
    )
    ranges = (
        interval(*median_and_interval(name, each, results.interval))
        for name, each in zip(STATUS, (biomass, fishing), strict=True)
    )
    happened = events(biomass, fishing)
    axis = chosen[0].posterior[STATUS[0]].axis
    year = str(axis.labels[last]) if axis else "the last year"
    return Status(
        year,
        next(ranges),
        next(ranges),
        float(happened["overfished"].mean()),
        float(happened["overfishing"].mean()),
        chosen[0].status == CONVERGED,
    )


def _first_lines(lines: list[str], elsewhere: str = "The tables have") -> list[str]:
    more = len(lines) - MOST_LINES
    return lines if more <= 1 else [*lines[:MOST_LINES], f"{elsewhere} {more} more."]


def _convergence(results: Results) -> Answer:
    question, count = "Did each fit converge?", len(results.fits)
    bad = [fit for fit in results.fits if fit.status != CONVERGED]
    rough = [f.backend for f in results.fits if f.is_approximation and f.status == CONVERGED]
    caution = [
        f"The draws of {listed(list(dict.fromkeys(rough)))} are from an approximation, which may"
        " pass its checks and still be wrong."
    ] * bool(rough)
    if not bad:
        return Answer(
            question,
            (
                f"Yes: {'both' if count == 2 else f'all {count}'} fits converged."
                if count > 1
                else "Yes: the fit converged."
            ),
            "unsure" if rough else "good",
            caution,
        )
    lines = [
        f"{fit.backend} on {fit.scenario} "
        + (
            f"failed: {fit.failure}"
            if fit.failure
            else f"did not converge: {'; '.join(fit.diagnosis.faults)}"
        ).rstrip(".")
        + "."
        for fit in bad
    ]
    return Answer(
        question,
        f"No: {count - len(bad)} of {counted(count, 'fit')} converged.",
        "bad",
        [*_first_lines(lines), *caution],
    )


def _agreement(results: Results) -> Answer:
    question, pairs = "Do the backends agree?", results.pairs
    if not pairs:
        return Answer(question, "There is no pair of posteriors to compare.", "", [])
    kinds = {
        kind: [p for p in pairs if p.agreement.verdict == kind]
        for kind in ("agree", "disagree", "undecided")
    }
    if len(kinds["agree"]) == len(pairs):
        return Answer(question, _all_agree(pairs), "good", [_what_was_tested(pairs)])
    differing = [pair for pair in kinds["undecided"] if pair.agreement.difference]
    differing.sort(key=lambda pair: pair.agreement.p_value)
    rest = [pair for pair in kinds["undecided"] if not pair.agreement.difference]
    lines = [
        f"{_named(p)}: {p.agreement.verdict}, as {p.agreement.detail}."
        for p in kinds["disagree"] + differing + rest
    ]
    tally = listed([f"{len(found)} {kind}" for kind, found in kinds.items() if found])
    verdict = (
        f"{'No' if kinds['disagree'] else 'Undecided'}. Of {counted(len(pairs), 'pair')}: {tally}."
    )
    if differing:
        which = "an undecided pair" if len(differing) == 1 else f"{len(differing)} undecided pairs"
        worst = differing[0]
        is_plain = len(results.scenarios) == 1 or worst.crosses_scenarios
        where = "" if is_plain else f"on {worst.a.scenario}, "
        verdict += f" The draws of {which} differ: {where}{worst.agreement.difference}."
    tone = "bad" if kinds["disagree"] or differing else "unsure"
    return Answer(question, verdict, tone, _first_lines(lines))


def _named(pair: Pair) -> str:
    return " and ".join(pair.labels) + ("" if pair.crosses_scenarios else f" on {pair.a.scenario}")


def _all_agree(pairs: list[Pair]) -> str:
    backends = [fit.backend for p in pairs if not p.crosses_scenarios for fit in (p.a, p.b)]
    forms = [fit.scenario for p in pairs if p.crosses_scenarios for fit in (p.a, p.b)]
    between = [
        f"between {what}{listed(list(dict.fromkeys(names)))}"
        for what, names in (("", backends), ("the parameterisations of ", forms))
        if names
    ]
    return f"Yes: no difference beyond Monte Carlo error was found {', or '.join(between)}."


def _what_was_tested(pairs: list[Pair]) -> str:
    coarsest = max(pair.agreement.resolution for pair in pairs)
    return (
        "The tests cover each variable's location, spread and tails, and the dependence of pairs of"
        f" variables. A shift of {coarsest:.2f} posterior standard deviations in any one variable"
        " would have shown."
    )


def _status(results: Results) -> Answer | None:
    question = "What is the stock's status?"
    scenarios = [each for each in results.scenarios if not each.peel_of]
    found = {s.name: status for s in scenarios if (status := status_of(results, s))}
    if not found:
        return None
    trusted = {name: status for name, status in found.items() if status.trusted}
    lines = [
        (f"{name}, {status.year}: " if len(scenarios) > 1 else "")
        + f"B/Bmsy was {status.biomass} and F/Fmsy {status.fishing}. The probability that it was"
        f" overfished is {percent(status.p_overfished)}, and of overfishing"
        f" {percent(status.p_overfishing)}."
        for name, status in (trusted or found).items()
    ]
    key = f"Figures are medians with {Notation.of(results).level} intervals."
    lines = [*lines, key] if len(lines) <= 3 else []
    if not trusted:
        verdict = "Unknown: no sampler converged, so do not rely on these figures."
        return Answer(question, verdict, "unsure", lines)
    if len(trusted) > 3:
        low, high = (
            [
                pick(getattr(s, p) for s in trusted.values())
                for p in ("p_overfished", "p_overfishing")
            ]
            for pick in (min, max)
        )
        lines.append(
            f"Over {len(trusted)} scenarios, the probability that it was overfished runs from"
            f" {percent(low[0])} to {percent(high[0])}, and of overfishing from {percent(low[1])}"
            f" to {percent(high[1])}."
        )
    if rough := [s.name for s in scenarios if s.name in trusted and _is_approximate(results, s)]:
        where = f" for {listed(rough)}" if len(scenarios) > 1 else ""
        lines.append(f"The figures{where} are from an approximation; check them with a sampler.")
    if left_out := [s.name for s in scenarios if s.name not in trusted and _is_unsound(results, s)]:
        lines.append(f"Left out, as no sampler converged: {listed(left_out)}.")
    pooled = [p for p in results.pairs if p.a.scenario in trusted and not p.crosses_scenarios]
    if any(pair.agreement.verdict == "disagree" for pair in pooled):
        lines.append("These figures pool backends that disagree; see each one's own below.")
    return Answer(question, _status_in_words(list(trusted.values())), "", lines)


def _is_approximate(results: Results, scenario: Scenario) -> bool:
    return any(fit.is_approximation for fit in results.quoted(scenario))


def _is_unsound(results: Results, scenario: Scenario) -> bool:
    """Whether a scenario was given to samplers, and each failed or did not converge."""
    states = [fit.status for fit in results.of(scenario) if not fit.is_optimum]
    return bool(states) and CONVERGED not in states


def _status_in_words(found: list[Status]) -> str:
    if len({each.words for each in found}) > 1:
        return "It depends on the scenario."
    when = found[0].year if len({each.year for each in found}) == 1 else "each scenario's last year"
    return f"In {when} {found[0].words}."


def _warnings(results: Results) -> Answer | None:
    """The answer that lists the warnings, gravest first. One that scenarios share comes once."""
    scenarios = [each for each in results.scenarios if not (each.peel_of or each.average_of)]
    found: dict[Caveat, list[str]] = {}
    for scenario in scenarios:
        for each in results.warnings(scenario):
            found.setdefault(each, []).append(scenario.name)
    if not found:
        return None
    ordered = sorted(found, key=lambda each: each.kind not in SERIOUS)
    lines = [
        f"{each.kind}: {each.message}"
        if len(found[each]) == len(scenarios)
        else f"{each.kind}, in {listed(found[each])}: {each.message}"
        for each in ordered
    ]
    kinds = listed(list(dict.fromkeys(each.kind for each in ordered)))
    return Answer(
        "What must be known before quoting it?",
        f"{counted(len(found), 'warning')}: {kinds}.",
        "unsure" if ordered[0].kind in SERIOUS else "",
        _first_lines(lines, "warnings.csv has"),
    )


def answers(results: Results) -> list[Answer]:
    """The answers that open a report: convergence, agreement, status and warnings."""
    status, warnings = _status(results), _warnings(results)
    if status and warnings and warnings.tone:
        status = replace(status, verdict=f"{status.verdict} But see the warnings.", tone="unsure")
    return list(filter(None, [_convergence(results), _agreement(results), status, warnings]))
