"""Residuals from the median fit: each series alone, all together, and the runs test."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from zoo.analysis.checklist.outcomes import LEVEL
from zoo.analysis.checks.predictive import Predictions
from zoo.analysis.checks.statistics import runs_test
from zoo.analysis.results import Fit
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import GREY, INK, Panels, Style, Theme, nth_style, use_years
from zoo.report.figures.trajectories import MOST_PANELS, series_panels, truncation_note, with_gaps
from zoo.report.wording import number
from zoo.spec.statements import Array


def add_residuals(section: Section, fits: Sequence[Fit], place: int, theme: Theme) -> None:
    """Add the residual plots and the runs test of the observed vector at `place`."""
    records = [fit.checks.observations[place] for fit in fits]
    name, about = records[0].name, records[0].title
    series = records[0].by_series()
    scale = ", on the log scale" if name.startswith("log_") else ""
    caption = f"Residuals of {about} from the median fit{scale}."
    if records[0].scores:
        caption = (
            f"Quantile residuals of {about}: where each point lies among the model's predictions"
            " of it, as a normal score. Ties, as among counts, are broken at random. Under a sound"
            " model they scatter about 0, and few lie beyond 2."
        )
    drawing = partial(_by_series, fits, records, theme)
    section.figure(f"residuals-{name}", drawing, caption + truncation_note(len(series)))
    if len(series) > 1:
        main = min(fits, key=lambda fit: not fit.has_draws)
        section.figure(
            f"residuals-together-{name}",
            partial(_together, main.checks.observations[place]),
            f"The residuals of all series together, from {main.backend}. Series that stay on"
            " opposite sides of 0 are in conflict; a mean that does is a misfit that they share.",
        )
    section.table(
        f"Runs test. A p-value under {LEVEL} means that residuals of one sign cluster in time.",
        ["series", *(fit.backend for fit in fits)],
        [
            [each or about, *(_runs(record.residuals[points]) for record in records)]
            for each, points in series.items()
        ],
        f"runs-{name}",
    )


def _label(record: Predictions) -> str:
    return "quantile residual" if record.scores else "observed minus fitted"


def _runs(residuals: Array) -> Marked:
    if np.isnan(p := runs_test(residuals.tolist())):
        return Marked("no test: too few of each sign")
    return Marked(number(p, 2), "unsure" if p < LEVEL else "")


def _by_series(fits: Sequence[Fit], records: Sequence[Predictions], theme: Theme) -> Panels:
    panels, series = series_panels(records[0], theme.handles(fits, True), _label(records[0]))
    for axes, rows in zip(panels.axes, series, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.7)
        for fit, record in zip(fits, records, strict=True):
            points = with_gaps(record.years, rows, record.residuals)
            axes.plot(*points, **theme.style(fit).rings, markersize=4 if len(rows) < 100 else 1.5)
    return panels


def _together(record: Predictions) -> Panels:
    years, residuals = np.array(record.years), record.residuals
    styles = {name: nth_style(place, name) for place, name in enumerate(record.by_series())}
    mean = Style("mean of all series", INK)
    title = f"root mean square: {number(float(np.sqrt(np.mean(residuals**2))))}"
    named = styles.values() if len(styles) <= MOST_PANELS else []
    legend = [*(style.handle(markers=True) for style in named), mean.handle()]
    panels = Panels([title], 1, 2.4, legend, ylabel=_label(record))
    (axes,) = panels.axes
    axes.axhline(0, color=GREY, linewidth=0.7)
    for name, rows in record.by_series().items():
        axes.plot(
            *with_gaps(years, rows, residuals),
            color=styles[name].colour,
            marker=styles[name].marker,
            markersize=3.5 if len(years) < 300 else 1.5,
            linewidth=0.4,
        )
    times, time_of = np.unique(years, return_inverse=True)
    means = np.bincount(time_of, residuals) / np.bincount(time_of)
    axes.plot(*with_gaps(times, np.arange(len(times)), means), **mean.line)
    use_years(axes)
    return panels
