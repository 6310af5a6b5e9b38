"""Figures of single quantities: intervals, densities and pairs."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from zoo.analysis.arviz import array_stats
from zoo.analysis.results import Fit
from zoo.analysis.variables import scalars
from zoo.report.figures.canvas import PALE, Panels, Theme, hide_y_axis, note, shade, use_log
from zoo.spec.statements import Array

MOST_QUANTITIES = 24
FAINTEST = 0.03  # of the posterior's peak; a prior under that is drawn taller, to be seen
FARTHEST = 3  # widths of the posterior; a point estimate beyond that would leave it a dot


def key_quantities(fits: Sequence[Fit]) -> list[str]:
    """The single quantities that vary in some fit or, failing any, the first entries of series."""
    found = [
        n
        for fit in fits
        for n, v in scalars(fit.posterior).items()
        if not fit.has_draws or np.ptp(v) > 0
    ]
    names = list(dict.fromkeys(found or fits[0].summary["variable"][:8]))
    return names if len(names) <= MOST_QUANTITIES else names[: MOST_QUANTITIES - 6] + names[-6:]


def variable_name(fit: Fit, entry: str) -> str:
    """The variable that an entry belongs to. A scalar's own name may hold brackets."""
    return entry if entry in fit.posterior else entry.split("[")[0]


def draws_of(fit: Fit, entry: str) -> Array | None:
    name = variable_name(fit, entry)
    names = fit.posterior[name].entry_names(name) if name in fit.posterior else []
    return fit.posterior[name].values[..., names.index(entry)] if entry in names else None


def row_of(fit: Fit, entry: str) -> pd.Series | None:
    rows = fit.summary[fit.summary["variable"] == entry]
    return rows.iloc[0] if len(rows) else None


def intervals(fits: Sequence[Fit], names: Sequence[str], theme: Theme) -> Panels:
    """Each quantity's median and interval, fit by fit."""
    titles, legend = list(map(theme.notation.label, names)), theme.handles(fits, True)
    panels = Panels(titles, 4, 0.15 + 0.17 * len(fits), legend, left=0.3, gap=0.4)
    for axes, name in zip(panels.axes, names, strict=True):
        sampled = []
        for place, fit in enumerate(fits):
            if (row := row_of(fit, name)) is not None:
                style = theme.style(fit)
                sampled += [row["lower"], row["upper"]] if fit.has_draws else []
                axes.plot(
                    [row["lower"], row["upper"]], [place] * 2, color=style.colour, linewidth=1.8
                )
                axes.plot(row["median"], place, style.marker, color=style.colour, markersize=5)
        if sampled and 0 < (reach := FARTHEST * np.ptp(sampled)) < np.inf:
            ends = np.clip(axes.dataLim.intervalx, min(sampled) - reach, max(sampled) + reach)
            axes.set_xlim(ends + np.ptp(ends) * np.array([-0.05, 0.05]))
        axes.set_ylim(len(fits) - 0.4, -0.6)
        hide_y_axis(axes)
    return panels


def is_skewed(draws: Array) -> bool:
    """Whether draws are positive, and so widely spread that a log scale shows them better."""
    lower, median, upper = np.quantile(draws, [0.02, 0.5, 0.98])
    return bool(draws.min() > 0 and upper / lower > 3 and upper - median > median - lower)


def densities(fits: Sequence[Fit], names: Sequence[str], theme: Theme) -> Panels:
    """Each quantity's posterior densities, over its prior."""
    prior = scalars(next((fit.groups["prior"] for fit in fits if "prior" in fit.groups), {}))
    legend = [*theme.handles(fits), *([shade("prior")] if prior else [])]
    panels = Panels(list(map(theme.notation.label, names)), 4, 1.05, legend, left=0.3, gap=0.4)
    for axes, name in zip(panels.axes, names, strict=True):
        samples = [
            (fit, d[np.isfinite(d)])
            for fit in fits
            if fit.has_draws and (d := draws_of(fit, name)) is not None
        ]
        samples = [
            (fit, d) for fit, d in samples if d.size > 5 and np.ptp(d) > 1e-12 * np.abs(d).max()
        ]
        hide_y_axis(axes)
        if not samples:
            continue
        before = prior[name].ravel() if name in prior else np.empty(0)
        pooled = np.concatenate([draws for _, draws in samples])
        log = pooled.min() > 0 and (is_skewed(pooled) or (before.size > 0 and is_skewed(before)))
        forth, back = (np.log, np.exp) if log else (np.asarray, np.asarray)
        lower, upper = np.quantile(forth(pooled), [0.001, 0.999])
        curves = [_density(forth(draws)) for _, draws in samples]
        top = max(density.max() for _, density in curves)
        if (scaled := forth(before)[np.isfinite(forth(before))]).size and np.ptp(scaled) > 0:
            reach, ends = 0.6 * (upper - lower), np.quantile(scaled, [0.01, 0.99])
            lower, upper = (
                np.clip(ends[0], lower - reach, lower),
                np.clip(ends[1], upper, upper + reach),
            )
            grid, density = _density(scaled)
            in_view = np.interp(np.linspace(lower, upper, 200), grid, density, 0, 0).max()
            top = max(top, _draw_prior(axes, back(grid), density, in_view, top))
        elif prior:
            note(axes, "no prior drawn")
        for (fit, _), (grid, density) in zip(samples, curves, strict=True):
            axes.plot(back(grid), density, **theme.style(fit).line)
        for fit in fits:
            if not fit.has_draws and (row := row_of(fit, name)) is not None:
                axes.axvline(row["mean"], **theme.style(fit).line, linewidth=0.9)
        if log:
            use_log(axes, "x", np.exp(lower), np.exp(upper))
        axes.set(xlim=back([lower, upper]), ylim=(0, top * (1.2 if axes.texts else 1.05)))
    return panels


def _draw_prior(axes: Axes, x: Array, density: Array, in_view: float, peak: float) -> float:
    """Fill a prior's density, and return its greatest height `in_view`.

    One too low to see beside the posterior's `peak` is drawn taller.
    """
    if not in_view > 1e-6 * peak:
        note(axes, "prior out of view")
        return 0
    times = 10 ** max(math.ceil(math.log10(FAINTEST * peak / in_view)), 0)
    if times > 1:
        note(axes, f"prior \u00d7 {times:,}")
    axes.fill_between(x, times * density, color=PALE, linewidth=0)
    return float(times * in_view)


def distinct_draws(draws: Array) -> float:
    """Kish's effective number of draws, where resampling has repeated some of them."""
    counts = np.unique(draws, return_counts=True)[1]
    # A point mass, such as a floor, is no copy of one draw.
    is_mass = counts > min(draws.size / 10, 10 * np.sort(counts)[-2:][0])
    return float(draws.size**2 / np.where(is_mass, counts, counts**2).sum())


def _density(draws: Array) -> tuple[Array, Array]:
    centre, scale = draws.mean(), draws.std()
    # Silverman's rule counts each draw, and so would give each repeated one a lump of its own.
    wider = (draws.size / distinct_draws(draws)) ** 0.2
    # The outermost of a few draws marks no bound, so the curve is not cut off there.
    tails = {"bound_correction": False, "extend": True, "extend_fct": 1.5} if wider > 1.5 else {}
    grid, density, _ = array_stats().kde(
        (draws - centre) / scale, bw="silverman", bw_fct=1.3 * wider, grid_len=256, **tails
    )
    return centre + scale * grid, density / scale


def pairs(fits: Sequence[Fit], names: Sequence[str], theme: Theme) -> Panels:
    """Scatter plots of the draws of each pair of quantities."""
    couples = [(a, b) for place, a in enumerate(names) for b in names[place + 1 :]]
    titles = [" against ".join(map(theme.notation.label, each[::-1])) for each in couples]
    panels = Panels(titles, 3, 1.7, theme.handles(fits, True))
    for axes, couple in zip(panels.axes, couples, strict=True):
        for fit in fits:
            x, y = (np.ravel(draws_of(fit, name)) for name in couple)  # type: ignore[arg-type]
            step, style = max(len(x) // 500, 1), theme.style(fit)
            axes.plot(
                x[::step],
                y[::step],
                style.marker,
                color=style.colour,
                markersize=1.7,
                alpha=0.45,
                markeredgewidth=0,
            )
        for which, draws in zip("xy", (x, y), strict=True):
            if is_skewed(draws):
                use_log(axes, which, draws.min(), draws.max())
    return panels
