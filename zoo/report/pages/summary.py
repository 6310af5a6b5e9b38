"""summary.html: two printed pages on a stock, for readers who are not statisticians.

`summary_record` gathers what is known of the stock, and this module puts that into words. Each list
has a limit and says what it left out, so that the pages hold whatever the stock.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from zoo.analysis.advice import risks
from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.advice.status import quadrants
from zoo.analysis.checklist.outcomes import KINDS, Check
from zoo.analysis.grades import DO_NOT_QUOTE, DOUBTFUL, SOUND, GradedStatus
from zoo.analysis.results import Fit, Results
from zoo.analysis.warnings import caveats
from zoo.report import glossary
from zoo.report.document import Marked, Picture, template
from zoo.report.figures import kobe
from zoo.report.figures import summary as figures
from zoo.report.figures.catches import catch_label
from zoo.report.notation import Notation
from zoo.report.summary_record import StockSummary, summaries
from zoo.report.verdicts import TONES, in_words, year_of
from zoo.report.wording import counted, elided, in_full, listed, number, percent, shortened, signed
from zoo.spec.roles import STATUS, STOCK_SIZES

MOST_REASONS, MOST_OTHERS, MOST_OPTIONS, MOST_SERIES = 4, 4, 9, 8
LONGEST_LIST = 32  # characters, of the subjects for which a check failed
MEANINGS = {
    SOUND: "No check found a clear fault in it.",
    DOUBTFUL: "Quote it only together with the reasons below.",
    DO_NOT_QUOTE: "Its estimates are unreliable, and are left out.",
}
QUANTITIES = dict.fromkeys([*STOCK_SIZES, STATUS[0]], "stock size") | {
    STATUS[1]: "fishing pressure"
}
QUADRANT_NAMES = {
    "green": "Lower right: healthy",
    "orange": "Upper right: overfishing only",
    "yellow": "Lower left: overfished only",
    "red": "Upper left: overfished, with overfishing",
}
TERMS = ("Overfished", "Overfishing", "MSY")


@dataclass(frozen=True)
class Headline:
    """The box that opens the summary."""

    grade: Marked
    meaning: str
    finding: str
    reasons: list[str]
    next_step: str = ""


@dataclass(frozen=True)
class KeyFigure:
    name: str
    value: str
    unit: str
    lines: list[str]


@dataclass(frozen=True)
class Options:
    """The table of catch options. Each group of columns has a heading, and a year for each."""

    groups: list[tuple[str, list[str]]]
    rows: list[list[Marked]]
    note: str


@np.errstate(all="ignore")
def build_summary(results: Results) -> str | None:
    """The page, or None for results with neither a status nor data, such as bare draws."""
    if not (stocks := summaries(results)):
        return None
    return template("summary.html").render(
        title=shortened(results.title, 100),
        source=shortened(f"Data: {results.data['name']}. {results.data['credit']}", 220),
        stocks=[Pages(results, each) for each in stocks],
        terms=[term for name in TERMS for term in glossary.terms() if term.name == name],
    )


def chance(share: float) -> str:
    """A probability in words that never claim certainty, as a count of draws cannot show that."""
    return percent(float(np.clip(share, 0.001, 0.999)))


class Pages:
    """What the template asks of one stock's two pages."""

    def __init__(self, results: Results, stock: StockSummary) -> None:
        self._results, self._stock, self._notation = results, stock, Notation.of(results)
        self._graded, self._scenario = stock.graded, stock.scenario.for_stock(stock.name)
        self.name = shortened(stock.name)
        self.year = year_of(stock.graded.status) if stock.graded else ""

    @property
    def basis(self) -> str:
        """The model or, of several scenarios, the one that the pages show."""
        name = elided(self._scenario.name)
        if members := self._scenario.average_of:
            return f"These pages show \u201c{name}\u201d, an average of {len(members)} scenarios."
        if others := self._stock.others:
            return f"These pages show \u201c{name}\u201d, the first of {len(others) + 1} scenarios."
        return f"Model: {shortened(self._scenario.model)}." if self._scenario.model else ""

    @property
    def headline(self) -> Headline:
        if not (found := self._graded):
            if not self._results.finished(self._scenario):
                return Headline(
                    Marked(""), "", "The computation failed, so there is no status.", []
                )
            warned = any(w.kind in caveats.SERIOUS for w in self._results.warnings(self._scenario))
            rest = f"The full report has its estimates{', and warnings about them' * warned}."
            finding = "This model gives no status: it does not say whether the stock is overfished."
            return Headline(Marked(""), rest, finding, [])
        reasons = [each.text for each in found.reasons[:MOST_REASONS]]
        if (more := len(found.reasons) - MOST_REASONS) > 0:
            reasons[-1] += f" (The full report has {more} more.)"
        meaning = MEANINGS[found.grade]
        if found.grade == DO_NOT_QUOTE:
            finding = "The status of the stock is unknown. That does not mean that it is healthy."
        else:
            opening = "In" if found.grade == SOUND else "Taken at face value, in"
            finding = f"{opening} {year_of(found.status)} {in_words(found.status)}."
            meaning = self._meaning(found.grade) + self._dissent(found)
        advice = found.to_address.advice if found.to_address else ""
        grade = Marked(f"This assessment is graded \u201c{found.grade}\u201d.", TONES[found.grade])
        return Headline(grade, meaning, finding, reasons, advice)

    def _meaning(self, grade: str) -> str:
        """What the grade means, with no credit for a check that was not made."""
        made = {each.kind for each in self._stock.checks if each.passed is not None}
        if not made:
            return f"{MEANINGS[grade] * (grade != SOUND)} None of the usual checks could be made."
        is_whole = made == {each.kind for each in self._stock.checks}
        return MEANINGS[grade] + " Some checks were not made: see page\u00a02." * (not is_whole)

    def _dissent(self, found: GradedStatus) -> str:
        others = [each for _, each in self._stock.others if each and each.grade != DO_NOT_QUOTE]
        differing = sum(in_words(each.status) != in_words(found.status) for each in others)
        verb = "gives" if differing == 1 else "give"
        return f" {counted(differing, 'other scenario')} {verb} another status." * bool(differing)

    @property
    def key_figures(self) -> list[KeyFigure]:
        if not (self._graded and self._stock.is_quotable):
            return []
        status, sort = self._graded.status, "Likely" if self._stock.has_risks else "Rough"
        parts = [
            ("Stock size", status.B_Bmsy, "Bmsy", "that it was overfished", status.p_overfished),
            ("Fishing pressure", status.F_Fmsy, "Fmsy", "of overfishing", status.p_overfishing),
        ]
        found = [
            KeyFigure(
                f"{name} in {year_of(status)}",
                _ratio(median),
                f"\u00d7 {reference}",
                [f"{sort} range: {_ratio(lower)} to {_ratio(upper)}"] * bool(lower < upper)
                + [f"Chance {risk}: {chance(p)}"] * (p >= 0),
            )
            for name, (median, lower, upper), reference, risk, p in parts
        ]
        if catches := self._stock.catches:
            unit, lines = "fish" if catches.in_numbers else self._unit, []
            if band := self._stock.sustainable:
                lower, median, upper = map(number, band)
                spread = f" ({lower} to {upper})" * (lower != upper)
                lines = [f"MSY: {median} {unit}".rstrip() + spread]
                lines += ["MSY is possible only after rebuilding."] * (status.B_Bmsy[0] < 1)
            name = f"Catch in {catches.years[-1]}"
            found.append(KeyFigure(name, in_full(catches.totals[-1]), unit, lines))
        return found

    @property
    def _unit(self) -> str:
        return shortened(self._notation.catch_unit, 16)

    @property
    def history(self) -> Picture | None:
        if not (history := self._stock.history):
            return None
        caption = "The line is the best estimate"
        if self._stock.has_risks:
            caption += (
                f", and the blue band its likely range: the chance that the truth lies inside it is"
                f" {self._notation.level}, if the model is right"
            )
        caption += (
            ". Bmsy and Fmsy are the stock size and the fishing pressure that give the largest"
            " catch that can be kept up: the maximum sustainable yield, or MSY."
        )
        return Picture("", caption, partial(figures.against_references, history))

    @property
    def kobe(self) -> Picture | None:
        if not (history := self._stock.history):
            return None
        caption = f"The line is the stock's path, year by year. The star is {history.years[-1]:g}"
        caption += (
            ", and grey dots are other places where it may lie." if self._stock.has_risks else "."
        )
        return Picture("", caption, partial(figures.kobe_with_years, history))

    @property
    def quadrants(self) -> list[tuple[str, str, str]]:
        """The tint, the name and the last year's chance of each quadrant of the Kobe plot."""
        assert self._stock.history
        shares = quadrants(*self._stock.history.last_draws)
        return [
            (kobe.QUADRANTS[colour][0], name, chance(shares[colour]) * self._stock.has_risks)
            for colour, name in QUADRANT_NAMES.items()
        ]

    @property
    def others(self) -> tuple[list[list[Marked]], int]:
        """A row for each other scenario, the least like this one first, and the number left out."""
        rows = []
        for name, found in self._stock.others[:MOST_OTHERS]:
            if not found:
                rows.append(
                    [Marked(elided(name, 18)), Marked("no status"), *[Marked("\u2013")] * 2]
                )
                continue
            both = found.status.p_overfished, found.status.p_overfishing
            shown = [chance(p) if found.grade != DO_NOT_QUOTE else "\u2013" for p in both]
            grade = Marked(found.grade, TONES[found.grade])
            rows.append([Marked(elided(name, 18)), grade, *map(Marked, shown)])
        return rows, len(self._stock.others) - len(rows)

    @property
    def data(self) -> tuple[list[Picture], str]:
        """The figures of the catch and the indices, and their caption."""
        stock, every = self._stock, self._stock.observed
        latest = sorted(every, key=lambda each: (-each.years[-1], -len(each.years)))[:MOST_SERIES]
        series, catch = [each for each in every if any(each is e for e in latest)], None
        if stock.catches:
            sustainable = stock.sustainable[1] if stock.sustainable else None
            title = catch_label(stock.catches, self._notation, "Catch")
            catch = figures.Catch(title, stock.catches, sustainable)
        parts = ["Bars are the reported catch" if catch else "The catch is not at hand to be drawn"]
        if series:
            modelled = ", and blue lines what the model expected" * (series[0].expected is not None)
            parts.append(f"Dots are the observations{modelled}")
        if any(each.title.startswith("Index") for each in series):
            parts.append("An index is a survey or a catch rate, taken to follow the stock's size")
        if len(series) < len(every):
            parts.append(f"Of {len(every)} series, these {len(series)} end latest")
        caption = ". ".join(parts) + "."
        if stock.history and len(series) < 2:
            drawings = [(catch, series, 1.9)]
        else:  # with no estimates to draw, the data have a page to fill
            top, rest = (0.8, 1.3) if stock.history else (1.7, 2.1)
            drawings = [(catch, [], top), (None, series, rest)]
        having = [each for each in drawings if each[0] or each[1]]
        return [Picture("", caption, partial(figures.data, *each)) for each in having], caption

    @property
    def checks(self) -> list[tuple[str, Marked, str]]:
        """Each kind of check as its question, the answer, and where it failed."""
        if not self._stock.has_converged:
            return []
        by_kind = {kind: [c for c in self._stock.checks if c.kind == kind] for kind in KINDS}
        return [(KINDS[kind].question, *_answer(own)) for kind, own in by_kind.items() if own]

    @property
    def computation(self) -> str:
        """The one line on the computation, and what else the table of checks does not show."""
        fits = self._results.quoted(self._scenario)
        if not self._stock.has_converged:
            return "The computation gave no stable answer, so the checks are left out."
        own = {id(fit) for fit in fits}
        verdicts = {p.agreement.verdict for p in self._results.pairs if {id(p.a), id(p.b)} <= own}
        line = "The computation was checked, and " + (
            "independent programs did not agree."
            if "disagree" in verdicts
            else "independent programs gave the same answer."
            if verdicts == {"agree"}
            else "it is an approximation."
            if self._results.main_fit(self._scenario).is_approximation
            else "it gave a stable answer."
        )
        if self._graded and self._graded.reasons and not any(c.counts for c in self._stock.checks):
            line += " These checks do not cover the faults that page\u00a01 gives."
        if self._results.data.get("notes"):
            line += " Reading the data took a guess, which the full report describes."
        return line

    @property
    def no_options(self) -> str:
        """Why there are no catch options, or an empty string if there are some."""
        if not self._graded:
            return "None can be given without a status."
        if not self._stock.is_quotable:
            return "None are given, as they would rest on estimates that are not to be quoted."
        if not self._stock.has_risks:
            return "None are given, as a single best fit cannot show their risks."
        if not self._projected.projection:
            return "None were worked out. The analyst can add them by projecting the stock."
        return ""

    @property
    def _projected(self) -> Fit:
        fit = self._results.main_fit(self._scenario)
        return fit.for_stock(self._stock.name, self._stock.scenario.levels)

    @property
    def options(self) -> Options:
        fit, levels = self._projected, self._scenario.levels
        table = risks.kobe2(fit.projection, levels, fit.independent_ess)
        years = sorted(set(table["year"]))
        first, *_ = advised = years[len(levels[0].interim) :]
        third, last = advised[min(2, len(advised) - 1)], advised[-1]
        asked = {
            ("Chance of overfishing", "overfishing"): sorted({first, last}),
            ("Chance of being overfished", "overfished"): sorted({third, last}),
            ("Chance of a healthy stock", "green"): [last],
        }

        def column(name: str, year: int) -> list[float]:
            return list(table.loc[table["year"] == year, name])

        catches = [
            f"about {number(median, 2)}" if level.feedback and median else in_full(median)
            for level, median in zip(levels, column("median_catch", first), strict=True)
        ]
        groups = [(f"Catch ({self._unit})" if self._unit else "Catch", [str(first)])]
        columns = [[Marked(_option_name(each)) for each in levels], list(map(Marked, catches))]
        changes = risks.catch_options(fit.projection, levels, fit.interval)["B_change"]
        if len(changes):
            groups.append(("Change in stock size", [f"over {first}"]))
            columns.append([Marked(signed(each, ".0%")) for each in changes])
        for (title, risk), own in asked.items():
            groups.append((title, list(map(str, own))))
            for year in own:
                shares = column(f"p_{risk}", year)
                is_bad = [p < 0.5 if risk == "green" else p > 0.5 for p in shares]
                columns.append(
                    [Marked(chance(p), "bad" * b) for p, b in zip(shares, is_bad, strict=True)]
                )
        shown = _spread_over(levels)
        rows = [[each[place] for each in columns] for place in shown]
        shaded = any(cell.tone for row in rows for cell in row)
        return Options(groups, rows, self._options_note(years, shown, shaded))

    def _options_note(self, years: list[int], shown: list[int], shaded: bool) -> str:
        levels = self._scenario.levels
        interim = levels[0].interim
        parts = [f"Each option is kept up from {years[len(interim)]} to {years[-1]}"]
        decided = [
            f"{in_full(c)} {self._unit}".rstrip() + f" in {year}"
            for c, year in zip(interim, years, strict=False)
        ]
        if decided:
            parts[0] += f", after a catch that is already set at {listed(decided, 2)}"
        parts += ["The catch is that of all the stocks together"] * self._scenario.has_shared_catch
        parts += ["Shading marks where a bad outcome is more likely than not"] * shaded
        if any(levels[place].feedback for place in shown):
            parts.append(
                "A rule or a share of Fmsy assumes that the stock's size is known exactly, so"
                " it looks safer than it is"
            )
        if len(shown) < len(levels):
            parts.append(f"The full report has all {len(levels)} options")
        return ". ".join(parts) + "."

    @property
    def options_warning(self) -> str:
        warned = any(w.kind == caveats.PROJECTION for w in self._results.warnings(self._scenario))
        is_doubtful = bool(self._graded and self._graded.grade == DOUBTFUL)
        return (
            "These rest on the doubtful estimates of page 1. " * is_doubtful
            + "The full report has a warning on this projection." * warned
        )


def _ratio(value: float) -> str:
    return f"{value:.2f}" if 0.095 <= value < 10 else number(value, 2)


def _answer(checks: list[Check]) -> tuple[Marked, str]:
    """The answer to one kind of check, over all of its subjects."""
    made = [each for each in checks if each.passed is not None]
    if not made:
        return Marked("Not checked"), ""
    if not (failed := [each for each in made if not each.passed]):
        return Marked("Yes", "good"), "where it could be checked" * (len(made) < len(checks))
    real = [each for each in failed if each.counts]
    names, subjects = (
        list(dict.fromkeys(QUANTITIES.get(each.subject, each.subject) for each in some))
        for some in (real or failed, made)
    )
    where = (
        listed(names) if len(listed(names)) <= LONGEST_LIST else f"{len(names)} of {len(subjects)}"
    )
    where *= len({each.subject for each in checks}) > 1
    if real:
        return Marked("No", "bad"), where and f"fails for {where}"
    return Marked("Unclear", "unsure"), f"fails{where and f' for {where}'}, perhaps by chance"


def _option_name(level: CatchLevel) -> str:
    if level.rule:
        return f"Rule: {elided(level.rule.name, 22)}"
    if level.feedback:
        return f"Fishing at {100 * level.f_fraction:g}% of Fmsy"
    if not level.catch:
        return "No fishing"
    if np.isnan(level.fraction):
        return "A fixed catch"
    return "The last catch" if level.fraction == 1 else f"{level.fraction:.0%} of the last catch"


def _spread_over(levels: list[CatchLevel]) -> list[int]:
    """The places of the options that there is room for: of each sort, from end to end."""
    fixed = sorted(
        (n for n, e in enumerate(levels) if not e.feedback), key=lambda n: levels[n].catch
    )
    ruled = [n for n, each in enumerate(levels) if each.feedback]
    room = min(len(ruled), max(MOST_OPTIONS // 2, MOST_OPTIONS - len(fixed)))
    return [
        places[round(n)]
        for places, most in ((fixed, MOST_OPTIONS - room), (ruled, room))
        for n in np.linspace(0, len(places) - 1, min(most, len(places)))
    ]
