"""The surplus-production curve, with the path that the stock took."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.results import Fit
from zoo.report.figures.canvas import INK, Panels, Style, Theme, draw_band
from zoo.spec.statements import Array

PATHS = {"removed": "the catch", "produced": "production, with process error"}


def curve(fits: Sequence[Fit], theme: Theme) -> Panels:
    """Each fit's production curve, and the path of the first that has draws, if it was saved."""
    main = min(fits, key=lambda fit: not fit.has_draws)
    path = main.checks.production.path if main.checks.production else None
    kinds = list(PATHS) if path else []
    legend = theme.handles(fits)
    if kinds:
        legend.append(Style(f"the stock's path ({main.backend})", INK).handle(markers=True))
    panels = Panels(
        [f"the curve, and {PATHS[kind]}" for kind in kinds] or ["the curve"],
        2,
        2.5,
        legend,
        xlabel="B/K",
        ylabel=theme.notation.of_catch("surplus production in a year"),
    )
    for place, axes in enumerate(panels.axes):
        for fit in fits:
            if record := fit.checks.production:
                draw_band(axes, record.depletion, record.band, theme.style(fit))
        x, y = np.array(path.depletion if path else []), np.empty(0)
        if path:
            _draw_path(axes, x, y := np.array(getattr(path, kinds[place])), path.years)
        axes.set(xlim=(0, 1.03 * x.max(initial=1)), ylim=(1.1 * y.min(initial=0), None))
    return panels


def _draw_path(axes: Axes, x: Array, y: Array, years: Sequence[float]) -> None:
    x, years = x[: len(y)], years[: len(y)]
    axes.plot(x, y, "o-", color=INK, linewidth=0.5, markersize=2.2)
    for end, marker in ((0, "s"), (-1, "o")):
        axes.plot(x[end], y[end], marker, color=INK, markeredgecolor="white", markersize=7)
        axes.annotate(
            f"{years[end]:g}",
            (x[end], y[end]),
            (-5, 6),
            textcoords="offset points",
            ha="right",
            fontweight="bold",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1},
        )
