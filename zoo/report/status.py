"""Figures of stock status: Kobe plots, and the retrospective pattern."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from zoo.analysis.advice import quadrants
from zoo.analysis.results import Fit
from zoo.analysis.variables import last_status
from zoo.report.canvas import GREY, INK, Look, Looks, Panels, use_years
from zoo.report.trajectories import band_of, place_of
from zoo.report.wording import percent
from zoo.spec.roles import STATUS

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


def kobe(groups: dict[str, list[Fit]], looks: Looks, legend: Sequence[Fit] = ()) -> Panels:
    """A panel for each group of fits, on common axes."""
    columns = len(groups) if len(groups) <= 4 else 3
    handles = [*looks.handles(legend), *KOBE_LEGEND]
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
    limits = [float(np.clip(1.1 * np.nanmax(each), 2, 8)) for each in bands]
    for axes, group in zip(panels.axes, groups.values(), strict=True):
        _kobe_panel(axes, group, looks)
        axes.set(xlim=(0, limits[0]), ylim=(0, limits[1]))
    return panels


def draw_quadrants(axes: Axes) -> None:
    for tint, right, top in QUADRANTS.values():
        size = (100 if right else 1, 100 if top else 1)
        axes.add_patch(Rectangle((right, top), *size, color=tint, linewidth=0, zorder=0))
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.axvline(1, color=GREY, linewidth=0.6)


def _kobe_panel(axes: Axes, fits: Sequence[Fit], looks: Looks) -> None:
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
            color=looks(fit).colour,
            markersize=1.6,
            alpha=0.3,
            markeredgewidth=0,
        )
    for fit in fits:
        x, y = (band_of(fit, name)[1, : last_status(fit.posterior) + 1] for name in STATUS)
        axes.plot(
            x,
            y,
            **(looks(fit).line if len(fits) > 1 else {"color": looks(fit).colour}),
            linewidth=1,
        )
        axes.plot(x[0], y[0], "s", color=INK, fillstyle="none")
        axes.plot(x[-1], y[-1], "o", color=INK, markeredgecolor="white", markersize=6, zorder=5)


def retrospective(
    full: Sequence[Fit], peels: dict[str, list[Fit]], names: Sequence[str], looks: Looks
) -> Panels:
    titles = list(map(looks.notation.label, names))
    panels = Panels(titles, 3, 1.9, [*looks.handles(full), Look("all years", INK).handle()])
    for axes, name in zip(panels.axes, names, strict=True):
        use_years(axes)
        for fit in full:
            for peel in peels[fit.backend]:
                years, medians, style = (
                    place_of(peel.posterior[name])["years"],
                    band_of(peel, name)[1],
                    looks(fit),
                )
                axes.plot(years, medians, **style.line, linewidth=0.7)
                axes.plot(years[-1], medians[-1], style.marker, color=style.colour, markersize=3)
        axes.plot(place_of(full[0].posterior[name])["years"], band_of(full[0], name)[1], color=INK)
    return panels
