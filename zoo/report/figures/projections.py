"""Figures of projections: biomass, risk, and harvest rules."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from zoo.analysis.advice.levels import CatchLevel, Rule
from zoo.analysis.advice.status import or_collapsed
from zoo.analysis.checks.predictive import positions
from zoo.analysis.results import Fit
from zoo.analysis.variables import band
from zoo.report.figures.canvas import GREY, INK, Panels, Style, Theme, draw_band, use_years
from zoo.report.figures.trajectories import band_of, median_of, years_of
from zoo.report.wording import in_full
from zoo.spec.roles import REFERENCE_SIZE, STATUS, stock_size
from zoo.spec.statements import Array

RISKS = {"overfished": "P(B < Bmsy)", "overfishing": "P(F > Fmsy)", "green": "P(neither)"}
RULE = Style("the rule", INK)
RECENT_YEARS = 12  # the whole past would leave the projection a sliver, with no year under it


def level_name(level: CatchLevel, unit: str = "") -> str:
    if level.rule:
        return level.rule.name
    if level.feedback:
        return f"F = {level.f_fraction:g} Fmsy"
    share = "" if np.isnan(level.fraction) else f" ({level.fraction:.0%})"
    return f"catch {in_full(level.catch)} {unit}".rstrip() + share


def _projected(fit: Fit, name: str, level: int) -> tuple[Array, Array]:
    """The years, and the band in each."""
    future = fit.projection[name]
    place = positions(future.axis)
    rows = place.by_series()[str(level)]
    draws = or_collapsed(name, future.pooled[:, rows])
    with np.errstate(invalid="ignore"):  # a collapsed stock's F is infinite
        return np.array(place.years)[rows], np.array(band(draws, fit.interval))


def fan_charts(fits: Sequence[Fit], levels: Sequence[CatchLevel], theme: Theme) -> Panels:
    """Recent and projected biomass against Bmsy, with a panel for each catch option."""
    main = min(fits, key=lambda fit: bool(fit.diagnosis.faults))
    sizes, reference = stock_size(main.projection), median_of(main, REFERENCE_SIZE)
    if sizes and reference is not None:
        name, whose = sizes[0], f", {main.backend}" if len(fits) > 1 else ""
        line = Style(f"Bmsy (median{whose})", INK, (0, (5, 2)))
    else:
        name, reference, line = STATUS[0], 1.0, Style("Bmsy", INK, (0, (5, 2)))
    titles = [level_name(each, theme.notation.catch_unit) for each in levels]
    legend = [*theme.handles(fits), line.handle()]
    panels = Panels(titles, 3, 1.6, legend, ylabel=theme.notation.label(name))
    for fit in fits:
        past = np.array(years_of(fit, name))
        for level, axes in enumerate(panels.axes):
            years, bands = _projected(fit, name, level)
            before = (past < years[0]) & (past >= years[0] - RECENT_YEARS)
            both = np.hstack([band_of(fit, name)[:, before], bands])
            draw_band(axes, np.concatenate([past[before], years]), both, theme.style(fit))
    top = max(1.1 * reference, *(axes.get_ylim()[1] for axes in panels.axes))
    for axes in panels.axes:
        axes.axvline(years[0], color=GREY, linewidth=0.7)
        axes.axhline(reference, **line.line, linewidth=0.9)
        axes.set(xlim=axes.dataLim.intervalx, ylim=(0, top))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    return panels


def risks(
    tables: Sequence[tuple[Fit, pd.DataFrame]], years: Sequence[int], theme: Theme
) -> Panels | None:
    """Each risk against the constant catches or, with fewer of those, the shares of Fmsy."""
    labels = {"catch": theme.notation.of_catch("constant catch"), "f_fraction": "F/Fmsy"}
    along = max(labels, key=lambda column: tables[0][1][column].nunique())
    if not tables[0][1][along].nunique():
        return None
    parts = [(year, risk) for year in years for risk in RISKS]
    legend = theme.handles([fit for fit, _ in tables], True)
    titles = [f"{RISKS[risk]} in {year}" for year, risk in parts]
    panels = Panels(titles, 3, 1.4, legend, xlabel=labels[along])
    for axes, (year, risk) in zip(panels.axes, parts, strict=True):
        for fit, table in tables:
            rows, style = table[table["year"] == year].sort_values(along), theme.style(fit)
            axes.plot(rows[along], rows[f"p_{risk}"], **style.rings | style.line)
        axes.set_ylim(-0.03, 1.03)
    return panels


def rules(fits: Sequence[Fit], by_level: Mapping[int, Rule], interim: int, theme: Theme) -> Panels:
    """Each harvest rule with the median path under it, and beside that its catch."""
    titles = [
        title
        for rule in by_level.values()
        for title in (rule.name, theme.notation.of_catch("its catch"))
    ]
    panels = Panels(titles, 2, 1.9, [RULE.handle(), *theme.handles(fits)], xlabel="year")
    for place, (level, rule) in enumerate(by_level.items()):
        shape, catches = panels.axes[2 * place : 2 * place + 2]
        for fit in fits:
            draw_band(catches, *_projected(fit, "catch", level), theme.style(fit))
            (years, biomass), (_, fishing) = (_projected(fit, name, level) for name in STATUS)
            path = biomass[1, interim:], fishing[1, interim:]
            shape.plot(*path, **theme.style(fit).line, marker=".", linewidth=0.8, zorder=3)
        for end, offset in ((0, -11), (-1, 5))[: len(path[0])]:
            point, year = (path[0][end], path[1][end]), f"{years[interim:][end]:.0f}"
            shape.annotate(year, point, (0, offset), textcoords="offset points", ha="center")
        _draw_rule(shape, rule)
        catches.set_ylim(0, None)
        use_years(catches)
    return panels


def _draw_rule(axes: Axes, rule: Rule) -> None:
    right = max(2, 1.3 * rule.trigger, axes.get_xlim()[1])
    top = 1.15 * max(1, rule.target, axes.dataLim.y1)
    axes.plot([0, rule.limit, rule.trigger, right], [0, 0, rule.target, rule.target], **RULE.line)
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.axvline(1, color=GREY, linewidth=0.6)
    axes.set(xlim=(0, right), ylim=(-0.02 * top, top), xlabel="B/Bmsy", ylabel="F/Fmsy")
