"""The figure of how two fits differ: in one variable, or in the dependence of two."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.results import Pair
from zoo.report.figures.canvas import GREY, PALE, Panels, Style, Theme, nth_style, use_log
from zoo.report.figures.parameters import draws_of, is_skewed, row_of
from zoo.report.notation import symbol
from zoo.report.wording import shortened
from zoo.spec.statements import Array

MOST_POINTS = 4000


def differences(pairs: Sequence[Pair], theme: Theme) -> Panels:
    """A row of two panels for each pair of fits, which shows what its verdict names."""
    panels = Panels([title for pair in pairs for title in _titles(pair)], 2, 1.9)
    for pair, left, right in zip(pairs, panels.axes[::2], panels.axes[1::2], strict=True):
        styles = [theme.style(pair.a), theme.style(pair.b)]
        if pair.a.backend == pair.b.backend:
            styles = [nth_style(place, "") for place in range(2)]
        if pair.agreement.other_variable:
            _scatters([left, right], pair, styles)
        else:
            _ecdf_difference(left, pair, styles[1])
            _tails(right, pair, styles)
    return panels


def _titles(pair: Pair) -> list[str]:
    name, other = symbol(pair.agreement.worst_variable), symbol(pair.agreement.other_variable)
    if other:
        return [f"{other} against {name}: {label}" for label in pair.labels]
    return [
        f"{name}: ECDF of {pair.labels[1]} minus {pair.labels[0]}, by quantile",
        f"{name}: share of draws further out than each value",
    ]


def _draws(pair: Pair, name: str) -> list[Array]:
    return [np.ravel(draws_of(fit, name)) for fit in (pair.a, pair.b)]  # type: ignore[arg-type]


def _log_if_skewed(axes: Axes, which: str, draws: list[Array]) -> None:
    if is_skewed(pooled := np.concatenate(draws)):
        use_log(axes, which, pooled.min(), pooled.max())


def _ecdf_difference(axes: Axes, pair: Pair, style: Style) -> None:
    name, levels = pair.agreement.worst_variable, np.linspace(0, 1, 201)
    a, b = map(np.sort, _draws(pair, name))
    cuts = np.quantile(np.concatenate([a, b]), levels)
    rows = [row for fit in (pair.a, pair.b) if (row := row_of(fit, name)) is not None]
    error = 1.96 * np.sqrt(
        levels * (1 - levels) * sum(1 / row[["ess_bulk", "ess_tail"]].min() for row in rows)
    )
    axes.fill_between(levels, -error, error, color=PALE, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.6)
    first, second = (np.searchsorted(each, cuts, "right") / len(each) for each in (a, b))
    axes.plot(levels, second - first, color=style.colour)


def _tails(axes: Axes, pair: Pair, styles: list[Style]) -> None:
    draws = _draws(pair, pair.agreement.worst_variable)
    for each, style, label in zip(draws, styles, pair.labels, strict=True):
        below = np.arange(1, len(each) + 1) / len(each)
        axes.plot(np.sort(each), np.minimum(below, below[::-1]), **style.line)
        axes.lines[-1].set_label(shortened(label, 30))
    use_log(axes, "y", 1 / max(map(len, draws)), 0.5)
    _log_if_skewed(axes, "x", draws)
    axes.legend(axes.lines, [str(line.get_label()) for line in axes.lines], loc="best")


def _scatters(panels: list[Axes], pair: Pair, styles: list[Style]) -> None:
    found = pair.agreement
    across, up = _draws(pair, found.worst_variable), _draws(pair, found.other_variable)
    panels[1].sharex(panels[0])
    panels[1].sharey(panels[0])
    for axes, x, y, style in zip(panels, across, up, styles, strict=True):
        step = max(len(x) // MOST_POINTS, 1)
        marks = {"markersize": 1.7, "alpha": 0.45, "markeredgewidth": 0}
        axes.plot(x[::step], y[::step], "o", color=style.colour, **marks)  # type: ignore[arg-type]
    _log_if_skewed(panels[0], "x", across)
    _log_if_skewed(panels[0], "y", up)
