"""Figures over time: the model's own charts, the fit to the data, and the model checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from zoo.analysis.results import Fit
from zoo.analysis.variables import STATUS, Variable
from zoo.report.canvas import (
    DASHES,
    GREY,
    INK,
    PALE,
    Look,
    Looks,
    Panels,
    draw_band,
    shade,
    use_log,
    use_years,
)
from zoo.spec.statements import Array

OBSERVED = Line2D([], [], color=INK, marker="o", markersize=3, linestyle="", label="observed")


def split(place: Mapping[str, Any]) -> dict[str, Array]:
    """Which entries belong to each series."""
    series = np.array(place["series"])
    return {name: np.flatnonzero(series == name) for name in dict.fromkeys(place["series"])}


def broken(years: Any, rows: Array, values: Any) -> tuple[Array, Array]:
    """The years and values of these rows, with a blank in each gap so that no line bridges it."""
    x, y = np.asarray(years, float)[rows], np.asarray(values, float)[..., rows]
    gaps = np.flatnonzero(np.diff(x) > 1.5 * np.diff(x).min(initial=1e9)) + 1
    return np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan, axis=-1)


def variable_of(fit: Fit, name: str) -> Variable | None:
    return fit.posterior.get(name) or fit.groups.get("constant_data", {}).get(name)


def band_of(fit: Fit, name: str) -> Array:
    if name in fit.posterior:
        return np.asarray(fit.rows(name)[["q10", "median", "q90"]].to_numpy(float).T)
    return np.tile(fit.groups["constant_data"][name].values[0], (3, 1))


def place_of(variable: Variable) -> dict[str, Any]:
    size, axis = variable.values.shape[-1], variable.axis
    return {
        "years": (axis and axis.years) or range(1, size + 1),
        "series": (axis and axis.series) or [""] * size,
    }


def chart(fits: Sequence[Fit], wanted: Mapping[str, Any], looks: Looks) -> Panels | None:
    fits = [fit for fit in fits if all(variable_of(fit, name) for name in wanted["variables"])]
    if not fits:
        return None
    known = {
        n: v for n in (*wanted["variables"], *wanted["against"]) if (v := variable_of(fits[0], n))
    }
    parts = [
        (name, *each)
        for name in wanted["variables"]
        for each in split(place_of(known[name])).items()
    ]
    titles = [f"{name}: {series or known[name].about}".rstrip(": ") for name, series, _ in parts]
    whose = {name: f" ({fits[0].backend})" for name in fits[0].posterior if len(fits) > 1}
    lines = {
        name: Look((known[name].about or name) + whose.get(name, ""), GREY, DASHES[(n + 1) % 4])
        for n, name in enumerate(wanted["against"])
        if name in known
    }
    drawn = [fit for fit in fits if wanted["variables"][0] in fit.posterior]
    legend = looks.handles(drawn) + [each.handle() for each in lines.values()]
    panels = Panels(titles, 3 if len(parts) == 3 else 2, 2.6 if len(parts) == 1 else 1.9, legend)
    for axes, (name, _, rows) in zip(panels.axes, parts, strict=True):
        years = place_of(known[name])["years"]
        for fit in drawn or fits[:1]:
            own = place_of(variable) if (variable := variable_of(fit, name)) else {}
            style = looks(fit) if drawn else Look("", INK)
            own_rows = rows if own["years"] == years else np.arange(len(own["years"]))
            draw_band(
                axes,
                *broken(own["years"], own_rows, band_of(fit, name)),
                style,
                0.12 if fit.has_draws else 0,
            )
        for other, style in lines.items():
            axes.plot(
                years,
                np.broadcast_to(band_of(fits[0], other)[1], len(years)),
                **style.line,
                linewidth=0.9,
            )
        bands = [band_of(fit, name)[slice(None) if fit.has_draws else 1].ravel() for fit in fits]
        _finish(axes, name, np.concatenate(bands), wanted["log_scale"])
    return panels


def _finish(axes: Axes, name: str, bands: Array, log: bool) -> None:
    use_years(axes)
    if log:
        use_log(axes, "y", *np.clip(axes.dataLim.intervaly, 1e-30, None))
    elif np.nanmin(bands) >= 0:
        # A line of reference stays in view, unless it would flatten what it is set against.
        top, highest = axes.get_ylim()[1], np.nanmax(bands)
        axes.set_ylim(0, top if top < 10 * highest else 1.1 * highest)
    if name in STATUS:
        axes.axhline(1, color=GREY, linewidth=0.7)


def _series_panels(
    record: Mapping[str, Any], legend: list[Any], ylabel: str = ""
) -> tuple[Panels, list[Array]]:
    series = split(record)
    titles = list(series) if len(series) > 1 else [record["about"] or record["name"]]
    panels = Panels(
        titles, 2 if len(series) < 7 else 3, 2.3 if len(series) == 1 else 1.5, legend, ylabel=ylabel
    )
    for axes in panels.axes:
        use_years(axes)
    return panels, list(series.values())


def fitted(fits: Sequence[Fit], number: int, looks: Looks, prior: bool = False) -> Panels:
    """Data named log_X are shown as X."""
    records = [
        fit.details["prior_observations" if prior else "observations"][number] for fit in fits
    ]
    logged = records[0]["name"].startswith("log_")
    back: Any = np.exp if logged else np.asarray
    medians = [Look("prior median", GREY)] if prior else [looks(fit) for fit in fits]
    label = f"95% {'prior' if prior else 'posterior'} predictive interval"
    panels, series = _series_panels(
        records[0], [OBSERVED, *(each.handle() for each in medians), shade(label)]
    )
    for axes, rows in zip(panels.axes, series, strict=True):
        years, outer = broken(
            records[0]["years"],
            rows,
            back(
                np.clip(records[0]["predicted"], -600, 600) if logged else records[0]["predicted"]
            ),
        )
        axes.fill_between(years, outer[0], outer[2], color=PALE, linewidth=0)
        axes.vlines(
            years, outer[0], outer[2], PALE, linewidth=2, zorder=1
        )  # for a point between gaps
        for record, style in zip(records, medians, strict=False):
            axes.plot(
                *broken(record["years"], rows, back(record["fitted"][1])),
                **style.line,
                linewidth=1.3 if len(rows) < 100 else 0.7,
            )
        size = 3 if len(rows) < 100 else 1.3
        axes.plot(
            *broken(records[0]["years"], rows, back(records[0]["observed"])),
            "o",
            color=INK,
            markersize=size,
        )
        lower, upper = axes.dataLim.intervaly
        if logged and upper / lower > 30:
            use_log(axes, "y", lower, upper)
        elif logged:
            axes.set_ylim(0, None)
    return panels


def residuals_of(record: Mapping[str, Any]) -> Array:
    return np.asarray(np.subtract(record["observed"], record["fitted"][1]))


def residuals(fits: Sequence[Fit], number: int, looks: Looks) -> Panels:
    records = [fit.details["observations"][number] for fit in fits]
    panels, series = _series_panels(records[0], looks.handles(fits, True), "observed minus fitted")
    for axes, rows in zip(panels.axes, series, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.7)
        for fit, record in zip(fits, records, strict=True):
            style, size = looks(fit), 4 if len(rows) < 100 else 1.5
            axes.plot(
                *broken(record["years"], rows, residuals_of(record)),
                style.marker,
                color=style.colour,
                markersize=size,
                fillstyle="none",
                markeredgewidth=0.7,
            )
    return panels


def process_errors(fits: Sequence[Fit], looks: Looks) -> Panels | None:
    records = fits[0].details["process_errors"]
    parts = [(n, *each) for n, record in enumerate(records) for each in split(record).items()]
    if not parts:
        return None
    titles = [
        f"error in {records[n]['name']}: {series or records[n]['about']}" for n, series, _ in parts
    ]
    panels = Panels(titles, 2, 1.8 if len(parts) == 1 else 1.3, looks.handles(fits))
    for axes, (number, _, rows) in zip(panels.axes, parts, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.7)
        use_years(axes)
        for fit in fits:
            record = fit.details["process_errors"][number]
            draw_band(axes, *broken(record["years"], rows, record["band"]), looks(fit))
    return panels


def production(fits: Sequence[Fit], looks: Looks) -> Panels | None:
    if not all("production" in fit.details for fit in fits):
        return None
    panels = Panels(["surplus production in a year"], 1, 2.0, looks.handles(fits), xlabel="B / K")
    for fit in fits:
        draw_band(
            panels.axes[0],
            fit.details["production"]["depletion"],
            fit.details["production"]["band"],
            looks(fit),
        )
    panels.axes[0].set(xlim=(0, 1), ylim=(0, None))
    return panels
