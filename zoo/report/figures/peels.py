"""Retrospective peels, each in its own colour: their trajectories, and their hindcasts."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from zoo.analysis.checklist.outcomes import hindcasts
from zoo.analysis.checks.statistics import mase
from zoo.analysis.results import Fit
from zoo.report.figures.canvas import (
    COLOURS,
    GREY,
    INK,
    PALE,
    Panels,
    Style,
    Theme,
    flagged,
    nth_style,
    shade,
    use_years,
)
from zoo.report.figures.trajectories import MOST_PANELS, OBSERVED, band_of, with_gaps, years_of
from zoo.report.wording import fixed

YEARS_BEFORE = 8  # that a hindcast's panel shows ahead of the first prediction
PREDICTED = Line2D([], [], color=GREY, marker="o", linestyle=":", label="predicted a year ahead")


def _styles(full: Fit, peels: Sequence[Fit]) -> list[Style]:
    names = [flagged(each.scenario.removeprefix(f"{full.scenario} "), [each]) for each in peels]
    styles = [nth_style(place, name) for place, name in enumerate(names)]
    if len(peels) <= len(COLOURS):
        return [Style(each.label, each.colour, marker=each.marker) for each in styles]
    ramp = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(peels)))
    return [Style(s.label, to_hex(c), marker=s.marker) for s, c in zip(styles, ramp, strict=True)]


def trajectories(full: Fit, peels: Sequence[Fit], names: Sequence[str], theme: Theme) -> Panels:
    """Each peel's medians, over those of the fit to all years."""
    styles = _styles(full, peels)
    legend: list[Any] = [
        Style("all years", INK).handle(),
        *(each.handle(markers=True) for each in styles),
    ]
    legend += [shade(f"{theme.notation.level} interval, all years")] * full.has_draws
    panels = Panels(list(map(theme.notation.label, names)), 3, 1.9, legend)
    for axes, name in zip(panels.axes, names, strict=True):
        use_years(axes)
        lower, medians, upper = band_of(full, name)
        if full.has_draws:
            axes.fill_between(years_of(full, name), lower, upper, color=PALE, linewidth=0)
        axes.plot(years_of(full, name), medians, color=INK)
        for peel, style in zip(peels, styles, strict=True):
            years, medians = years_of(peel, name), band_of(peel, name)[1]
            axes.plot(years, medians, color=style.colour, linewidth=0.9)
            axes.plot(years[-1], medians[-1], style.marker, color=style.colour, zorder=3)
    return panels


def hindcast(full: Fit, peels: Sequence[Fit], theme: Theme) -> Panels | None:
    """Each index's last years, with every peel's fit and its prediction of the next value."""
    forecasts = [each.checks.forecast for each in peels if each.checks.forecast]
    if not forecasts:
        return None
    record = full.checks.observations[0]
    found = [each for each in hindcasts(record, forecasts).items() if each[1][1]][:MOST_PANELS]
    if not found:
        return None
    back = np.exp if record.name.startswith("log_") else np.asarray
    styles = _styles(full, peels)
    titles = [
        f"{theme.notation.of_series(series or record.title, series)}: MASE {fixed(mase(*both), 2)}"
        for series, both in found
    ]
    legend = [OBSERVED, PREDICTED, *(each.handle(markers=True) for each in styles)]
    panels = Panels(titles, 2 if len(found) < 7 else 3, 2.3 if len(found) == 1 else 1.5, legend)
    for axes, (series, (observed, _)) in zip(panels.axes, found, strict=True):
        use_years(axes)
        first = min(each.year_of(series) for each in forecasts) - YEARS_BEFORE
        shown = {year: value for year, value in observed.items() if year >= first}
        axes.plot(list(shown), back(list(shown.values())), "o", color=INK, markersize=3, zorder=4)
        for peel, style in zip(peels, styles, strict=True):
            own, forecast = peel.checks.observations[0], peel.checks.forecast
            if (rows := own.by_series().get(series)) is None:
                continue
            recent = rows[np.take(own.years, rows) >= first]
            years, fitted = with_gaps(own.years, recent, back(own.fitted[1]))
            axes.plot(years, fitted, color=style.colour, linewidth=0.9)
            if forecast and series in forecast.values:
                x = [*years[-1:], forecast.year_of(series)]
                y = [*fitted[-1:], back(forecast.values[series])]
                axes.plot(x, y, ":", color=style.colour, linewidth=1.1)
                axes.plot(x[-1], y[-1], style.marker, color=style.colour, markersize=5)
    return panels
