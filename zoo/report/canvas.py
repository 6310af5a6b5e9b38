"""What all figures share: the style, the colours, the grid of panels, and the way to a PNG."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image

from zoo.analysis.results import Fit
from zoo.report.wording import shortened

# Okabe and Ito's palette, which stays distinct with every common form of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
MARKERS = "os^Dv<>p"
DASHES: tuple[Any, ...] = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.2, 1, 1.2)))
INK, GREY, PALE = "#222222", "#777777", "#dddddd"
WIDTH, DPI = 9.0, 170
STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
}


@dataclass(frozen=True)
class Look:
    label: str
    colour: str
    dashes: Any = "-"
    marker: str = "o"

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes}

    def handle(self, markers: bool = False) -> Line2D:
        style = {"color": self.colour, "marker": self.marker} if markers else self.line
        return Line2D([], [], label=shortened(self.label), **style)


def look(place: int, label: str) -> Look:
    return Look(
        label,
        COLOURS[place % len(COLOURS)],
        DASHES[place % len(DASHES)],
        MARKERS[place % len(MARKERS)],
    )


class Looks:
    """One colour, dash and marker for each backend, throughout a report."""

    def __init__(self, backends: Sequence[str]) -> None:
        self._backends = list(backends)

    def __call__(self, fit: Fit) -> Look:
        label = fit.backend + " (not converged)" * bool(fit.diagnosis.faults)
        if fit.method == "optimum":
            return Look(label, INK, (0, (3, 2)), "x")
        return look(self._backends.index(fit.backend), label)

    def handles(self, fits: Sequence[Fit], markers: bool = False) -> list[Any]:
        return [self(fit).handle(markers) for fit in fits]


@contextmanager
def styled() -> Iterator[None]:
    """Our style whatever the user's own settings are, and no complaint of a missing glyph."""
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if not k.startswith("backend")}
    with matplotlib.rc_context(defaults | STYLE), warnings.catch_warnings(action="ignore"):
        yield


class Panels:
    """A grid with fixed margins, which draws in half the time that an automatic layout takes."""

    def __init__(
        self,
        titles: Sequence[str],
        columns: int,
        height: float,
        legend: Sequence[Any] = (),
        left: float = 0.75,
        gap: float = 0.7,
        xlabel: str = "",
        ylabel: str = "",
    ) -> None:
        columns = min(columns, len(titles))
        rows, legend_columns = math.ceil(len(titles) / columns), 6 if len(legend) <= 6 else 4
        if sum(len(handle.get_label()) + 7 for handle in legend[:legend_columns]) > 135:
            legend_columns = 3
        top = 0.3 + 0.2 * math.ceil(len(legend) / legend_columns) + 0.1 * bool(legend)
        between = 0.58
        tall = top + rows * height + (rows - 1) * between + (0.5 if xlabel else 0.32)
        wide = (WIDTH - left - 0.25 - (columns - 1) * gap) / columns
        self.figure = Figure((WIDTH, tall), DPI)
        self.axes: list[Axes] = []
        for place, title in enumerate(titles):
            row, column = divmod(place, columns)
            x, y = left + column * (wide + gap), tall - top - row * (height + between) - height
            axes = self.figure.add_axes((x / WIDTH, y / tall, wide / WIDTH, height / tall))
            axes.set_title(shortened(title, int(wide * 15)))
            for axis, length in ((axes.xaxis, 1.4 * wide), (axes.yaxis, 2.2 * height)):
                axis.set_major_locator(
                    ticker.MaxNLocator(max(3, round(length * 1.15)), steps=[1, 2, 5, 10])
                )
                axis.set_major_formatter(TICKS)
            if place + columns >= len(titles) and row == rows - 1:
                axes.set_xlabel(xlabel)
            if column == 0:
                axes.set_ylabel(ylabel)
            self.axes.append(axes)
        if legend:
            anchor = (left / WIDTH - 0.01, 1)
            self.figure.legend(
                handles=legend,
                loc="upper left",
                bbox_to_anchor=anchor,
                ncols=legend_columns,
                handlelength=2.6,
            )

    def png(self) -> bytes:
        canvas, file = FigureCanvasAgg(self.figure), io.BytesIO()
        canvas.draw()
        pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert(
            "RGB"
        )
        # A palette makes the file a third of the size, which counts in a page of many scenarios.
        reduced = pixels.quantize(256, Image.Quantize.FASTOCTREE)
        reduced.putpalette([255 if level > 252 else level for level in reduced.getpalette() or []])
        reduced.save(file, "PNG", dpi=(DPI, DPI))
        return file.getvalue()


def _tick(value: float, _: object = None) -> str:
    for limit, size, suffix in ((1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if limit <= abs(value) < 1e12:
            return f"{value / size:.5g}{suffix}"
    if abs(value) < 1e-300:
        return "0"
    text = f"{value:.5g}" if abs(value) >= 1e-3 else f"{value:.2e}"
    return re.sub(r"\.?0*e-0?", "e-", text)


TICKS = ticker.FuncFormatter(_tick)


def use_log(axes: Axes, which: str, lower: float, upper: float) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    ratio = upper / lower
    if ratio < 5:
        axis.set_major_locator(ticker.MaxNLocator(3, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(
            ticker.LogLocator(
                subs=(1, 2, 5) if ratio < 40 else (1, 3) if ratio < 200 else (1,),
                numticks=5 if ratio > 1e4 else 12,
            )
        )
    axis.set_major_formatter(TICKS)
    axis.set_minor_locator(ticker.NullLocator())


def use_years(axes: Axes) -> None:
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def draw_band(axes: Axes, x: Any, band: Any, style: Look, alpha: float = 0.12) -> None:
    """`band` holds the lower ends, the medians and the upper ends."""
    axes.fill_between(x, band[0], band[2], color=style.colour, alpha=alpha, linewidth=0)
    axes.plot(x, band[1], **style.line)
    known = np.pad(np.isfinite(np.asarray(x, float)), 1)
    if (lone := known[1:-1] & ~known[:-2] & ~known[2:]).any():  # no line reaches these
        at, (lower, median, upper) = np.asarray(x)[lone], np.asarray(band)[:, lone]
        axes.vlines(at, lower, upper, style.colour, alpha=alpha)
        axes.plot(at, median, style.marker, color=style.colour, markersize=2)


def shade(label: str) -> Patch:
    return Patch(color=PALE, label=label)
