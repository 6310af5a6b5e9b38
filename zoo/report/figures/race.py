"""A race's figures: error against cost, and efficiency by parameterisation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from zoo.analysis.results import CONVERGED
from zoo.report.figures.canvas import GREY, PALE, Panels, Style, nth_style, use_log
from zoo.report.wording import shortened

CELL = ["problem", "parameterisation", "backend"]


def error_against(
    curves: pd.DataFrame, cost: str, label: str, styles: Mapping[str, Style], tolerance: float
) -> Panels | None:
    """A panel for each problem and parameterisation, with each backend's median over seeds."""
    curves = curves[(curves[cost] > 0) & (curves["worst_error"] > 0)]
    if curves.empty:
        return None
    several = curves.groupby("problem")["parameterisation"].nunique().max() > 1
    groups = list(curves.groupby(["problem", "parameterisation"], sort=False))
    titles = [f"{problem}, {form}" if several else str(problem) for (problem, form), _ in groups]
    legend = [
        Line2D([], [], label=shortened(name), marker=style.marker, **style.line)
        for name, style in styles.items()
        if name in set(curves["backend"])
    ]
    columns = 2 if len(groups) in (2, 4) else 3
    panels = Panels(titles, columns, 1.8, legend, xlabel=label, ylabel="worst error, in sds")
    lowest, highest = min(curves["worst_error"].min(), tolerance), curves["worst_error"].max()
    for axes, (_, own) in zip(panels.axes, groups, strict=True):
        axes.axhline(tolerance, color=GREY, linewidth=0.6)
        for backend, runs in own.groupby("backend", sort=False):
            # Runs of other lengths have other shares, so points are matched from their ends.
            from_end = runs.groupby("seed").cumcount(ascending=False)
            line, style = (
                runs.groupby(from_end)[[cost, "worst_error"]].median(),
                styles[str(backend)],
            )
            axes.plot(
                line[cost], line["worst_error"], marker=style.marker, markevery=[0], **style.line
            )
        use_log(axes, "x", own[cost].min(), own[cost].max())
        use_log(axes, "y", lowest, max(highest, tolerance))
        axes.set_ylim(lowest / 1.3, max(highest, tolerance) * 1.3)
    return panels


def efficiency(runs: pd.DataFrame, cells: pd.DataFrame, rate: str, label: str) -> Panels | None:
    """A panel for each problem, with a marker for each run: hollow, unless it can be trusted."""
    runs = runs[runs["sampled_as"] != ""].merge(cells[[*CELL, "accuracy"]], on=CELL)
    if not (runs[rate] > 0).any():
        return None
    is_auto = runs["parameterisation"] == "auto"
    runs["form"] = runs["parameterisation"].mask(is_auto, "auto: " + runs["sampled_as"])
    runs["counts"] = (runs["status"] == CONVERGED) & (runs["accuracy"] != "biased")
    styles = {form: nth_style(place, form) for place, form in enumerate(runs["form"].unique())}
    runs = runs[runs[rate] > 0]
    backends = list(runs["backend"].unique())
    hollow = Line2D([], [], label="not converged, or biased", **Style("", GREY).rings)
    legend = [styles[form].handle(markers=True) for form in runs["form"].unique()]
    legend += [] if runs["counts"].all() else [hollow]
    for each in legend:
        each.set_linestyle("")
    groups = list(runs.groupby("problem", sort=False))
    columns, names = 2 if len(groups) in (2, 4) else 3, [shortened(each, 18) for each in backends]
    most = runs.groupby("problem")["parameterisation"].nunique().max()
    height = max(len(backends) * max(0.2, 0.11 * most), 0.7)
    titles = [str(problem) for problem, _ in groups]
    panels = Panels(titles, columns, height, legend, left=1.25, gap=0.3, xlabel=label)
    for place, (axes, (_, own)) in enumerate(zip(panels.axes, groups, strict=True)):
        asked = list(own["parameterisation"].unique())
        for (form, counts), some in own.groupby(["form", "counts"]):
            style = styles[form]
            offset = (some["parameterisation"].map(asked.index) + 0.5) / len(asked) - 0.5
            rows = some["backend"].map(backends.index) + 0.7 * offset
            marks: dict[str, Any] = {**style.rings, "fillstyle": "full" if counts else "none"}
            axes.plot(some[rate], rows, **marks)
        use_log(axes, "x", runs[rate].min(), runs[rate].max())
        axes.set_xlim(runs[rate].min() / 1.5, runs[rate].max() * 1.5)
        axes.set_yticks(range(len(names)), [""] * len(names) if place % columns else names)
        axes.set_ylim(len(names) - 0.5, -0.5)
        for between in np.arange(len(names) - 1) + 0.5:
            axes.axhline(between, color=PALE, linewidth=0.5)
    return panels
