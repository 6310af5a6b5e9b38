"""The catch over time."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from zoo.analysis.catches import Catches
from zoo.report.figures.canvas import INK, Panels, Style, use_years
from zoo.report.notation import Notation

BARS = "#8da9bd"
SUSTAINABLE = Style("MSY (median)", INK, (0, (5, 2)))


def catch_label(catches: Catches, notation: Notation, word: str = "catch") -> str:
    return f"{word} (numbers of fish)" if catches.in_numbers else notation.of_catch(word)


def draw_catches(axes: Axes, catches: Catches, sustainable: float | None) -> None:
    """Draw a bar for each year, and a line at the maximum sustainable yield if one is given."""
    axes.bar(catches.years, catches.totals, 0.85, color=BARS, linewidth=0)
    top = max(catches.totals)
    if sustainable is not None:
        axes.axhline(sustainable, **SUSTAINABLE.line, linewidth=1)
        top = max(top, sustainable)
    axes.set_ylim(0, 1.15 * top or 1)
    axes.margins(x=0.02)
    use_years(axes)


def over_time(by_stock: Mapping[str, tuple[Catches, float | None]], notation: Notation) -> Panels:
    """A panel for each stock, with its catch and any maximum sustainable yield."""
    has_line = any(sustainable is not None for _, sustainable in by_stock.values())
    legend = [Patch(color=BARS, label="catch"), SUSTAINABLE.handle()] * has_line
    titles = [
        catch_label(catches, notation) + (stock and f": {stock}")
        for stock, (catches, _) in by_stock.items()
    ]
    panels = Panels(titles, 2 if len(titles) < 7 else 3, 1.9 if len(titles) == 1 else 1.3, legend)
    for axes, both in zip(panels.axes, by_stock.values(), strict=True):
        draw_catches(axes, *both)
    return panels
