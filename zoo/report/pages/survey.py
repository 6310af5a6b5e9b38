"""A survey's page: every stock's status, and how far to trust it."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis import survey
from zoo.analysis.advice.status import or_collapsed, quadrants
from zoo.analysis.grades import DO_NOT_QUOTE, DOUBTFUL, GRADES, SOUND
from zoo.analysis.results import CONVERGED
from zoo.analysis.survey import SKIPPED, SurveyRow
from zoo.analysis.warnings.caveats import SERIOUS
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import Panels
from zoo.report.figures.fonts import missing_font_note
from zoo.report.figures.kobe import draw_quadrants
from zoo.report.figures.official import MARKS, grade_handles
from zoo.report.verdicts import TONES
from zoo.report.wording import counted, interval, listed, shortened
from zoo.spec.roles import STATUS

MOST_NAMED = 25  # more names than this would hide the points


def survey_page(title: str, rows: Sequence[SurveyRow], command: str) -> Section:
    page = Section(f"Survey: {title}")
    main_rows = _by_scenario(rows)
    _convergence(page, rows)
    _status(page, main_rows)
    _warnings(page, rows)
    if note := missing_font_note(name for row in rows for name in (row.stock, row.fit.scenario)):
        page.text(note)
    if main_rows:
        page.part("Kobe plot").figure(
            "kobe",
            partial(_kobe, main_rows),
            "Each stock's medians in its last year, from its first backend that converged. A"
            " stock beyond the axes is drawn at their edge.",
        )
    full = page.part("One stock's full report")
    full.text("This makes the same fit, with every figure and check. Put in any stock's name.")
    full.command(command)
    page.part("What could not be fitted").table(
        "Why each was skipped, failed or did not converge.",
        ["fit", "status", "why"],
        [[row.label, row.status, row.message] for row in rows if row.status != CONVERGED],
    )
    _table(page.part("Stocks"), rows)
    page.part("Reasons, and what to do next", folded=True).table(
        "Why each status is not sound, with the weightiest reason first, as in status.csv.",
        ["stock", "scenario", "grade", "why", "next"],
        [
            [row.stock, scenario, row.grade, found.why, found.next_step]
            for scenario, own in main_rows.items()
            for row in own
            if (found := row.graded) and found.reasons
        ],
    )
    said = dict.fromkeys((r.stock, r.fit.scenario, w) for r in rows for w in r.warnings)
    page.part("Warnings in full", folded=True).table(
        "These are in warnings.csv too.",
        ["stock", "scenario", "kind", "message"],
        [[stock, scenario, each.kind, each.message] for stock, scenario, each in said],
    )
    return page


def _by_scenario(rows: Sequence[SurveyRow]) -> dict[str, list[SurveyRow]]:
    """By scenario, one fit with a status for each stock."""
    found: dict[str, list[SurveyRow]] = {}
    for row in survey.main_rows(rows):
        found.setdefault(row.fit.scenario, []).append(row)
    return found


def _medians(rows: Sequence[SurveyRow]) -> list[np.ndarray]:
    return [or_collapsed(name, np.array([row.last(name)[0] for row in rows])) for name in STATUS]


def _has_serious_warning(row: SurveyRow) -> bool:
    return any(kind in SERIOUS for kind in row.kinds)


def _convergence(page: Section, rows: Sequence[SurveyRow]) -> None:
    made = [row for row in rows if row.status != SKIPPED]
    good, stocks = sum(row.status == CONVERGED for row in made), len({row.stock for row in made})
    others: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.status != CONVERGED:
            others.setdefault(row.status, {})[row.stock] = None
    verdict = f"{good} of {counted(len(made), 'fit')} converged, on {counted(stocks, 'stock')}."
    all_good = 0 < good == len(made)
    page.answer(
        "Did each fit converge?",
        Marked(f"Yes: {verdict}", "good") if all_good else Marked(f"No: {verdict}", "bad"),
        [f"{status.capitalize()}: {listed(list(names), 12)}." for status, names in others.items()],
    )


def _status(page: Section, main_rows: dict[str, list[SurveyRow]]) -> None:
    for scenario, rows in main_rows.items():
        by_grade = {grade: [row for row in rows if row.grade == grade] for grade in GRADES}
        lines = [
            f"Of the {counted(len(own), f'{grade} stock')}, {_tally(own)}."
            for grade in (SOUND, DOUBTFUL)
            if (own := by_grade[grade])
        ]
        lines += ["Each is judged by its medians in its own last year."] * bool(lines)
        if own := by_grade[DO_NOT_QUOTE]:
            lines.append(
                f"Not counted, and not to be quoted: {listed([r.stock for r in own], 12)}."
            )
        lines.append("A survey fits no peels, so Mohn's rho and MASE have no part in its grades.")
        grades = "; ".join(f"{grade}: {len(own)}" for grade, own in by_grade.items())
        *better, worst = [grade for grade, own in by_grade.items() if own]
        page.answer(
            f"What is the stocks' status under {scenario}?",
            Marked(
                f"Of {counted(len(rows), 'stock')}, {grades}.",
                TONES[DOUBTFUL if better else worst],
            ),
            lines,
        )


def _tally(rows: Sequence[SurveyRow]) -> str:
    counts = {name: round(share * len(rows)) for name, share in quadrants(*_medians(rows)).items()}
    return (
        f"overfished: {counts['yellow'] + counts['red']};"
        f" with overfishing: {counts['orange'] + counts['red']}; neither: {counts['green']}"
    )


def _warnings(page: Section, rows: Sequence[SurveyRow]) -> None:
    pairs = dict.fromkeys((row.stock, kind) for row in rows for kind in row.kinds)
    if counts := Counter(kind for _, kind in pairs).most_common():
        tally = listed([f"{kind} for {counted(count, 'stock')}" for kind, count in counts])
        page.answer(
            "What must be known before quoting it?",
            Marked(f"Warnings: {tally}.", "unsure" if any(map(_has_serious_warning, rows)) else ""),
            ["Each is given in full at the foot of the page, with what to do next."],
        )


def _kobe(main_rows: dict[str, list[SurveyRow]]) -> Panels:
    panels = Panels(
        list(main_rows),
        2,
        4.2 if len(main_rows) == 1 else 3,
        grade_handles(),
        xlabel="B/Bmsy",
        ylabel="F/Fmsy",
    )
    medians = _medians([row for rows in main_rows.values() for row in rows])
    limits = [float(np.clip(1.1 * each.max(), 2, 4)) for each in medians]
    for axes, rows in zip(panels.axes, main_rows.values(), strict=True):
        _kobe_panel(axes, rows, limits)
    return panels


def _kobe_panel(axes: Axes, rows: Sequence[SurveyRow], limits: list[float]) -> None:
    draw_quadrants(axes)
    axes.set(xlim=(0, limits[0]), ylim=(0, limits[1]))
    x, y = (np.minimum(each, limit) for each, limit in zip(_medians(rows), limits, strict=True))
    grades = np.array([row.grade for row in rows])
    for grade, mark in MARKS.items():
        own = grades == grade
        axes.plot(x[own], y[own], linestyle="", markersize=6, clip_on=False, **mark)
    for row, at in zip(rows, zip(x, y, strict=True), strict=True):
        if len(rows) <= MOST_NAMED:
            side = -1 if at[0] > 0.85 * limits[0] else 1
            axes.annotate(
                shortened(row.stock, 20),
                at,
                (5 * side, 2),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                fontsize=7,
            )


def _table(section: Section, rows: Sequence[SurveyRow]) -> None:
    keys = [key for key in ("scenario", "backend") if len({getattr(r.fit, key) for r in rows}) > 1]
    tones = {CONVERGED: "good", SKIPPED: "unsure"}
    section.table(
        f"The last year's medians, with {100 * rows[0].fit.interval:g}% intervals. survey.csv has"
        " the diagnostics too.",
        ["stock", *keys, "year", "B/Bmsy", "F/Fmsy", "grade", "fit", "warnings"],
        [
            [
                row.stock,
                *(getattr(row.fit, key) for key in keys),
                str(row.year or ""),
                *(interval(*row.last(name)) if row.graded else "" for name in STATUS),
                Marked(row.grade, TONES.get(row.grade, "")),
                Marked(row.status, tones.get(row.status, "bad")),
                Marked(", ".join(row.kinds), "unsure" if _has_serious_warning(row) else ""),
            ]
            for row in rows
        ],
    )
