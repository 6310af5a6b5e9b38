"""Kobe plots: the stock's path through B/Bmsy and F/Fmsy, and where its last year lies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from zoo.analysis.advice.status import or_collapsed, quadrants
from zoo.analysis.results import Fit
from zoo.analysis.variables import last_status
from zoo.report.figures.canvas import GREY, INK, Panels, Theme
from zoo.report.figures.trajectories import band_of
from zoo.report.wording import percent
from zoo.spec.roles import STATUS
from zoo.spec.statements import Array

# Each quadrant's tint, and its corner of the panel. Position carries the meaning, not colour alone.
QUADRANTS = {
    "green": ("#dff0e3", 1, 0),
    "yellow": ("#fdf6cf", 0, 0),
    "orange": ("#fde6c8", 1, 1),
    "red": ("#f8d7d4", 0, 1),
}
KOBE_LEGEND = [
    Line2D([], [], color=INK, marker="s", fillstyle="none", linestyle="", label="first year"),
    Line2D([], [], color=INK, marker="o", linestyle="", label="last year"),
]


def kobe(groups: dict[str, list[Fit]], theme: Theme, legend: Sequence[Fit] = ()) -> Panels:
    """Kobe plots on common axes, one for each group of fits."""
    columns = len(groups) if len(groups) <= 4 else 3
    handles = [*theme.handles(legend), *KOBE_LEGEND]
    panels = Panels(
        list(groups),
        columns,
        3.4 if columns == 1 else 2.2,
        handles,
        gap=0.45,
        xlabel="B/Bmsy",
        ylabel="F/Fmsy",
    )
    fits = [fit for group in groups.values() for fit in group]
    bands = [
        np.concatenate([band_of(fit, name)[1 : 3 if fit.has_draws else 2].ravel() for fit in fits])
        for name in STATUS
    ]
    limits = [float(np.clip(1.1 * np.nan_to_num(each, posinf=8).max(), 2, 8)) for each in bands]
    for axes, group in zip(panels.axes, groups.values(), strict=True):
        axes.set(xlim=(0, limits[0]), ylim=(0, limits[1]))
        _kobe_panel(axes, group, theme)
    return panels


def draw_quadrants(axes: Axes) -> None:
    for tint, right, top in QUADRANTS.values():
        size = (100 if right else 1, 100 if top else 1)
        axes.add_patch(Rectangle((right, top), *size, color=tint, linewidth=0, zorder=0))
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.axvline(1, color=GREY, linewidth=0.6)


def _medians(fit: Fit, name: str) -> Array:
    """Each year's median. Unlike the summary, it has one where some draws are not numbers."""
    if not fit.has_draws:
        return np.asarray(band_of(fit, name)[1])
    return np.asarray(np.median(or_collapsed(name, fit.posterior[name].pooled), axis=0))


def _kobe_panel(axes: Axes, fits: Sequence[Fit], theme: Theme) -> None:
    sampled = [fit for fit in fits if fit.has_draws]
    clouds = [
        [fit.posterior[name].pooled[:, last_status(fit.posterior)] for name in STATUS]
        for fit in sampled
    ]
    shares = (
        quadrants(*(np.concatenate(each) for each in zip(*clouds, strict=True))) if clouds else {}
    )
    draw_quadrants(axes)
    for name, share in shares.items():
        # At the top of its quadrant, clear of the unfished stock in the lower right.
        _, right, top = QUADRANTS[name]
        where = axes.transAxes if top else axes.get_yaxis_transform()
        corner = {"ha": ("left", "right")[right], "va": "top", "fontweight": "bold"}
        axes.text(0.02 + 0.96 * right, 0.96, percent(share), corner, transform=where)
    for fit, (x, y) in zip(sampled, clouds, strict=True):
        step = max(len(x) * len(sampled) // 800, 1)
        axes.plot(
            x[::step],
            y[::step],
            "o",
            color=theme.style(fit).colour,
            markersize=1.6,
            alpha=0.3,
            markeredgewidth=0,
        )
    for fit in fits:
        x, y = (_medians(fit, name)[: last_status(fit.posterior) + 1] for name in STATUS)
        x, y = np.minimum(x, axes.get_xlim()[1]), np.minimum(y, axes.get_ylim()[1])
        axes.plot(
            x,
            y,
            **(theme.style(fit).line if len(fits) > 1 else {"color": theme.style(fit).colour}),
            linewidth=1,
        )
        axes.plot(x[0], y[0], "s", color=INK, fillstyle="none", clip_on=False)
        last = {"markeredgecolor": "white", "markersize": 6, "zorder": 5, "clip_on": False}
        axes.plot(x[-1], y[-1], "o", color=INK, **last)  # type: ignore[arg-type]
