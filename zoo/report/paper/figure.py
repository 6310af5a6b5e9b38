"""A figure as Python's users meet it: one that they can show, change and save."""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo.errors import InputError, unknown

if TYPE_CHECKING:  # Matplotlib is slow to load
    import matplotlib.figure

    from zoo.report.figures.canvas import Panels
    from zoo.report.paper.sheet import Sheet

USUAL_WIDTH, LEAST_WIDTH, MOST_WIDTH = 170.0, 60, 300  # millimetres


def checked_width(width: Any) -> float:
    if not isinstance(width, Real) or not LEAST_WIDTH <= float(width) <= MOST_WIDTH:
        given = f"{width:g}" if isinstance(width, float) else repr(width)
        raise InputError(
            f"width: must be from {LEAST_WIDTH} to {MOST_WIDTH} millimetres, and not {given}. A"
            " journal's column is about 85, and its page 170"
        )
    return float(width)


@dataclass(frozen=True)
class Figure:
    """One of a result's figures, which a notebook shows as the picture.

    Attributes:
        path: Its PNG file in the output folder, if it is one of the report's.
    """

    path: Path | None
    _drawing: "Callable[[], Panels | None]" = field(repr=False, compare=False)

    @property
    def figure(self) -> "matplotlib.figure.Figure":
        """The Matplotlib figure, 170 mm wide at first. `savefig` keeps what you change in it."""
        if self._sheet.width is None:
            self._sheet.arrange(USUAL_WIDTH)
        return self._sheet.figure

    def savefig(self, path: Any, *, width: float | None = None, **options: Any) -> None:
        """Save the figure. In PDF and SVG, its text stays text.

        Args:
            path: The file, whose extension gives the format: any that Matplotlib writes.
            width: The width in millimetres, for which the panels are laid out again. The default
                is the width that the figure has.
            **options: As for Matplotlib's `savefig`. The default `dpi` is 600.
        """
        from matplotlib.backend_bases import FigureCanvasBase

        kind = options.get("format") or (isinstance(path, str | Path) and Path(path).suffix[1:])
        if kind and kind.lower() not in (known := FigureCanvasBase.get_supported_filetypes()):
            raise InputError(f"{path}: {unknown('format', kind, known)}")
        if width is not None and checked_width(width) != self._sheet.width:
            self._sheet.arrange(float(width))
        self.figure.savefig(path, **options)

    @cached_property
    def _sheet(self) -> "Sheet":
        from zoo.report.paper.sheet import Sheet

        if sheet := Sheet.of(self._drawing):
            return sheet
        raise InputError(f"{self.path}: is not among the figures that this folder's fits give")

    def _repr_png_(self) -> bytes:
        if self.path and "_sheet" not in vars(self):
            return self.path.read_bytes()
        self.savefig(file := io.BytesIO(), format="png", dpi=170)
        return file.getvalue()
