"""A figure's panels, laid out again for a width on paper, with text of a fixed size.

The report's page has fixed margins, for speed. Here Matplotlib's constrained layout measures them,
so they also make room for what a user adds.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.gridspec import GridSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text

from zoo.report.figures.canvas import WIDTH, Panels, styled
from zoo.report.figures.fonts import OWN_FAMILY

INCH = 25.4  # millimetres. Other lengths here are in inches.
SMALL, LARGE = 7, 8.6  # points. The subscripts of the larger are 6.
PRINT: dict[Any, Any] = {
    "font.family": [OWN_FAMILY, "sans-serif"],  # the second is for an SVG's reader
    "font.size": SMALL,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
    "axes.titlesize": LARGE,
    "axes.labelsize": LARGE,
    "axes.titlelocation": "center",  # where a user's `set_title` would put one
    "axes.titlepad": 3,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.0,
    **{f"{axis}tick.major.{key}": 2.5 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}
NARROWEST = 0.55  # of a panel's width on the report's page
NARROWEST_ALIGNED = 1.3
LOWEST = 0.68  # of its height there
AROUND = 0.4  # the height of a panel's title and ticks, roughly
PAGE_HEIGHT = 215 / INCH  # which leaves room for a caption
TICKS = {"x": (0.42, 4), "y": (0.26, 3)}  # their spacing, and the fewest intervals to aim for

WORD = re.compile(r"(?:\$[^$]*\$|\S)+")

Rows = list[list[int]]  # of panels, by their place


class Sheet:
    """Panels that were drawn in the style of print. `width` is None until they are arranged."""

    def __init__(self, panels: Panels) -> None:
        self.figure = panels.figure
        self.width: float | None = None
        self._panels, self._asked = panels, panels.asked
        self._renderer = FigureCanvasAgg(self.figure).get_renderer()
        self._unwrapped: dict[tuple[Text, str], str] = {}
        self._legend: Legend | None = self.figure.legends[0] if self._asked.legend else None
        self._margin_labels: dict[Axis, str] = {}
        for axes, title in zip(panels.axes, self._asked.titles, strict=True):
            axes.title.set_text(title)
            for axis, label in ((axes.xaxis, self._asked.xlabel), (axes.yaxis, self._asked.ylabel)):
                start = " ".join(axis.get_label_text().removesuffix("\u2026").split())
                if label and label.startswith(start):  # else the drawing gave it another
                    axis.label.set_text(label)
                    self._margin_labels[axis] = label
        panels.typeset()
        self._margin_labels = {axis: axis.get_label_text() for axis in self._margin_labels}

    @classmethod
    def of(cls, drawing: Callable[[], Panels | None]) -> "Sheet | None":
        with styled(PRINT), np.errstate(all="ignore"):
            return cls(panels) if (panels := drawing()) else None

    def pages(self, width: float) -> Iterator[None]:
        """Arrange each of as many figures as it takes for none to be taller than a page."""
        blocks = self._blocks(width)
        columns = len(blocks[0][0])
        pitch = self._height(width, columns) + self._asked.strip * LOWEST + AROUND
        most = max(int(PAGE_HEIGHT / pitch), 1)  # rows, until they have been measured
        for rows in blocks:
            while rows:
                size = math.ceil(len(rows) / math.ceil(len(rows) / most))
                self._arrange(width, rows[:size], columns)
                if self.figure.get_figheight() > PAGE_HEIGHT and size > 1:
                    most = size - 1
                    continue
                self.figure.set_layout_engine("none")  # so that each format need not measure again
                yield
                rows = rows[size:]

    def arrange(self, width: float) -> None:
        """Lay all of the panels out in one figure, this many millimetres wide."""
        rows = [row for block in self._blocks(width) for row in block]
        self._arrange(width, rows, len(rows[0]))

    def _blocks(self, width: float) -> list[Rows]:
        """The rows of panels. Columns that must stay aligned, and do not fit, form a new block."""
        asked, count = self._asked, len(self._panels.axes)
        least = NARROWEST * WIDTH / asked.columns
        fitting = int(width / INCH / (NARROWEST_ALIGNED if asked.aligned else least))
        columns = max(min(fitting, asked.columns, count), 1)
        if not asked.aligned:
            return [[list(range(count))[n : n + columns] for n in range(0, count, columns)]]
        grid = np.arange(count).reshape(-1, asked.columns)
        parts = np.array_split(grid, math.ceil(asked.columns / columns), axis=1)
        return [each.tolist() for each in parts]

    def _height(self, width: float, columns: int) -> float:
        before = WIDTH / min(self._asked.columns, len(self._panels.axes))
        share = width / INCH / columns / before
        return self._asked.height * min(max(share, LOWEST), 1.2)

    def _arrange(self, width: float, rows: Rows, columns: int) -> None:
        self.width = width
        height, strip = self._height(width, columns), self._asked.strip * LOWEST
        heights = ([height, strip] if strip else [height]) * len(rows)
        engine = ConstrainedLayoutEngine(w_pad=0.06, h_pad=0.05, wspace=0, hspace=0)
        with styled(PRINT), np.errstate(all="ignore"):
            self.figure.set_layout_engine(engine)
            self.figure.set_size_inches(width / INCH, sum(heights) + len(rows) * 3 * AROUND + 2)
            shown = self._place(
                rows,
                GridSpec(len(heights), max(map(len, rows)), self.figure, height_ratios=heights),
            )
            self._fit_legend()
            cell = width / INCH / max(map(len, rows))
            for axes in shown:
                tall = strip if axes in self._panels.strips else height
                self._fit_text(axes, cell - 0.4 * bool(len(axes.get_yticks())) - 0.1, tall)
            self._solve(engine, shown[0], height / sum(heights), sum(heights))
            for axes in shown:
                self._fit_text(axes, *self._size(axes))
                for axis in (axes.xaxis, axes.yaxis):
                    self._separate_ticks(axis)
            self._solve(engine, shown[0], height / sum(heights), sum(heights))

    def _solve(
        self, engine: ConstrainedLayoutEngine, first: Axes, share: float, total: float
    ) -> None:
        """Find the margins, and give the figure the height that leaves the panels `total`."""
        engine.execute(self.figure)
        tall, before = self.figure.get_figheight(), self._size(first)[1] / share
        self.figure.set_figheight(tall + total - before)
        engine.execute(self.figure)

    def _size(self, axes: Axes) -> tuple[float, float]:
        wide, high = axes.get_position().size * self.figure.get_size_inches()
        return wide, high

    def _place(self, rows: Rows, grid: GridSpec) -> list[Axes]:
        """Move these panels into the grid, and hide the others. Only its margins keep labels."""
        panels, shown = self._panels, []
        for number, row in enumerate(rows):
            below = rows[number + 1] if number + 1 < len(rows) else []
            for column, place in enumerate(row):
                stack = [panels.axes[place], *panels.strips[place : place + 1]]
                for level, axes in enumerate(stack):
                    axes.set_subplotspec(grid[number * len(stack) + level, column])
                shown += stack
                self._show_label(stack[0].xaxis, column >= len(below))
                self._show_label(stack[0].yaxis, column == 0)
        for axes in panels.axes + panels.strips:
            if axes not in shown:
                axes.set_subplotspec(grid[0, 0])
            axes.set(visible=axes in shown, in_layout=axes in shown)
        return shown

    def _show_label(self, axis: Axis, is_on_margin: bool) -> None:
        is_shared = self._source(axis.label) == self._margin_labels.get(axis)
        axis.label.set_visible(is_on_margin or not is_shared)

    def _fit_legend(self) -> None:
        """Make the legend again with as many columns as fit, and with any new words of a user's."""
        if self._legend is None or self._legend not in self.figure.legends:
            return
        old, room = self._legend, self.figure.get_figwidth() - 0.1
        for text in old.get_texts():
            self._wrap(text, room - 0.45)
        count = len(self._asked.legend)
        # Of the numbers of columns that give as many rows, the least fills them best.
        for columns in dict.fromkeys(math.ceil(count / rows) for rows in range(1, count + 1)):
            self._legend.remove()
            self._legend = self.figure.legend(
                self._asked.legend, ["-"] * count, loc="outside upper center", ncols=columns,
                handlelength=3.2, columnspacing=1.2, handletextpad=0.5, labelspacing=0.3,
                borderpad=0.1, borderaxespad=0.3,
            )  # fmt: skip
            self._legend.set_visible(old.get_visible())
            for new, text in zip(self._legend.get_texts(), old.get_texts(), strict=True):
                new.set(
                    text=text.get_text(),
                    fontproperties=text.get_fontproperties(),
                    parse_math=text.get_parse_math(),
                )
                self._unwrapped[new, new.get_text()] = self._source(text)
            if self._legend.get_window_extent(self._renderer).width / self.figure.dpi <= room:
                return

    def _fit_text(self, axes: Axes, wide: float, high: float) -> None:
        self._wrap(axes.title, wide + 0.06)
        self._wrap(axes.xaxis.label, wide + 0.06)
        self._wrap(axes.yaxis.label, high + 0.25)
        for name, axis, length in (("x", axes.xaxis, wide), ("y", axes.yaxis, high)):
            if isinstance(locator := axis.get_major_locator(), ticker.MaxNLocator):
                spacing, fewest = TICKS[name]
                locator.set_params(nbins=min(max(round(length / spacing), fewest), 8))

    def _source(self, text: Text) -> str:
        return self._unwrapped.get((text, text.get_text()), text.get_text())

    def _wrap(self, text: Text, room: float) -> None:
        """Break a text into lines of at most this length. Nothing is left out."""

        def fits(line: str) -> bool:
            is_math = text.get_parse_math() and line.count("$") > 1
            size = self._renderer.get_text_width_height_descent(
                line, text.get_fontproperties(), is_math
            )
            return bool(size[0] / self.figure.dpi <= room)

        if source := self._source(text):
            lines = [
                line
                for each in source.split("\n")
                for line in _lines(each, fits, text.get_parse_math())
            ]
            text.set_text("\n".join(lines))
            self._unwrapped[text, text.get_text()] = source

    def _separate_ticks(self, axis: Axis) -> None:
        """Leave out ticks until no labels touch. Names cannot be left out, and are turned."""
        locator = axis.get_major_locator()
        for count in range(len(axis.get_majorticklocs()), 0, -1):
            if not self._crowded(axis):
                return
            if isinstance(locator, ticker.MaxNLocator):
                locator.set_params(nbins=count)
            elif isinstance(locator, ticker.LogLocator):
                lower, upper = axis.get_view_interval()
                locator.set_params(subs=(1,) if upper > 30 * lower else (1, 3), numticks=count + 1)
            else:
                if axis.axes is not None and axis is axis.axes.xaxis:
                    axis.set_tick_params(labelrotation=90)
                return

    def _crowded(self, axis: Axis) -> bool:
        lower, upper = sorted(axis.get_view_interval())
        labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
        boxes = [
            label.get_window_extent(self._renderer).padded(self.figure.dpi / 72, 0)
            for at, label in labels
            if lower <= at <= upper and label.get_text()
        ]
        return any(a.overlaps(b) for a, b in pairwise(boxes))


def _lines(text: str, fits: Callable[[str], bool], has_math: bool) -> Sequence[str]:
    """Lines that fit, broken between words or else within one, but never within mathematics."""
    if fits(text):
        return [text]
    lines: list[str] = []
    for word in WORD.findall(text) if has_math else text.split():
        if lines and fits(f"{lines[-1]} {word}"):
            lines[-1] += f" {word}"
            continue
        while len(word) > 1 and not fits(word) and not (has_math and "$" in word):
            end = next((n for n in range(2, len(word)) if not fits(word[:n])), len(word)) - 1
            end = max(word.rfind("_", 0, end), word.rfind("-", 0, end)) + 1 or end
            lines.append(word[:end])
            word = word[end:]
        lines.append(word)
    return lines
