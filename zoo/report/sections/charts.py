"""The charts that a model asks for, each with a strip that shows where the backends differ."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.checks.predictive import Positions, positions
from zoo.analysis.results import Fit
from zoo.analysis.stocks import entries_of
from zoo.report.document import Section
from zoo.report.figures.canvas import (
    DASHES,
    GREY,
    INK,
    Panels,
    Style,
    Theme,
    draw_band,
    note,
    use_log,
    use_years,
)
from zoo.report.figures.trajectories import (
    MOST_PANELS,
    band_of,
    bands_in_words,
    on_one_scale,
    truncation_note,
    variable_of,
    with_gaps,
)
from zoo.spec.roles import STATUS
from zoo.spec.statements import Array, Chart

LEAST_REACH = 0.25  # of a strip, in sds, so that Monte Carlo error looks as small as it is


def add_chart(section: Section, fits: Sequence[Fit], chart: Chart, theme: Theme) -> None:
    names = chart.variables
    if not (fits := [fit for fit in fits if all(variable_of(fit, name) for name in names)]):
        return
    parts = [(name, series) for name in names for series in _positions(fits[0], name).by_series()]
    caption = chart.title
    caption += f": {bands_in_words(theme, fits)}" if names[0] in fits[0].posterior else "."
    fits, left_out = on_one_scale(fits, lambda fit: np.hstack([band_of(fit, n) for n in names]))
    caption += left_out
    if alike := _comparable(fits, names):
        caption += (
            f" Beneath, how far each backend's median and ends lie from {alike[0].backend}'s,"
            " in posterior standard deviations."
        )
    drawing = partial(_draw, fits, chart, parts[:MOST_PANELS], theme)
    section.figure(f"series-{names[0]}", drawing, caption + truncation_note(len(parts)))


def _positions(fit: Fit, name: str) -> Positions:
    variable = variable_of(fit, name)
    assert variable is not None
    return positions(variable.axis)


def _series(fit: Fit, name: str, series: str, band: Array) -> tuple[Array, Array]:
    """One series of a band; all of it, for a variable that is not divided in that way."""
    place, variable = _positions(fit, name), variable_of(fit, name)
    rows = place.by_series().get(series, entries_of(variable.axis if variable else None, series))
    return with_gaps(place.years, rows if rows.size else np.arange(band.shape[-1]), band)


def _draw(fits: Sequence[Fit], chart: Chart, parts: list[tuple[str, str]], theme: Theme) -> Panels:
    first = fits[0]
    about = {
        name: variable.about
        for name in (*chart.variables, *chart.against)
        if (variable := variable_of(first, name))
    }
    titles = [f"{theme.notation.label(n)}: {each or about[n]}".rstrip(": ") for n, each in parts]
    whose = {name: f" ({first.backend})" for name in first.posterior if len(fits) > 1}
    lines = {
        name: Style((about[name] or name) + whose.get(name, ""), GREY, DASHES[(n + 1) % 4])
        for n, name in enumerate(chart.against)
        if name in about
    }
    drawn = [fit for fit in fits if chart.variables[0] in fit.posterior]
    legend = theme.handles(drawn) + [each.handle() for each in lines.values()]
    alike = _comparable(drawn, chart.variables)
    columns = 3 if len(parts) == 3 or len(parts) > 8 else 2
    height = 2.6 if len(parts) == 1 else 1.9 if len(parts) <= 8 else 1.2
    panels = Panels(titles, columns, height, legend, strip=0.6 if alike else 0)
    for strip, (name, series) in zip(panels.strips, parts, strict=False):
        _differences(strip, alike, name, series, theme)
    for axes, (name, series) in zip(panels.axes, parts, strict=True):
        for fit in drawn or fits[:1]:
            x, band = _series(fit, name, series, band_of(fit, name))
            style = theme.style(fit) if drawn else Style("", INK)
            draw_band(axes, x, band, style, 0.12 if fit.has_draws else 0)
        for other, style in lines.items():
            at, medians = _series(first, other, series, band_of(first, other)[1])
            if len(at) == 1:
                at, medians = x, np.broadcast_to(medians, len(x))
            axes.plot(at, medians, **style.line, linewidth=0.9)
        bands = [band_of(fit, name)[slice(None) if fit.has_draws else 1].ravel() for fit in fits]
        _set_scale(axes, name, np.concatenate(bands), chart.log_scale)
        if any(np.nanmin(band_of(first, each)[1]) > axes.get_ylim()[1] for each in lines):
            note(axes, "a grey line lies far above")
    return panels


def _comparable(fits: Sequence[Fit], names: Sequence[str]) -> list[Fit]:
    """The fits that have the same entries as the first with draws, if there are several."""
    having = [fit for fit in fits if all(name in fit.posterior for name in names)]
    having.sort(key=lambda fit: not fit.has_draws)
    entries = [[fit.posterior[name].entry_names(name) for name in names] for fit in having]
    alike = [fit for fit, own in zip(having, entries, strict=True) if own == entries[0]]
    return alike if len(alike) > 1 and alike[0].has_draws else []


def _differences(axes: Axes, fits: Sequence[Fit], name: str, series: str, theme: Theme) -> None:
    first, sd = band_of(fits[0], name), fits[0].rows(name)["sd"].to_numpy(float)
    reach = LEAST_REACH
    for fit in fits:
        gaps = (band_of(fit, name) - first) / np.where(sd > 0, sd, np.inf)
        x, y = _series(fit, name, series, gaps)
        axes.plot(x, y[1], **theme.style(fit).line, linewidth=1.1)
        if fit.has_draws and fit is not fits[0]:
            axes.plot(x, y[::2].T, **theme.style(fit).line, linewidth=0.5)
        shown = y if fit.has_draws else y[1]
        reach = max(reach, 1.1 * np.abs(shown[np.isfinite(shown)]).max(initial=0))
    axes.set(ylim=(-reach, reach), ylabel="gap (sd)")


def _set_scale(axes: Axes, name: str, bands: Array, log: bool) -> None:
    use_years(axes)
    if log:
        use_log(axes, "y", *np.clip(axes.dataLim.intervaly, 1e-30, None))
    elif np.nanmin(bands) >= 0:
        # A line of reference stays in view, unless it would flatten what it is set against.
        top, highest = axes.get_ylim()[1], np.nanmax(bands)
        axes.set_ylim(0, top if top < 10 * highest else 1.1 * highest)
    if name in STATUS:
        axes.axhline(1, color=GREY, linewidth=0.7)
