"""Figures over time: placing a variable's entries, the fit to the data, and process errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from zoo.analysis.checks.predictive import Predictions, ProcessErrors, positions
from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable
from zoo.report.figures.canvas import (
    GREY,
    INK,
    PALE,
    Panels,
    Style,
    Theme,
    draw_band,
    note,
    shade,
    use_log,
    use_years,
)
from zoo.report.notation import Notation
from zoo.report.wording import listed
from zoo.spec.statements import Array

MOST_PANELS = 24
FARTHEST = 1000  # times the data, or that share of them, is as far as a log axis goes
FLATTENING = 10  # times the top of the posteriors
OBSERVED = Line2D([], [], color=INK, marker="o", markersize=3, linestyle="", label="observed")


def with_gaps(years: Any, rows: Array, values: Any) -> tuple[Array, Array]:
    """The years and values of these rows, with a blank in each gap so that no line bridges it."""
    x, y = np.asarray(years, float)[rows], np.asarray(values, float)[..., rows]
    gaps = np.flatnonzero(np.diff(x) > 1.5 * np.diff(x).min(initial=1e9)) + 1
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan, axis=-1)


def variable_of(fit: Fit, name: str) -> Variable | None:
    return fit.posterior.get(name) or fit.groups.get("constant_data", {}).get(name)


def band_of(fit: Fit, name: str) -> Array:
    """A variable's lower ends, medians and upper ends. For a constant, all three are alike."""
    if name in fit.posterior:
        return np.asarray(fit.rows(name)[["lower", "median", "upper"]].to_numpy(float).T)
    return np.tile(fit.groups["constant_data"][name].values[0], (3, 1))


def median_of(fit: Fit, name: str) -> float | None:
    """The median of a reference point, if the fit reports it as one finite number."""
    if name not in fit.posterior or fit.posterior[name].values.shape[-1] > 1:
        return None
    return float(median) if np.isfinite(median := band_of(fit, name)[1, 0]) else None


def years_of(fit: Fit, name: str) -> list[float]:
    return positions(fit.posterior[name].axis).years


def bands_in_words(theme: Theme, fits: Sequence[Fit]) -> str:
    if not any(fit.has_draws for fit in fits):
        return "estimates, with no band."
    return f"medians, and {theme.notation.level} bands edged in each backend's own line."


def truncation_note(count: int) -> str:
    """What a caption must add where there are more series than panels."""
    return f" The first {MOST_PANELS} of {count} series are drawn." if count > MOST_PANELS else ""


def on_one_scale(fits: Sequence[Fit], band: Callable[[Fit], Any]) -> tuple[list[Fit], str]:
    """The fits less any estimate that would flatten the posteriors, and a caption's note of it."""
    top = max((np.abs(band(fit)).max() for fit in fits if fit.has_draws), default=np.inf)
    far = [f.backend for f in fits if not f.has_draws and np.max(band(f)[1]) > FLATTENING * top]
    left_out = f" Left out, as it lies far above the rest: {listed(far)}." if far else ""
    return [fit for fit in fits if fit.backend not in far], left_out


def series_panels(
    record: Predictions, legend: list[Any], ylabel: str = "", units: Notation | None = None
) -> tuple[Panels, list[Array]]:
    """An empty panel for each series of an observed vector, and each series' entries."""
    series = dict(list(record.by_series().items())[:MOST_PANELS])
    titles = list(series) if len(series) > 1 else [record.title]
    if units:
        titles = list(map(units.of_series, titles, series))
    panels = Panels(
        titles, 2 if len(series) < 7 else 3, 2.3 if len(series) == 1 else 1.5, legend, ylabel=ylabel
    )
    for axes in panels.axes:
        use_years(axes)
    return panels, list(series.values())


def fitted(fits: Sequence[Fit], number: int, theme: Theme, prior: bool = False) -> Panels:
    """An observed vector with its fitted values and predictive band. log_X is shown as X."""
    records = [
        ((prior and f.checks.prior_observations) or f.checks.observations)[number] for f in fits
    ]
    logged = records[0].name.startswith("log_")
    back: Any = np.exp if logged else np.asarray
    observed = back(records[0].observed)
    most = 600 if logged else 1e100  # beyond which Matplotlib's arithmetic overflows
    predicted = back(np.clip(records[0].predicted, -most, most))
    medians = [Style("prior median", GREY)] if prior else [theme.style(fit) for fit in fits]
    label = f"95% {'prior' if prior else 'posterior'} predictive interval"
    legend = [OBSERVED]
    legend += [
        style.handle()
        for record, style in zip(records, medians, strict=False)
        if np.isfinite(record.fitted[1]).any()
    ]
    # A point estimate's band is of one replicate, and so has no width.
    has_band = np.isfinite(predicted[::2]).all(axis=0) & fits[0].has_draws
    panels, series = series_panels(
        records[0], [*legend, *[shade(label)] * bool(has_band.any())], units=theme.notation
    )
    for axes, rows in zip(panels.axes, series, strict=True):
        years, outer = with_gaps(records[0].years, rows, predicted)
        if has_band[rows].any():
            axes.fill_between(years, outer[0], outer[2], color=PALE, linewidth=0)
            # A point between two gaps has no area to fill.
            axes.vlines(years, outer[0], outer[2], PALE, linewidth=2, zorder=1)
        elif fits[0].has_draws:
            note(axes, "no band: some draws are not numbers")
        for record, style in zip(records, medians, strict=False):
            axes.plot(
                *with_gaps(record.years, rows, back(np.clip(record.fitted[1], -most, most))),
                **style.line,
                linewidth=1.3 if len(rows) < 100 else 0.7,
            )
        size = 3 if len(rows) < 100 else 1.3
        axes.plot(*with_gaps(records[0].years, rows, observed), "o", color=INK, markersize=size)
        lower, upper = axes.dataLim.intervaly
        if logged and upper > 30 * lower:
            use_log(axes, "y", *_limit_log_axis(axes, observed[rows], outer))
        elif logged:
            axes.set_ylim(0, 1.08 * upper)
    return panels


def _limit_log_axis(axes: Axes, observed: Array, band: Array) -> tuple[float, float]:
    """Limits a log axis. A band takes in collapsed stocks, and would leave the data a flat line."""
    lower, upper = axes.dataLim.intervaly
    known = band[np.isfinite(band)] if np.isfinite(band).any() else observed
    lower = max(lower, min(observed.min(), known.max()) / FARTHEST)
    upper = min(upper, max(observed.max(), known.min()) * FARTHEST)
    margin = (upper / lower) ** 0.05
    axes.set_ylim(lower / margin, upper * margin)
    return lower, upper


def process_errors(fits: Sequence[Fit], theme: Theme) -> Panels | None:
    records = fits[0].checks.process_errors
    parts = [(n, *each) for n, record in enumerate(records) for each in record.by_series().items()]
    if not (parts := parts[:MOST_PANELS]):
        return None
    titles = [
        f"process error in {records[n].about or records[n].name}{_panel_suffix(records, n, series)}"
        for n, series, _ in parts
    ]
    panels = Panels(
        titles, 2 if len(parts) < 7 else 3, 1.8 if len(parts) == 1 else 1.3, theme.handles(fits)
    )
    for axes, (number, _, rows) in zip(panels.axes, parts, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.7)
        use_years(axes)
        for fit in fits:
            record = fit.checks.process_errors[number]
            draw_band(axes, *with_gaps(record.years, rows, record.band), theme.style(fit))
    return panels


def _panel_suffix(records: Sequence[ProcessErrors], number: int, series: str) -> str:
    """What tells a panel from others that have the same description."""
    is_shared = sum(each.about == records[number].about for each in records) > 1
    which = series or (records[number].name if is_shared else "")
    return f": {which}" if which else ""
