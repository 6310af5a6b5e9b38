"""What all figures share: the style, the colours, the grid of panels, and the way to a PNG."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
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
from matplotlib.text import Text
from PIL import Image

from zoo.analysis.results import Fit, Results
from zoo.report.figures.fonts import add_fallback_fonts, missing_glyphs
from zoo.report.notation import Notation, as_mathtext
from zoo.report.wording import shortened

# Okabe and Ito's palette, which stays distinct with every common form of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
MARKERS = "os^Dv<>p"
# Each differs from the rest in grey print too.
DASHES: tuple[Any, ...] = (
    "-",
    (0, (5, 1.5)),
    (0, (1.2, 1.2)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
    (0, (11, 2)),
)
INK, GREY, PALE = "#222222", "#777777", "#dddddd"
OPTIMA = ((INK, (0, (2.5, 2.5)), "x"), ("#555555", (0, (1, 3)), "+"), ("#999999", (0, (7, 4)), "1"))
BAND = "#ededed"
WIDTH, DPI = 9.0, 170
STRIP_GAP = 0.14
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
SAVING: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType, where Matplotlib's Type 3 is refused by many journals
    "ps.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "zoo",
    "savefig.bbox": "standard",
    "savefig.dpi": 600,
}


@dataclass(frozen=True)
class Style:
    """The colour, dashes and marker of one labelled line."""

    label: str
    colour: str
    dashes: Any = "-"
    marker: str = "o"

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes}

    @property
    def rings(self) -> dict[str, Any]:
        """Open markers, which show through each other."""
        outline = {"fillstyle": "none", "markeredgewidth": 0.7, "linestyle": ""}
        return {"color": self.colour, "marker": self.marker, **outline}

    def handle(self, markers: bool = False) -> Line2D:
        style = {"color": self.colour, "marker": self.marker} if markers else self.line
        return Line2D([], [], label=shortened(self.label), **style)


def nth_style(place: int, label: str) -> Style:
    return Style(
        label,
        COLOURS[place % len(COLOURS)],
        DASHES[place % len(DASHES)],
        MARKERS[place % len(MARKERS)],
    )


def label(fit: Fit) -> str:
    if fit.is_approximation:
        return f"{fit.backend} ({'poor ' if fit.diagnosis.faults else ''}approximation)"
    return flagged(fit.backend, [fit])


def flagged(name: str, fits: Sequence[Fit]) -> str:
    """A name, marked as not converged if any of the fits behind it is not."""
    return f"{name} (not converged)" if any(fit.diagnosis.faults for fit in fits) else name


class Theme:
    """One colour, dash and marker for each backend, and one notation, throughout a report."""

    def __init__(
        self, backends: Sequence[str], notation: Notation | None = None, optima: Sequence[str] = ()
    ) -> None:
        self.notation = notation or Notation()
        self._backends, self._optima = list(backends), list(optima)

    @classmethod
    def of(cls, results: Results) -> "Theme":
        optima = dict.fromkeys(fit.backend for fit in results.fits if fit.is_optimum)
        return cls(results.backends, Notation.of(results), list(optima))

    def style(self, fit: Fit) -> Style:
        if fit.is_optimum:
            place = [*self._optima, fit.backend].index(fit.backend)
            return Style(label(fit), *OPTIMA[place % len(OPTIMA)])
        return nth_style(self._backends.index(fit.backend), label(fit))

    def handles(self, fits: Sequence[Fit], markers: bool = False) -> list[Any]:
        return [self.style(fit).handle(markers) for fit in fits]


@contextmanager
def styled(changes: Mapping[Any, Any] | None = None) -> Iterator[None]:
    """A context with zoo's style in place of the user's, and no complaint of a missing glyph."""
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if not k.startswith("backend")}
    style = defaults | STYLE | dict(changes or {})
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):
        yield


class TextKeepingFigure(Figure):
    """A Matplotlib figure that is saved at its own size, with text that stays text."""

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context(SAVING), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the report says so, once
            super().savefig(*args, **options)


@dataclass(frozen=True)
class Grid:
    """What a drawing asked of its panels, from which they can be laid out at another width."""

    titles: list[str]
    columns: int
    height: float
    legend: list[Any]
    xlabel: str
    ylabel: str
    strip: float
    aligned: bool


class Panels:
    """A grid with fixed margins, which draws in half the time that an automatic layout takes.

    With `strip`, each panel has one that much high beneath it, in `strips`. With `aligned`,
    each column has a meaning of its own, which a narrower layout must keep.
    """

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
        strip: float = 0,
        aligned: bool = False,
        width: float = WIDTH,
        between: float = 0.58,
    ) -> None:
        self.asked = Grid(
            list(titles), columns, height, list(legend), xlabel, ylabel, strip, aligned
        )
        columns = min(columns, len(titles))
        rows, legend_columns = math.ceil(len(titles) / columns), _legend_columns(legend, left)
        wide = (width - left - 0.25 - (columns - 1) * gap) / columns
        wrapped = [_wrapped(title, int(wide * 14), 3) for title in titles]
        heading = 0.15 * max(title.count("\n") for title in wrapped)
        top = 0.3 + heading + (0.1 + 0.2 * math.ceil(len(legend) / legend_columns) if legend else 0)
        under = strip + STRIP_GAP if strip else 0
        pitch = height + under + between + heading
        tall = top + (rows - 1) * pitch + height + under + (0.5 if xlabel else 0.32)
        self.figure = TextKeepingFigure((width, tall), DPI)
        self.axes: list[Axes] = []
        self.strips: list[Axes] = []
        for place, title in enumerate(wrapped):
            row, column = divmod(place, columns)
            x, y = left + column * (wide + gap), tall - top - row * pitch - height
            self.axes.append(axes := self._add_axes(x, y, wide, height))
            axes.set_title(title)
            if row == rows - 1 and xlabel:
                axes.set_xlabel(xlabel)
            if column == 0 and ylabel:
                axes.set_ylabel(_wrapped(ylabel, int((height + 0.4) * 15)))
            if strip:
                self.strips.append(self._add_axes(x, y - under, wide, strip))
                self.strips[-1].sharex(axes)
                axes.tick_params(labelbottom=False)
        if legend:
            self.figure.legend(
                handles=legend,
                loc="upper left",
                bbox_to_anchor=(left / width - 0.01, 1),
                ncols=legend_columns,
                handlelength=2.6,
            )

    def _add_axes(self, x: float, y: float, wide: float, high: float) -> Axes:
        width, tall = self.figure.get_size_inches()
        axes = self.figure.add_axes((x / width, y / tall, wide / width, high / tall))
        for axis, length in ((axes.xaxis, 1.4 * wide), (axes.yaxis, 2.2 * high)):
            axis.set_major_locator(
                ticker.MaxNLocator(max(3, round(length * 1.15)), steps=[1, 2, 5, 10])
            )
            axis.set_major_formatter(TICKS)
        return axes

    def typeset(self) -> None:
        """Set symbols with their subscripts, and give each letter a font that has it."""
        texts: list[Text] = [text for each in self.figure.legends for text in each.get_texts()]
        for axes in self.axes + self.strips:
            texts += [each for each in axes.get_children() if isinstance(each, Text)]
            texts += [axes.xaxis.label, axes.yaxis.label]
        for text in texts:
            lines = text.get_text().split("\n")
            if (
                any(map(as_mathtext, lines))
                and "$" not in text.get_text()
                and not missing_glyphs("".join(lines))
            ):
                text.set(text="\n".join(as_mathtext(ln) or ln for ln in lines), parse_math=True)
        add_fallback_fonts(self.figure)

    def png(self) -> bytes:
        self.typeset()
        for axes in self.axes + self.strips:
            for axis in (axes.xaxis, axes.yaxis):
                if not axis.get_label_text():  # placing no label would still measure every tick's
                    axis.set_label_coords(0, 0)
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


def _legend_columns(legend: Sequence[Any], left: float) -> int:
    """How many columns of a legend fit across the figure. It is filled column by column."""
    lengths = np.array([len(handle.get_label()) + 9 for handle in legend] or [0])
    for columns in range(6, 1, -1):
        if sum(each.max(initial=0) for each in np.array_split(lengths, columns)) < 14.5 * (
            WIDTH - left
        ):
            return math.ceil(len(lengths) / math.ceil(len(lengths) / columns))  # even rows
    return 1


def _wrapped(text: str, width: int, lines: int = 2) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder="\u2026"))


class Ticks(ticker.Formatter):
    """Tick labels with one suffix throughout an even scale: 8k beside 10k, and not 8000."""

    def __call__(self, value: float, pos: int | None = None) -> str:
        return _tick(value, abs(value))

    def format_ticks(self, values: list[float]) -> list[str]:
        steps = np.diff(values)
        if len(steps) and np.allclose(steps, steps[0]):
            # The outer two may be out of view.
            largest = max(map(abs, list(values[1:-1]) or values))
            return [_tick(value, largest) for value in values]
        return [self(value) for value in values]


def _tick(value: float, largest: float) -> str:
    if abs(value) < 1e-300:
        return "0"
    for limit, size, suffix in ((1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if limit <= largest < 1e12:
            return f"{value / size:.5g}{suffix}"
    text = f"{value:.5g}" if largest >= 1e-3 else f"{value:.2e}"
    return re.sub(r"\.?0*e-0?", "e-", text)


TICKS = Ticks()


def use_log(axes: Axes, which: str, lower: float, upper: float) -> None:
    """Give the "x" or "y" axis a log scale, with ticks that suit this range."""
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


def hide_y_axis(axes: Axes) -> None:
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def draw_band(axes: Axes, x: Any, band: Any, style: Style, alpha: float = 0.12) -> None:
    """Draw a band of lower ends, medians and upper ends. With no `alpha`, only the medians.

    Tints would blend into one, so only a panel's first band is filled, and each has its own edges.
    """
    if not (np.isfinite(band[1]).any() or axes.texts):
        note(axes, "not drawn where some draws are not numbers")
    if alpha:
        if not axes.collections:
            axes.fill_between(x, band[0], band[2], color=BAND, linewidth=0)
        ends = np.concatenate([band[0], [np.nan], band[2]])
        axes.plot(np.concatenate([x, [np.nan], x]), ends, **style.line, linewidth=0.6)
    axes.plot(x, band[1], **style.line)
    known = np.pad(np.isfinite(np.asarray(x, float)), 1)
    if (lone := known[1:-1] & ~known[:-2] & ~known[2:]).any():  # no line reaches these
        at, (lower, median, upper) = np.asarray(x)[lone], np.asarray(band)[:, lone]
        axes.vlines(at, lower, upper, style.colour, alpha=alpha)
        axes.plot(at, median, style.marker, color=style.colour, markersize=2)


def note(axes: Axes, text: str) -> None:
    """Say in a panel's corner why something in the legend is not drawn as it stands."""
    corner = {"ha": "right", "va": "top", "color": "#555555", "fontsize": 7}
    axes.text(1, 1, text, corner, transform=axes.transAxes)


def shade(label: str) -> Patch:
    """A legend's entry for a grey area."""
    return Patch(color=PALE, label=label)
