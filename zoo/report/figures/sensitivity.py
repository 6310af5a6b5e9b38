"""The figure of a status under each alternative."""

from collections.abc import Sequence

import numpy as np

from zoo.analysis.results import CONVERGED
from zoo.analysis.sensitivity import AS_FITTED, POWER_SCALING, REFIT, Outcome
from zoo.report.figures.canvas import BAND, COLOURS, GREY, INK, Panels, Style, Theme
from zoo.report.wording import shortened
from zoo.spec.roles import STATUS

STYLES = {
    AS_FITTED: Style("as fitted", INK, marker="D"),
    REFIT: Style("refit", COLOURS[0]),
    POWER_SCALING: Style("power-scaling", COLOURS[1], marker="s"),
}
ROW = 0.22  # inches


def statuses(outcomes: Sequence[Outcome], theme: Theme) -> Panels:
    """A row for each outcome, and a panel for each half of the status."""
    names = [
        shortened(each.label, 32) + ("" if each.state == CONVERGED else f" ({each.state})")
        for each in outcomes
    ]
    legend = [
        s.handle(markers=True) for m, s in STYLES.items() if m in {o.method for o in outcomes}
    ]
    titles, left = list(map(theme.notation.label, STATUS)), 0.3 + 0.06 * max(map(len, names))
    panels = Panels(titles, 2, ROW * (len(outcomes) + 1), legend, left, gap=0.3)
    stocks = [each.status.stock for each in outcomes]
    for axes, name in zip(panels.axes, STATUS, strict=True):
        ends = [1.0]
        for place, each in enumerate(outcomes):
            (median, lower, upper), style = getattr(each.status, name), STYLES[each.method]
            if each.method == AS_FITTED:
                rows = [place - 0.5, place + stocks.count(each.status.stock) - 0.5]
                axes.fill_betweenx(rows, lower, upper, color=BAND, linewidth=0)
            is_sound = each.state == CONVERGED
            axes.plot([lower, upper], [place] * 2, "-" if is_sound else ":", color=style.colour)
            fill = "full" if is_sound else "none"
            axes.plot(median, place, style.marker, color=style.colour, fillstyle=fill)
            ends += [median, upper] if is_sound else [median]
        axes.axvline(1, color=GREY, linestyle="--", linewidth=0.8)
        axes.set_xlim(0, 1.08 * max(filter(np.isfinite, ends)))
        axes.set_ylim(len(outcomes) - 0.5, -0.5)
        axes.set_yticks(range(len(outcomes)), names if name == STATUS[0] else [""] * len(names))
    return panels
