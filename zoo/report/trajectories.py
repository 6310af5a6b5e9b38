"""Figures over time: the model's own charts, the fit to the data, and the model checks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable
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
from zoo.report.notation import Notation
from zoo.spec.roles import STATUS
from zoo.spec.statements import Array

MOST_PANELS = 24
LEAST_REACH = 0.25  # of a strip, in sds, so that Monte Carlo error looks as small as it is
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
        return np.asarray(fit.rows(name)[["lower", "median", "upper"]].to_numpy(float).T)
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
    parts, label = parts[:MOST_PANELS], looks.notation.label
    titles = [
        f"{label(name)}: {series or known[name].about}".rstrip(": ") for name, series, _ in parts
    ]
    whose = {name: f" ({fits[0].backend})" for name in fits[0].posterior if len(fits) > 1}
    lines = {
        name: Look((known[name].about or name) + whose.get(name, ""), GREY, DASHES[(n + 1) % 4])
        for n, name in enumerate(wanted["against"])
        if name in known
    }
    drawn = [fit for fit in fits if wanted["variables"][0] in fit.posterior]
    legend = looks.handles(drawn) + [each.handle() for each in lines.values()]
    alike = comparable(drawn, wanted["variables"])
    columns = 3 if len(parts) == 3 or len(parts) > 8 else 2
    height = 2.6 if len(parts) == 1 else 1.9
    panels = Panels(titles, columns, height, legend, strip=0.6 if alike else 0)
    for strip, (name, _, rows) in zip(panels.strips, parts, strict=False):
        _differences(strip, alike, name, rows, looks)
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


def comparable(fits: Sequence[Fit], names: Sequence[str]) -> list[Fit]:
    """The fits that have the same entries as the first with draws, if there are several."""
    having = [fit for fit in fits if all(name in fit.posterior for name in names)]
    having.sort(key=lambda fit: not fit.has_draws)
    entries = [[fit.posterior[name].entry_names(name) for name in names] for fit in having]
    alike = [fit for fit, own in zip(having, entries, strict=True) if own == entries[0]]
    return alike if len(alike) > 1 and alike[0].has_draws else []


def _differences(axes: Axes, fits: Sequence[Fit], name: str, rows: Array, looks: Looks) -> None:
    first, years = band_of(fits[0], name), place_of(fits[0].posterior[name])["years"]
    sd = fits[0].rows(name)["sd"].to_numpy(float)
    reach = LEAST_REACH
    for fit in fits:
        gaps = (band_of(fit, name) - first) / np.where(sd > 0, sd, np.inf)
        x, y = broken(years, rows, gaps)
        axes.plot(x, y[1], **looks(fit).line, linewidth=1.1)
        if fit.has_draws and fit is not fits[0]:
            axes.plot(x, y[::2].T, **looks(fit).line, linewidth=0.5)
        shown = y if fit.has_draws else y[1]
        reach = max(reach, 1.1 * np.abs(shown[np.isfinite(shown)]).max(initial=0))
    axes.set(ylim=(-reach, reach), ylabel="gap (sd)")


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


def series_panels(
    record: Mapping[str, Any], legend: list[Any], ylabel: str = "", units: Notation | None = None
) -> tuple[Panels, list[Array]]:
    series = split(record)
    titles = list(series) if len(series) > 1 else [record["about"] or record["name"]]
    if units:
        titles = list(map(units.of_series, titles, series))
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
    panels, series = series_panels(
        records[0],
        [OBSERVED, *(each.handle() for each in medians), shade(label)],
        units=looks.notation,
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


def process_errors(fits: Sequence[Fit], looks: Looks) -> Panels | None:
    records = fits[0].details["process_errors"]
    parts = [(n, *each) for n, record in enumerate(records) for each in split(record).items()]
    if not parts:
        return None
    titles = [
        f"process error in {records[n]['about'] or records[n]['name']}{_told(records, n, series)}"
        for n, series, _ in parts
    ]
    panels = Panels(titles, 2, 1.8 if len(parts) == 1 else 1.3, looks.handles(fits))
    for axes, (number, _, rows) in zip(panels.axes, parts, strict=True):
        axes.axhline(0, color=GREY, linewidth=0.7)
        use_years(axes)
        for fit in fits:
            record = fit.details["process_errors"][number]
            draw_band(axes, *broken(record["years"], rows, record["band"]), looks(fit))
    return panels


def _told(records: Sequence[Mapping[str, Any]], number: int, series: str) -> str:
    """What tells a panel from others that have the same description."""
    is_shared = sum(each["about"] == records[number]["about"] for each in records) > 1
    which = series or (records[number]["name"] if is_shared else "")
    return f": {which}" if which else ""
