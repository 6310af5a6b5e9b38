"""Figures of a conditioned model: what it saved, its beliefs, and its thresholds."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from zoo.analysis.checks.conditions import Belief
from zoo.analysis.results import Fit
from zoo.analysis.variables import Variable, band
from zoo.report.document import Section
from zoo.report.figures.canvas import GREY, INK, PALE, Panels, Style, Theme, draw_band, shade
from zoo.report.figures.trajectories import MOST_PANELS, OBSERVED, bands_in_words, truncation_note
from zoo.report.wording import listed, percent
from zoo.spec.model import TAKEN_GROUPS
from zoo.spec.statements import Array, Chart

BINS = 30


def add_conditions(
    section: Section, charts: Sequence[Chart], fits: Sequence[Fit], theme: Theme
) -> None:
    if not (fits := [fit for fit in fits if fit.has_draws]):
        return
    for chart in charts:
        name = chart.variables[0]
        if all(_saved(fit, name) for fit in fits):
            count = len(_curves(_saved(fits[0], name)))
            caption = f"{chart.title}: {bands_in_words(theme, fits)}{truncation_note(count)}"
            section.figure(f"saved-{name}", partial(_chart, fits, chart, theme), caption)
    if beliefs := fits[0].checks.beliefs:
        caption = "Each belief about the stock's status, in grey, and the posterior that it led to."
        section.figure("beliefs", partial(_beliefs, fits, beliefs[:MOST_PANELS], theme), caption)
    if limits := fits[0].checks.thresholds:
        shares = [f"{percent(fit.diagnosis.share_kept)} for {fit.backend}" for fit in fits]
        caption = (
            "The discrepancy against its threshold. Metropolis rejects any step past it; NUTS goes"
            f" past, and those draws are dropped. The share kept is {listed(shares, 9)}."
        )
        section.figure("threshold", partial(_thresholds, fits, limits, theme), caption)


def _saved(fit: Fit, name: str) -> Variable | None:
    """A quantity that is no part of the posterior's summary."""
    if name in fit.posterior or name in fit.groups.get("constant_data", {}):
        return None
    groups = (group for title, group in fit.groups.items() if title not in TAKEN_GROUPS)
    return next((group[name] for group in groups if name in group), None)


def _curves(variable: Variable | None) -> dict[str, tuple[Array, Array]]:
    """For each curve: its entries, and where they lie along the last axis."""
    labels = variable.axis.labels if variable and variable.axis else ("",)
    names, _, ends = np.char.rpartition(np.array(labels, dtype=str), ",").T
    curves = {}
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        try:
            curves[name] = rows, ends[rows].astype(float)
        except ValueError:
            curves[name] = rows, np.arange(len(rows)) + 1.0
    return curves


def _chart(fits: Sequence[Fit], chart: Chart, theme: Theme) -> Panels:
    variables = [each for fit in fits if (each := _saved(fit, chart.variables[0]))]
    first, constants = variables[0], fits[0].groups.get("constant_data", {})
    observed = [constants[name].values[0, 0] for name in chart.against if name in constants]
    curves = dict(list(_curves(first).items())[:MOST_PANELS])
    panels = Panels(
        [name or first.about for name in curves],
        3 if len(curves) > 4 else 2,
        1.6,
        [*([OBSERVED] if observed else []), *theme.handles(fits)],
        xlabel=first.axis.factors[-1].name.rpartition("_")[2] if first.axis else "",
        ylabel=first.about,
    )
    bands = [np.array(band(each.pooled, fits[0].interval)) for each in variables]
    for axes, (rows, x) in zip(panels.axes, curves.values(), strict=True):
        for fit, own in zip(fits, bands, strict=True):
            draw_band(axes, x, own[:, rows], theme.style(fit))
        for values in observed:
            axes.plot(x, values[rows], "o", color=INK, markersize=3)
        if bands[0].min() >= 0:
            axes.set_ylim(0, None)
    return panels


def _outlines(
    axes: Axes, fits: Sequence[Fit], draws: list[Array], top: float, theme: Theme
) -> None:
    """Histograms, which unlike smooth densities stop at a wall."""
    edges = np.linspace(np.quantile(np.concatenate(draws), 0.0005), top, BINS + 1)
    for fit, own in zip(fits, draws, strict=True):
        axes.stairs(
            np.histogram(own, edges, density=True)[0], edges, **theme.style(fit).line, lw=1.2
        )
    axes.set_yticks([])


def _beliefs(fits: Sequence[Fit], beliefs: Sequence[Belief], theme: Theme) -> Panels:
    titles = [
        theme.notation.label(fits[0].posterior[b.name].entry_names(b.name)[b.entry])
        for b in beliefs
    ]
    panels = Panels(titles, 2, 1.6, [shade("belief"), *theme.handles(fits)], ylabel="density")
    for axes, belief in zip(panels.axes, beliefs, strict=True):
        scores = np.linspace(-3.5, 3.5, 101)
        density = np.exp(-(scores**2) / 2) / (belief.sd * np.sqrt(2 * np.pi))
        axes.fill_between(belief.mean + belief.sd * scores, density, color=PALE, linewidth=0)
        draws = [fit.posterior[belief.name].pooled[:, belief.entry] for fit in fits]
        _outlines(axes, fits, draws, np.quantile(np.concatenate(draws), 0.9995), theme)
        axes.set_ylim(0, None)
    return panels


def _thresholds(fits: Sequence[Fit], limits: Mapping[str, float], theme: Theme) -> Panels:
    wall = Style("threshold", GREY, "--")
    titles = [f"{name}: {fits[0].posterior[name].about}" for name in limits]
    panels = Panels(titles, 2, 1.8, [*theme.handles(fits), wall.handle()], ylabel="density")
    for axes, (name, limit) in zip(panels.axes, limits.items(), strict=True):
        _outlines(axes, fits, [fit.posterior[name].pooled[:, 0] for fit in fits], limit, theme)
        axes.axvline(limit, **wall.line)
    return panels
