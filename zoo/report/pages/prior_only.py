"""The page that shows what the priors imply before any fit."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.patches import Patch

from zoo import files
from zoo.analysis.checks.predictive import positions
from zoo.analysis.checks.prior_predictive import PriorPredictive
from zoo.analysis.stocks import stocks_of
from zoo.analysis.variables import Variable, band, is_constant, scalars
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import (
    GREY,
    Panels,
    Style,
    draw_band,
    hide_y_axis,
    nth_style,
    use_log,
    use_years,
)
from zoo.report.figures.trajectories import with_gaps
from zoo.report.notation import symbol
from zoo.report.wording import interval, percent
from zoo.spec.roles import STATUS, has_status
from zoo.spec.statements import Array

PATHS = 30
LEAST_SURVIVORS = 20
MOSTLY = 0.9  # where more collapse, the priors and the catch hardly meet
ALL, SURVIVING = Style("all draws", GREY), nth_style(0, "draws that survive the catch")


@np.errstate(all="ignore")
def prior_page(title: str, found: Sequence[PriorPredictive], level: float = 0.8) -> Section:
    page = Section(f"Priors only: {title}")
    page.text(
        "Nothing here is a fit. Parameters are drawn from their priors and run forwards through the"
        " catch, with no use of any index except where a default prior follows its units."
    )
    bands = f"Prior medians and {100 * level:g}% bands, with {PATHS} single draws as thin lines."
    scale = "Positive quantities are on a log scale."
    for each in found:
        section = page.part(each.scenario, files.stem(each.scenario))
        if each.collapsed is not None:
            verdict, *lines = in_words(each)
            tone = "unsure" if each.collapsed_share > MOSTLY else ""
            section.answer("Can the stock bear its catch?", Marked(verdict, tone), lines)
        elif not each.is_whole:
            section.text(*in_words(each))
        for warning in each.config_warnings:
            section.text(warning)
        section.table(*prior_table(each, level))
        section.figure("paths", partial(_paths, each, level), bands)
        section.figure("densities", partial(_histograms, each), scale)
    return page


def in_words(found: PriorPredictive) -> list[str]:
    """What the priors imply for the stock, as sentences."""
    lines = []
    if found.collapsed is not None:
        which = "the stock" if len(stocks_of(found.variables)) == 1 else "one stock or more"
        lines.append(f"In {percent(found.collapsed_share)} of prior draws {which} collapses.")
        if found.collapsed_share > MOSTLY:
            lines.append(
                "A fit would rest on the far tail of these priors. Check the units, and whether"
                " they allow a large or productive enough stock."
            )
    if has_status(found.variables):
        lines += [
            f"{symbol(name)} is under 1 in {percent(float((~(last >= 1)).mean()))} of all draws."
            for name, last in scalars({STATUS[0]: found.variables[STATUS[0]]}).items()
        ]
    if not found.is_whole:
        lines.append("Too few draws met the priors on derived quantities, so those are left out.")
    return lines


def _groups(found: PriorPredictive) -> dict[Style, Array | slice]:
    """All draws and, where some collapse and enough do not, those that survive."""
    groups: dict[Style, Array | slice] = {ALL: slice(None)}
    gone = found.collapsed
    if gone is not None and gone.any() and (~gone).sum() >= LEAST_SURVIVORS:
        groups[SURVIVING] = ~gone
    return groups


def prior_table(
    found: PriorPredictive, level: float = 0.8
) -> tuple[str, list[str], list[list[str]]]:
    """The caption, header and rows of the table of prior medians."""
    groups, rows = _groups(found), []
    for name, draws in scalars(found.variables).items():
        ends = [
            np.ravel(band(np.nan_to_num(draws[0, kept, None]), level)) for kept in groups.values()
        ]
        rows.append(
            [symbol(name), *(interval(median, lower, upper) for lower, median, upper in ends)]
        )
    caption = f"Prior medians with {100 * level:g}% intervals."
    return caption, ["quantity", *(style.label for style in groups)], rows


def _paths(found: PriorPredictive, level: float) -> Panels | None:
    charted = {name: chart.log_scale for chart in found.charts for name in chart.variables}
    parts = [
        (f"{symbol(name)}: {series or variable.about}".rstrip(": "), name, variable, rows)
        for name, variable in found.variables.items()
        if name in charted or name in STATUS
        for series, rows in positions(variable.axis).by_series().items()
    ]
    if not parts:
        return None
    groups = _groups(found)
    panels = Panels([title for title, *_ in parts], 3, 2.0, [each.handle() for each in groups])
    for axes, (_, name, variable, rows) in zip(panels.axes, parts, strict=True):
        years, draws = with_gaps(positions(variable.axis).years, rows, _finite(variable))
        axes.plot(years, draws[:PATHS].T, color=GREY, linewidth=0.3, alpha=0.6)
        for style, kept in groups.items():
            draw_band(axes, years, bands := band(draws[kept], level), style, 0.2)
        # A collapsed stock's F is a thousand times the others', so the last group sets the scale.
        lower, upper = np.nanmin(bands), 1.3 * np.nanmax(bands) or 1
        if is_log := charted.get(name) and lower > 0:
            use_log(axes, "y", lower, upper)
        axes.set_ylim(lower / 1.3 if is_log else min(0, lower), upper)
        if name in STATUS:
            axes.axhline(1, color=GREY, linewidth=0.7)
        use_years(axes)
    return panels


def _finite(variable: Variable) -> Array:
    return np.nan_to_num(variable.pooled, posinf=1e30, neginf=-1e30)


def _histograms(found: PriorPredictive) -> Panels | None:
    quantities = {
        name: draws[0]
        for name, draws in scalars(found.variables).items()
        if np.isfinite(draws).any() and not is_constant(draws[None])[0]
    }
    if not quantities:
        return None
    groups = _groups(found)
    legend = [Patch(color=style.colour, alpha=0.6, label=style.label) for style in groups]
    panels = Panels(list(map(symbol, quantities)), 4, 1.1, legend, left=0.3, gap=0.35)
    for axes, draws in zip(panels.axes, quantities.values(), strict=True):
        lower, upper = np.quantile(draws[np.isfinite(draws)], [0.002, 0.998])
        edges = (np.geomspace if lower > 0 else np.linspace)(lower, upper, 36)
        for style, kept in groups.items():
            counts = np.histogram(draws[kept], np.sort(edges))[0]
            axes.stairs(counts, edges, fill=True, color=style.colour, alpha=0.6)
        if lower > 0:
            use_log(axes, "x", lower, upper)
        hide_y_axis(axes)
    return panels
