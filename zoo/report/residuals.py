"""Residuals from the median fit: each series alone, all together, and the runs test."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from zoo.analysis import checks
from zoo.analysis.results import Fit
from zoo.report.canvas import GREY, INK, Look, Looks, Panels, look, use_years
from zoo.report.document import Marked, Section
from zoo.report.trajectories import MOST_PANELS, broken, cut_short, series_panels, split
from zoo.report.wording import number
from zoo.spec.statements import Array

RUNS_LEVEL = 0.05
LABEL = "observed minus fitted"


def describe(section: Section, fits: Sequence[Fit], place: int, looks: Looks) -> None:
    """For the observed vector at `place`."""
    records = [fit.details["observations"][place] for fit in fits]
    name, about = records[0]["name"], records[0]["about"] or records[0]["name"]
    scale = ", on the log scale" if name.startswith("log_") else ""
    section.figure(
        f"residuals-{name}",
        partial(_by_series, fits, records, looks),
        f"Residuals of {about} from the median fit{scale}.{cut_short(len(split(records[0])))}",
    )
    if len(split(records[0])) > 1:
        lead = min(fits, key=lambda fit: not fit.has_draws)
        section.figure(
            f"residuals-together-{name}",
            partial(_together, lead.details["observations"][place]),
            f"The residuals of all series together, from {lead.backend}. Series that stay on"
            " opposite sides of 0 are in conflict; a mean that does is a misfit that they share.",
        )
    section.table(
        f"Runs test. A p-value under {RUNS_LEVEL} means that residuals of one sign cluster in"
        " time.",
        ["series", *(fit.backend for fit in fits)],
        [
            [series or about, *(_runs(_residuals(record)[points]) for record in records)]
            for series, points in split(records[0]).items()
        ],
    )


def _residuals(record: Mapping[str, Any]) -> Array:
    return np.asarray(np.subtract(record["observed"], record["fitted"][1]))


def _runs(residuals: Array) -> Marked:
    if np.isnan(p := checks.runs_test(residuals.tolist())):
        return Marked("no test: too few of each sign")
    return Marked(number(p, 2), "unsure" if p < RUNS_LEVEL else "")


def _by_series(fits: Sequence[Fit], records: Sequence[Mapping[str, Any]], looks: Looks) -> Panels:
    panels, series = series_panels(records[0], looks.handles(fits, True), LABEL)
    for axes, rows in zip(panels.axes, series, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.7)
        for fit, record in zip(fits, records, strict=True):
            points = broken(record["years"], rows, _residuals(record))
            axes.plot(*points, **looks(fit).rings, markersize=4 if len(rows) < 100 else 1.5)
    return panels


def _together(record: Mapping[str, Any]) -> Panels:
    years, residuals = np.array(record["years"]), _residuals(record)
    styles = {name: look(place, name) for place, name in enumerate(split(record))}
    mean = Look("mean of all series", INK)
    title = f"root mean square: {number(float(np.sqrt(np.mean(residuals**2))))}"
    named = styles.values() if len(styles) <= MOST_PANELS else []
    legend = [*(style.handle(markers=True) for style in named), mean.handle()]
    panels = Panels([title], 1, 2.4, legend, ylabel=LABEL)
    (axes,) = panels.axes
    axes.axhline(0, color=GREY, linewidth=0.7)
    for name, rows in split(record).items():
        axes.plot(
            *broken(years, rows, residuals),
            color=styles[name].colour,
            marker=styles[name].marker,
            markersize=3.5 if len(years) < 300 else 1.5,
            linewidth=0.4,
        )
    times, time_of = np.unique(years, return_inverse=True)
    means = np.bincount(time_of, residuals) / np.bincount(time_of)
    axes.plot(*broken(times, np.arange(len(times)), means), **mean.line)
    use_years(axes)
    return panels
