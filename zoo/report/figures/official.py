"""Stocks' F/Fmsy against their official figures, marked by grade."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.lines import Line2D

from zoo.analysis.grades import DO_NOT_QUOTE, DOUBTFUL, SOUND
from zoo.report.figures.canvas import COLOURS, GREY, INK, Panels, use_log

MARKS: dict[str, dict[str, Any]] = {
    SOUND: {"marker": "o", "color": COLOURS[0], "markeredgecolor": "white"},
    DOUBTFUL: {"marker": "o", "color": INK, "fillstyle": "none"},
    DO_NOT_QUOTE: {"marker": "x", "color": COLOURS[1]},
}


def grade_handles() -> list[Line2D]:
    return [Line2D([], [], linestyle="", label=grade, **mark) for grade, mark in MARKS.items()]


def against_official(stages: Mapping[str, pd.DataFrame]) -> Panels:
    """A panel for each table of stocks, with the columns `official`, `F_Fmsy` and `grade`."""
    x, y = "official F/Fmsy", "zoo's median F/Fmsy"
    panels = Panels(list(stages), 2, 3.4, grade_handles(), xlabel=x, ylabel=y)
    values = pd.concat(stages.values())[["official", "F_Fmsy"]].stack()
    ends = values[values > 0].min() / 1.3, values.max() * 1.3
    for axes, table in zip(panels.axes, stages.values(), strict=True):
        axes.plot(ends, ends, color=GREY, linewidth=0.7)
        axes.axhline(1, color=GREY, linewidth=0.6, linestyle=":")
        axes.axvline(1, color=GREY, linewidth=0.6, linestyle=":")
        for grade, mark in MARKS.items():
            own = table[table["grade"] == grade]
            axes.plot(own["official"], own["F_Fmsy"], linestyle="", markersize=6, **mark)
        axes.set(xlim=ends, ylim=ends)
        use_log(axes, "x", *ends)
        use_log(axes, "y", *ends)
    return panels
