"""The section on what comes next: catch options, the strategy matrix, and harvest rules."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from zoo.analysis.advice import risks
from zoo.analysis.advice.levels import CatchLevel, Rule
from zoo.analysis.results import CONVERGED, Fit, Scenario
from zoo.report.catch_options import catch_options
from zoo.report.document import Marked, Section
from zoo.report.figures import projections as figures
from zoo.report.figures.canvas import Theme
from zoo.report.figures.projections import RISKS, level_name
from zoo.report.wording import in_full, listed, percent

HORIZONS = (3, 10)  # years ahead that the matrix shows, beside the last

Tables = Sequence[tuple[Fit, pd.DataFrame]]


def add_projections(
    section: Section, scenario: Scenario, fits: Sequence[Fit], main: Fit, theme: Theme
) -> None:
    fits, levels = [fit for fit in fits if fit.projection], scenario.levels
    if not fits:
        if levels and scenario.average_of:
            section.text("None: its members end in different years, so their options differ.")
        return
    tables = [(fit, risks.kobe2(fit.projection, levels, fit.independent_ess)) for fit in fits]
    all_years, interim = sorted(set(tables[0][1]["year"])), levels[0].interim
    advised = all_years[len(interim) :]
    years = sorted({advised[-1], *(advised[n - 1] for n in HORIZONS if n <= len(advised))})
    decided = [f"{in_full(c)} in {year}" for c, year in zip(interim, all_years, strict=False)]
    # As for agreement: an average's weights carry an error that its draws do not show.
    compared = [each for each in tables if each[0].status == CONVERGED and not scenario.average_of]
    section.text(
        (f"The catch is already decided at {listed(decided)}. " if interim else "")
        + f"Each option applies from {advised[0]} on. Every draw keeps its own reference points,"
        f" and one that collapses stays in and counts as overfished. {_differences(compared)}"
    )
    if any(level.feedback for level in levels):
        section.text(
            "A share of Fmsy or a rule sets the catch in each draw from that draw's true state and"
            " its own Fmsy, with no error of assessment and no delay. Real advice has both, so"
            " these options look safer than they are. Their catch is uncertain instead: for the"
            " risk of one agreed figure, add it to the constant catches."
        )
    if options := catch_options(scenario, main, theme.notation):
        section.table(*options, "catch-options")
    bands = f"medians and {theme.notation.level} bands."
    _matrix(section, levels, tables, years, theme)
    section.figure(
        "risk", partial(figures.risks, tables, years, theme), "Risk against the level of fishing."
    )
    section.figure(
        "projection",
        partial(figures.fan_charts, fits, levels, theme),
        f"Recent and projected biomass under each option: {bands} The projection runs from the"
        f" upright line, in {all_years[0]}, to {all_years[-1]}.",
    )
    if ruled := {place: level.rule for place, level in enumerate(levels) if level.rule}:
        section.figure(
            "rules",
            partial(figures.rules, fits, ruled, len(interim), theme),
            f"Each rule with the median path that it gives, and its catch: {bands} "
            + " ".join(map(_in_words, ruled.values())),
        )


def _in_words(rule: Rule) -> str:
    parts = [f"F is {rule.target:g} Fmsy"]
    if rule.trigger:
        parts[0] += f" above {rule.trigger:g} Bmsy"
        parts.append(f"0 below {rule.limit:g} Bmsy" if rule.limit else "falls in a line below it")
    if not np.isnan(rule.max_change):
        parts.append(f"the catch moves by at most {100 * rule.max_change:g}% a year")
    return f"Under \u201c{rule.name}\u201d, {listed(parts)}."


def _matrix(
    section: Section, levels: Sequence[CatchLevel], tables: Tables, years: list[int], theme: Theme
) -> None:
    rows: list[list[str | Marked]] = []
    for risk, title in RISKS.items():
        for year in years:
            for fit, table in tables:
                shares = table.loc[table["year"] == year, f"p_{risk}"]
                tones = ["bad" if (p < 0.5 if risk == "green" else p > 0.5) else "" for p in shares]
                rows.append(
                    [
                        title,
                        str(year),
                        theme.style(fit).label,
                        *map(Marked, map(percent, shares), tones),
                    ]
                )
    unit = theme.notation.catch_unit
    section.table(
        "The Kobe II strategy matrix. Percentages in the header are of the last catch; marked cells"
        " are on the wrong side of even odds.",
        ["probability", "year", "backend", *(level_name(each, unit) for each in levels)],
        rows,
        "kobe2",
    )


def _differences(tables: Tables) -> str:
    gaps, errors = [], []
    for (_, a), (_, b) in combinations(tables, 2):
        for risk in RISKS:
            gaps += list((a[f"p_{risk}"] - b[f"p_{risk}"]).abs())
            errors += list(np.hypot(a[f"mcse_{risk}"], b[f"mcse_{risk}"]))
    if not gaps:
        return ""
    ratio = float(np.max(np.divide(gaps, np.maximum(errors, 1e-3))))
    limit = -ndtri(0.01 / len(gaps) / 2)
    return (
        f"The probabilities of {listed([fit.backend for fit, _ in tables], 9)} differ by at most"
        f" {100 * max(gaps):.1f} percentage points, and by at most {ratio:.1f} Monte Carlo"
        f" standard errors. Over {len(gaps)} comparisons, chance explains up to {limit:.1f}, so"
        f" this is {'within' if ratio <= limit else 'more than'} Monte Carlo error."
    )
