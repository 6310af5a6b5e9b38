"""Figures of Markov chains: traces and rank plots."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb

from zoo.analysis.results import Fit
from zoo.report.figures.canvas import INK, Panels, Theme, hide_y_axis
from zoo.report.figures.parameters import draws_of
from zoo.report.notation import symbol
from zoo.report.wording import shortened
from zoo.spec.statements import Array

MOST_CHAINS = 8  # drawn for one fit: an ensemble has a hundred
MOST_POINTS = 1000  # of one chain
MOST_ABREAST = 6  # backends
RANK_BINS = 20


def traces(fits: Sequence[Fit], names: Sequence[str], theme: Theme) -> Panels:
    """Each chain against its iterations, with a row for each quantity and a column for each fit."""
    cells = list(product(names, fits))
    titles = [f"{theme.notation.label(name)}: {theme.style(fit).label}" for name, fit in cells]
    aligned = 1 < len(fits) <= MOST_ABREAST
    columns = len(fits) if aligned else 2 if len(fits) == 1 else 4
    panels = Panels(titles, columns, 0.8, left=0.6, gap=0.55, xlabel="iteration", aligned=aligned)
    for axes, (name, fit) in zip(panels.axes, cells, strict=True):
        if (draws := draws_of(fit, name)) is None:
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, "not in this fit", ha="center", transform=axes.transAxes)
            continue
        length, thin = draws.shape[1], fit.thin or 1
        places = np.arange(0, length, math.ceil(length / MOST_POINTS))
        lines = [np.column_stack([(places + 1) * thin, c[places]]) for c in draws[:MOST_CHAINS]]
        axes.add_collection(LineCollection(lines, colors=_tints(fit, draws, theme), linewidths=0.3))
        axes.autoscale_view()
        axes.set_xlim(0, length * thin)
    for start in range(0, len(cells), len(fits)):
        row = [axes for axes in panels.axes[start : start + len(fits)] if axes.collections]
        ends = [end for axes in row for end in axes.get_ylim()]
        for axes in row:
            axes.set_ylim(min(ends), max(ends))
    return panels


def ranks(fits: Sequence[Fit], names: Sequence[str], theme: Theme) -> Panels:
    """For each quantity, a histogram of each chain's ranks among its fit's draws."""
    columns = 3 if len(fits) < 4 else 2
    panels = Panels([f"{symbol(name)}: ranks" for name in names], columns, 0.95, left=0.3, gap=0.3)
    edges = np.linspace(0, 1, RANK_BINS + 1)
    for name, axes in zip(names, panels.axes, strict=True):
        bars, levels, colours = [], [], []
        for place, fit in enumerate(fits):
            if (draws := draws_of(fit, name)) is None:
                continue
            ranked = draws.ravel().argsort().argsort().reshape(draws.shape) / draws.size
            sides = place + 0.93 * edges
            for chain, tint in enumerate(_tints(fit, draws, theme)):
                heights = np.histogram(ranked[chain], edges)[0] * RANK_BINS / draws.shape[1]
                tops = np.pad(np.repeat(0.6 * heights, 2), 1) + chain
                bars.append(np.column_stack([np.repeat(sides, 2), tops]))
                levels.append([(sides[0], chain + 0.6), (sides[-1], chain + 0.6)])
                colours.append(tint)
        axes.add_collection(PolyCollection(bars, facecolors=colours, linewidths=0))
        axes.add_collection(LineCollection(levels, colors=INK, linewidths=0.35))
        hide_y_axis(axes)
        labels = [shortened(fit.backend, 105 // (columns * len(fits))) for fit in fits]
        axes.set_xticks(np.arange(len(fits)) + 0.465, labels)
        axes.tick_params(axis="x", length=0)
        axes.margins(0.01, 0.05)
    return panels


def _tints(fit: Fit, draws: Array, theme: Theme) -> list[tuple[float, float, float]]:
    """A shade of the fit's colour for each chain that is drawn."""
    count = min(len(draws), MOST_CHAINS)
    ink = 1 - np.array(to_rgb(theme.style(fit).colour))
    return [tuple(1 - (1 - 0.55 * chain / count) * ink) for chain in range(count)]
