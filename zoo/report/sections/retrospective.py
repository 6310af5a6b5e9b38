"""The section on how the answer changed as years were added."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from zoo.analysis.checks.statistics import mase, mohns_rho
from zoo.analysis.results import CONVERGED, Fit, Results, Scenario
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import INK, Panels, Style, Theme, use_years
from zoo.report.figures.trajectories import band_of, years_of
from zoo.report.notation import symbol
from zoo.report.wording import fixed, listed, signed
from zoo.spec.roles import STATUS, stock_size


def add_retrospective(section: Section, results: Results, scenario: Scenario, theme: Theme) -> None:
    names = [each.name for each in results.scenarios if each.peel_of == scenario.name]
    peeled = {
        b: [f for f in results.fits if f.scenario in names and f.backend == b and not f.failure]
        for b in results.backends
    }
    full = [fit for fit in results.finished(scenario) if peeled[fit.backend]]
    if not full:
        return
    reported = full[0].posterior
    series = [*stock_size(reported), *(name for name in STATUS if name in reported)]
    indices = list(full[0].checks.observations[0].by_series())
    rows: list[list[str | Marked]] = []
    for fit in full:
        own = peeled[fit.backend]
        converged = sum(peel.status == CONVERGED for peel in own)
        count = Marked(f"{converged} of {len(names)}", "bad" if converged < len(names) else "")
        rhos = [_rho(fit, own, name) for name in series]
        rows.append([fit.backend, count, *rhos, *(_mase(fit, own, name) for name in indices)])
    section.table(
        "Mohn's rho is the mean relative change in a peel's last estimate, against the fit to all"
        " years. MASE is the error in predicting the log index a year ahead, over that of repeating"
        " its last value: under 1, the model does better.",
        [
            "backend",
            "peels converged",
            *(f"rho: {symbol(name)}" for name in series),
            *(f"MASE: {name}" for name in indices),
        ],
        rows,
        "retrospective",
    )
    if series:
        section.figure(
            "retrospective",
            partial(_trajectories, full, peeled, series, theme),
            "Medians with the last years peeled off. A marker ends each peel.",
        )


def _trajectories(
    full: Sequence[Fit], peels: dict[str, list[Fit]], names: Sequence[str], theme: Theme
) -> Panels:
    titles = list(map(theme.notation.label, names))
    panels = Panels(titles, 3, 1.9, [*theme.handles(full), Style("all years", INK).handle()])
    for axes, name in zip(panels.axes, names, strict=True):
        use_years(axes)
        for fit in full:
            style = theme.style(fit)
            for peel in peels[fit.backend]:
                years, medians = years_of(peel, name), band_of(peel, name)[1]
                axes.plot(years, medians, **style.line, linewidth=0.7)
                axes.plot(years[-1], medians[-1], style.marker, color=style.colour, markersize=3)
        axes.plot(years_of(full[0], name), band_of(full[0], name)[1], color=INK)
    return panels


def _rho(fit: Fit, peels: Sequence[Fit], name: str) -> str:
    whole, parts = band_of(fit, name)[1], [band_of(peel, name)[1].tolist() for peel in peels]
    if np.isfinite(rho := mohns_rho(whole.tolist(), parts)):
        return signed(rho, ".3f")
    years, ends = years_of(fit, name), sorted(len(each) - 1 for each in parts)
    if empty := [f"{years[end]:g}" for end in ends if whole[end] == 0]:
        return f"none: it is 0 in {listed(empty)}, so a relative change is undefined"
    return "none: an estimate is not finite"


def _mase(fit: Fit, peels: Sequence[Fit], index: str) -> str:
    record = fit.checks.observations[0]
    observed = {record.years[n]: record.observed[n] for n in record.by_series()[index]}
    forecasts = filter(None, (peel.checks.forecast for peel in peels))
    predicted = {f.year: f.values[index] for f in forecasts if index in f.values}
    if np.isfinite(error := mase(observed, predicted)):
        return fixed(error, 2)
    if not any(year > min(observed) for year in predicted):
        return "none: no point to predict"
    return "none: the index did not change"
