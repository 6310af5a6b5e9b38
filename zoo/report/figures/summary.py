"""The figures of the two-page summary, drawn at the size at which they are printed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter
from matplotlib.transforms import Bbox

from zoo.analysis.catches import Catches
from zoo.report.figures import kobe
from zoo.report.figures.canvas import COLOURS, GREY, INK, Panels, use_years
from zoo.report.figures.catches import draw_catches
from zoo.report.figures.trajectories import with_gaps
from zoo.report.wording import elided
from zoo.spec.statements import Array

WIDTH, KOBE_WIDTH, DPI = 7.3, 4.2, 220  # inches
BLUE, RANGE, WRONG_SIDE = COLOURS[0], "#b5d3e7", "#fbe9e7"
BACKING = {"pad": 0.8, "facecolor": "white", "alpha": 0.7, "linewidth": 0}  # of a label
MOST_YEAR_LABELS = 9
# In points: a year's box about its centre, and where that centre may lie from the year's dot.
LABEL_CORNERS = np.array([[-13, -6], [13, 6]])
LABEL_OFFSETS = [
    reach * np.array([1.5 * math.cos(angle), math.sin(angle)])
    for reach in (17, 28)
    for angle in np.radians(range(0, 360, 30))
]
LARGEST_RATIO = 8  # on the axes of a Kobe plot


@dataclass(frozen=True)
class History:
    """B/Bmsy and F/Fmsy to the last year: their bands by year, and their draws in that year."""

    years: Array
    biomass: Array  # the lower ends, the medians and the upper ends
    fishing: Array
    last_draws: Array  # (2, draw)


@dataclass(frozen=True)
class Catch:
    title: str
    catches: Catches
    sustainable: float | None


@dataclass(frozen=True)
class Observed:
    """One series of data, and what the model expected of it if that may be shown."""

    title: str
    years: Array
    values: Array
    expected: Array | None


def _panels(titles: Sequence[str], columns: int, height: float, gap: float = 0.6) -> Panels:
    panels = Panels(titles, columns, height, left=0.62, gap=gap, width=WIDTH, between=0.48)
    panels.figure.set_dpi(DPI)
    for axes in panels.axes:
        axes.tick_params(labelsize=8)
    return panels


def _year_axis(axes: Axes, first: float, last: float, columns: int) -> None:
    margin = 0.6 + 0.015 * (last - first)
    axes.set_xlim(first - margin, last + margin)
    axes.xaxis.set_major_locator(MaxNLocator(max(12 // columns, 4), steps=[1, 2, 5, 10]))
    use_years(axes)


def data(catch: Catch | None, series: Sequence[Observed], height: float) -> Panels:
    """The catch and each series over the same years, in rows that together are about so high."""
    titles = [*([catch.title] if catch else []), *(each.title for each in series)]
    columns = {1: 1, 2: 2, 3: 3, 4: 4, 5: 3, 6: 3}.get(len(titles), 4)
    titles = [elided(each, {1: 80, 2: 60, 3: 40, 4: 28}[columns]) for each in titles]
    panels = _panels(titles, columns, height / math.ceil(len(titles) / columns), 0.45)
    if catch:
        _draw_catch(panels.axes[0], catch)
    for axes, each in zip(panels.axes[bool(catch) :], series, strict=True):
        size = 3 if len(each.years) * columns < 100 and columns < 3 else 1.8
        axes.plot(each.years, each.values, "o", color=INK, markersize=size)
        if each.expected is not None:
            axes.plot(*with_gaps(each.years, np.arange(len(each.years)), each.expected), color=BLUE)
        lower, upper = axes.dataLim.intervaly
        axes.set_ylim(min(0, 1.12 * lower), max(0, 1.12 * upper) or 1)
    years = np.concatenate([catch.catches.years if catch else [], *(e.years for e in series)])
    for axes in panels.axes:
        _year_axis(axes, years.min(), years.max(), columns)
    return panels


def _draw_catch(axes: Axes, catch: Catch) -> None:
    draw_catches(axes, catch.catches, catch.sustainable)
    if 1e3 < axes.get_ylim()[1] < 1e6:
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if catch.sustainable is not None:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.3 * catch.sustainable))
        where = axes.get_yaxis_transform()
        axes.annotate("MSY", (0, catch.sustainable), (3, 3), where, "offset points", bbox=BACKING)


def _reach(band: Array) -> float:
    """The top of an axis. A collapsed stock's F is unbounded, and would flatten all the rest."""
    medians, upper = (np.nan_to_num(each, posinf=1e9).max() for each in band[1:])
    return float(max(1.08 * min(upper, 2 * medians, 3 * LARGEST_RATIO), 1.35))


def against_references(history: History) -> Panels:
    """Stock size and fishing pressure over time, with the wrong side of 1 tinted."""
    panels = _panels(
        ["Stock size, as a multiple of Bmsy", "Fishing pressure, as a multiple of Fmsy"], 2, 1.65
    )
    for axes, band in zip(panels.axes, (history.biomass, history.fishing), strict=True):
        top, is_size = _reach(band), band is history.biomass
        lower, median, upper = np.minimum(band, top)
        axes.axhspan(*((0, 1) if is_size else (1, top)), color=WRONG_SIDE, linewidth=0)
        axes.fill_between(history.years, lower, upper, color=RANGE, linewidth=0, alpha=0.8)
        axes.plot(history.years, median, color=BLUE, linewidth=1.6)
        axes.plot(history.years[-1], median[-1], "o", color=INK, clip_on=False)
        axes.axhline(1, color=INK, linewidth=0.8, linestyle=(0, (5, 2)))
        word, height, side = (
            ("overfished", 0.03, "bottom") if is_size else ("overfishing", 0.97, "top")
        )
        axes.text(0.02, height, word, va=side, color="#9c2f1f", transform=axes.transAxes)
        axes.set_ylim(0, top)
        _year_axis(axes, history.years[0], history.years[-1], 2)
    return panels


def kobe_with_years(history: History) -> Panels:
    """The stock's path, with as many of its years written on it as can be read."""
    panels = Panels(
        [""], 1, 2.7, left=0.55, xlabel="Stock size, as a multiple of Bmsy", width=KOBE_WIDTH
    )
    panels.figure.set_dpi(DPI)
    (axes,) = panels.axes
    axes.set_ylabel("Fishing pressure, as a multiple of Fmsy")
    right, top = (
        float(np.clip(1.15 * max(band[1].max(), band[2, -1]), 1.5, LARGEST_RATIO))
        for band in (history.biomass, history.fishing)
    )
    axes.set(xlim=(0, right), ylim=(0, top))
    kobe.draw_quadrants(axes)
    step = max(history.last_draws.shape[1] // 600, 1)
    dots = {"color": GREY, "markersize": 1.8, "alpha": 0.35, "markeredgewidth": 0}
    axes.plot(*history.last_draws[:, ::step], "o", **dots)  # type: ignore[arg-type]
    x, y = np.minimum(history.biomass[1], right), np.minimum(history.fishing[1], top)
    axes.plot(x, y, "o-", color=BLUE, linewidth=1, markersize=2, clip_on=False)
    axes.plot(x[-1], y[-1], "*", color=INK, mec="white", mew=0.7, ms=16, zorder=5, clip_on=False)
    _write_years(axes, history.years, np.column_stack([x, y]))
    return panels


def _write_years(axes: Axes, years: Array, path: Array) -> None:
    """Label the last year, the first, and round ones between, each where it hides the least."""
    points = axes.transData.transform(path) * 72 / DPI
    frame = Bbox(axes.bbox.get_points() * 72 / DPI)
    line = np.linspace(points[:-1], points[1:], 12).reshape(-1, 2)
    step = next((n for n in (1, 2, 5, 10, 20) if np.ptp(years) / n < MOST_YEAR_LABELS), 50)
    last = len(years) - 1
    between = [n for n in range(1, last) if years[n] % step == 0]
    between.sort(key=lambda n: years[n] % (2 * step))
    taken: list[Bbox] = []
    for place in dict.fromkeys([last, 0, *between]):
        dot, is_needed = Bbox([points[place] - 5, points[place] + 5]), place in (0, last)
        boxes = [Bbox(points[place] + each + LABEL_CORNERS) for each in LABEL_OFFSETS]
        costs = [
            box.count_contains(line)
            + 1000 * (box.count_overlaps(taken) + 2 - frame.count_contains(box.get_points()))
            for box in boxes
        ]
        best = int(np.argmin(costs))
        if not is_needed and (costs[best] > 2 or dot.count_overlaps(taken)):
            continue
        taken += [boxes[best], dot]
        axes.plot(*path[place], "o", color=INK, markersize=3.5, zorder=4, clip_on=False)
        axes.annotate(
            f"{years[place]:g}",
            tuple(path[place]),
            tuple(LABEL_OFFSETS[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontweight="bold" if place == last else "normal",
            zorder=6,
            annotation_clip=False,
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 1},
            bbox=BACKING,
        )
