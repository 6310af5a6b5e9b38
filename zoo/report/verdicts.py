"""The answers in plain words, for the top of the report and for the terminal."""

from collections import Counter
from dataclasses import dataclass

from zoo.analysis.advice.status import LastStatus
from zoo.analysis.checklist.outcomes import AGAINST_DATA, KINDS, Check
from zoo.analysis.grades import DO_NOT_QUOTE, DOUBTFUL, GRADES, SOUND, GradedStatus, graded
from zoo.analysis.results import CONVERGED, Pair, Results, Scenario
from zoo.analysis.warnings.caveats import SERIOUS, Caveat
from zoo.report.notation import Notation
from zoo.report.wording import counted, interval, listed, number, percent
from zoo.spec.roles import SYMBOLS

LIKELY = 2 / 3
MOST_LINES = 4
MOST_STOCKS = 6  # that each get an answer of their own
NO_FINDING = "The status is unknown, for the reasons below."
TONES = {SOUND: "good", DOUBTFUL: "unsure", DO_NOT_QUOTE: "bad"}


@dataclass(frozen=True)
class Answer:
    """One question at the top of a report, with its verdict and the lines that explain it."""

    question: str
    verdict: str
    tone: str
    lines: list[str]


def in_words(status: LastStatus) -> str:
    """A status as a finding, to follow "In 2020". It is not for one graded "do not quote"."""
    if not status.p_overfished >= 0:  # a point estimate
        low, high = status.B_Bmsy[0] < 1, status.F_Fmsy[0] > 1
        return (
            f"the best fit has the stock {'' if low else 'not '}overfished, and overfishing"
            f" {'' if high else 'not '}occurring"
        )

    def judge(p: float, yes: str, no: str, maybe: str) -> str:
        return yes if p >= LIKELY else no if p <= 1 - LIKELY else maybe

    stock = judge(
        status.p_overfished,
        "was probably overfished",
        "was probably not overfished",
        "may have been overfished",
    )
    fishing = judge(
        status.p_overfishing,
        "was probably occurring",
        "was probably not occurring",
        "may have been occurring",
    )
    return f"the stock {stock}, and overfishing {fishing}"


def year_of(status: LastStatus) -> str:
    return "the last year" if status.year is None else str(status.year)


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


def _statuses(results: Results) -> list[Answer]:
    """An answer for each stock or, for many, one for all."""
    by_stock: dict[str, list[GradedStatus]] = {}
    for each in graded(results):
        by_stock.setdefault(each.status.stock, []).append(each)
    found = {stock: _status(results, stock, own) for stock, own in by_stock.items()}
    if len(found) <= MOST_STOCKS:
        return list(found.values())
    worst = {stock: _worst(own).grade for stock, own in by_stock.items()}
    return [
        Answer(
            "What is each stock's status?",
            _grades(worst),
            TONES[max(worst.values(), key=GRADES.index)],
            [f"{stock}: {answer.verdict}" for stock, answer in found.items()],
        )
    ]


def _worst(found: list[GradedStatus]) -> GradedStatus:
    return max(found, key=lambda each: GRADES.index(each.grade))


def _grades(by_name: dict[str, str]) -> str:
    names = {grade: [name for name, own in by_name.items() if own == grade] for grade in GRADES}
    parts = {grade: f"{grade} for {listed(own)}" for grade, own in names.items() if own}
    if len(parts) == 1:
        return f"Grade: {next(iter(parts))}."
    return f"Grades: {'; '.join(parts.values())}."


def _status(results: Results, stock: str, found: list[GradedStatus]) -> Answer:
    """One stock's status under all scenarios. One that is not to be quoted is no finding."""
    scenarios = [each for each in results.scenarios if not each.is_check]
    quotable, worst = [each for each in found if each.grade != DO_NOT_QUOTE], _worst(found)
    verdict = _grades({each.scenario: each.grade for each in found})
    verdict += f" {_finding(quotable, len(found)) if quotable else NO_FINDING}"
    lines = _figures(quotable or found, len(scenarios) > 1, Notation.of(results).level)
    if lost := [s.name for s in scenarios if _has_failed(results, s)]:
        lines.append(f"Left out, as no sampler converged: {listed(lost)}.")
    reasons: dict[str, list[str]] = {}
    for each in sorted(found, key=lambda each: -GRADES.index(each.grade)):
        for reason in (reason for reason in each.reasons if not reason.member):
            reasons.setdefault(reason.text, []).append(each.scenario)
    fitted = {s.name for s in scenarios if not s.average_of} & {each.scenario for each in found}
    for text, names in reasons.items():
        lines.append(f"Why: {text}" if fitted <= set(names) else f"Why, in {listed(names)}: {text}")
    if worst.grade == SOUND:
        lines.append("Sound means that zoo found no fault. Other data may tell another story.")
    if worst.next_step:
        where = f", in {worst.scenario}" if len(found) > 1 and worst.scenario in fitted else ""
        lines.append(f"Next{where}: {worst.next_step}")
    question = f"What is the status of stock {stock}?" if stock else "What is the stock's status?"
    tone = TONES[DOUBTFUL if quotable and worst.grade != SOUND else worst.grade]
    return Answer(question, verdict, tone, lines)


def _finding(quotable: list[GradedStatus], among: int) -> str:
    words, years = ({say(each.status) for each in quotable} for say in (in_words, year_of))
    when = years.pop() if len(years) == 1 else "each scenario's last year"
    text = f"in {when} {words.pop()}." if len(words) == 1 else "it depends on the scenario."
    if len(quotable) < among:
        text = f"by {listed([each.scenario for each in quotable])}, {text}"
    if all(each.grade == DOUBTFUL for each in quotable):
        text = f"taken at face value, {text}"
    return text[0].upper() + text[1:]


def _figures(found: list[GradedStatus], named: bool, level: str) -> list[str]:
    """The lines that give the figures: of each status or, for many, the range of the risks."""
    is_finding = found[0].grade != DO_NOT_QUOTE
    if len(found) > 3:
        risks = [(s.p_overfished, s.p_overfishing) for s in (e.status for e in found)]
        if not is_finding or not (risks := [each for each in risks if each[0] >= 0]):
            return []
        biomass, fishing = (
            f"from {percent(min(each))} to {percent(max(each))}"
            for each in zip(*risks, strict=True)
        )
        return [
            f"Over {len(risks)} scenarios, the probability that it was overfished runs {biomass},"
            f" and of overfishing {fishing}."
        ]
    lines = []
    for each in found:
        last = each.status
        biomass, fishing = interval(*last.B_Bmsy), interval(*last.F_Fmsy)
        line = f"B/Bmsy was {biomass} and F/Fmsy {fishing}."
        if not is_finding:
            line = f"Only for tracing the fault: the fit gave B/Bmsy {biomass}, F/Fmsy {fishing}."
        elif last.p_overfished >= 0:
            line += (
                f" The probability that it was overfished is {percent(last.p_overfished)}, and of"
                f" overfishing {percent(last.p_overfishing)}."
            )
        lines.append(f"{each.scenario}, {year_of(last)}: {line}" if named else line)
    sort = "medians" if any(each.status.p_overfished >= 0 for each in found) else "estimates"
    return [*lines, f"Figures are {sort} with {level} intervals."]


def _has_failed(results: Results, scenario: Scenario) -> bool:
    return bool(results.of(scenario)) and not results.finished(scenario)


def _subject(check: Check) -> str:
    subject = SYMBOLS.get(check.subject, check.subject)
    return ", ".join(filter(None, [subject, check.stock and f"stock {check.stock}"]))


def check_name(check: Check) -> str:
    """A check's title, with its subject and any stock."""
    title, subject = KINDS[check.kind].title, _subject(check)
    return f"{title} ({subject})" if subject else title


def _checks(results: Results) -> Answer | None:
    """The answer that counts the model checks, and names those that failed or were not run."""
    found = [(s.name, check) for s in results.scenarios for check in results.checks(s)]
    if not found:
        return None
    named = len({name for name, _ in found}) > 1
    failed: dict[str, list[str]] = {}
    for name, check in sorted(found, key=lambda pair: not pair[1].counts):
        if check.passed is False:
            of = [_subject(check), f"in {name}" if named else "", check.note]
            where = ", ".join(filter(None, of))
            failed.setdefault(check.kind, []).append(
                number(check.value) + (where and f" ({where})")
            )
    lines = [
        f"Failed: {KINDS[kind].title} should be {KINDS[kind].limit}. It is {listed(values, 3)}."
        for kind, values in failed.items()
    ]
    missing: dict[str, dict[str, None]] = {}
    for check in (check for _, check in found if check.passed is None):
        missing.setdefault(check.note, {})[check_name(check)] = None
    lines += [f"Not run: {listed(list(names), 4)}; {note}." for note, names in missing.items()]
    counts = Counter(check.outcome for _, check in found)
    tally = listed([f"{counts[n]} {n}" for n in ("passed", "failed", "not run") if counts[n]])
    checked = [results.main_fit(s) for s in results.scenarios if results.checks(s)]
    if unsettled := [fit.scenario for fit in checked if fit.status != CONVERGED]:
        whose = f"Those of {listed(unsettled)}" if named else "They"
        lines.insert(0, f"{whose} were made on a fit that did not converge, and show nothing.")
    if len(unsettled) == len(checked):
        verdict, tone = "Unknown", "unsure"
    elif any(check.counts for _, check in found):
        verdict, tone = "No", "bad"
    elif failed:
        verdict, tone = "Not all, though chance could explain it", "unsure"
    elif not any(check.passed and check.kind in AGAINST_DATA for _, check in found):
        verdict, tone = "Unknown", "unsure"
    else:
        verdict, tone = ("Yes, as far as they go", "") if missing or unsettled else ("Yes", "good")
    return Answer("Does the model pass its checks?", f"{verdict}: {tally}.", tone, lines)


def _warnings(results: Results) -> Answer | None:
    """The answer that lists the warnings, gravest first. One that scenarios share comes once."""
    scenarios = [each for each in results.scenarios if not (each.is_check or each.average_of)]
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
    """The answers that open a report: convergence, agreement, status, checks and warnings."""
    is_alone = len(results.backends) == 1 and not results.pairs
    first = [_convergence(results), *([] if is_alone else [_agreement(results)])]
    return [*first, *_statuses(results), *filter(None, [_checks(results), _warnings(results)])]
