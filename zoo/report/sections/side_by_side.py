"""Several scenarios in the same tables and figures."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from zoo import files
from zoo.analysis.grades import graded_in
from zoo.analysis.results import Fit, Results, Scenario
from zoo.analysis.stocks import ONLY_STOCK, stocks_of
from zoo.report.document import Marked, Section
from zoo.report.figures import kobe
from zoo.report.figures.canvas import COLOURS, Panels, Style, Theme, draw_band, flagged, use_years
from zoo.report.figures.trajectories import band_of, years_of
from zoo.report.verdicts import TONES, year_of
from zoo.report.wording import interval, percent
from zoo.spec.roles import STATUS, has_status


def add_side_by_side(
    section: Section, results: Results, scenarios: Sequence[Scenario], theme: Theme
) -> None:
    rows: list[list[str | Marked]] = [
        [
            ", ".join(filter(None, [s.name, last.stock])),
            s.model,
            year_of(last),
            interval(*last.B_Bmsy),
            interval(*last.F_Fmsy),
            percent(last.p_overfished),
            percent(last.p_overfishing),
            Marked(each.grade, TONES[each.grade]),
        ]
        for s in scenarios
        for each in graded_in(results, s)
        for last in [each.status]
    ]
    header = [
        "scenario",
        "model",
        "year",
        "B/Bmsy",
        "F/Fmsy",
        "P(overfished)",
        "P(overfishing)",
        "grade",
    ]
    section.table(
        f"Status in the last year: medians with {theme.notation.level} intervals, from the"
        " converged backends together.",
        header,
        rows,
        "status",
    )
    groups = {_title(results, s): results.quoted(s) for s in scenarios}
    drawn = [fit for fits in groups.values() for fit in fits]
    # A backend is labelled as not converged only if it converged in none of them.
    drawn.sort(key=lambda fit: (results.backends.index(fit.backend), not fit.diagnosis.faults))
    legend = list({fit.backend: fit for fit in drawn}.values())
    name = next(
        (chart.variables[0] for s in scenarios for chart in s.charts if not chart.log_scale),
        "",
    )
    having = {title: fits for title, fits in groups.items() if name in fits[0].posterior}
    stocks = {title: stocks_of(fits[0].posterior) or [ONLY_STOCK] for title, fits in having.items()}
    for stock in dict.fromkeys(each for own in stocks.values() for each in own):
        cut = {t: [f.for_stock(stock) for f in having[t]] for t in having if stock in stocks[t]}
        suffix, whose = (f"-{files.stem(stock)}", f" of stock {stock}") if stock else ("", "")
        section.figure(
            f"biomass{suffix}",
            partial(_bands, cut, name, legend, theme),
            f"{name}{whose} in each scenario: medians and {theme.notation.level} bands.",
        )
        shown = [s for s in scenarios if _title(results, s) in cut]
        section.figure(
            f"overlaid{suffix}",
            partial(_overlaid, results, shown, stock, name, theme),
            f"Median trajectories{whose} overlaid. Dashed lines are scenarios with no process"
            " error.",
        )
    if having := {title: fits for title, fits in groups.items() if has_status(fits[0].posterior)}:
        caption = (
            "A Kobe plot for each scenario. Labels give the share of the last year's draws in each"
            " quadrant, from the converged backends together."
        )
        section.figure("kobe", partial(kobe.kobe, by_stock(having), theme, legend), caption)


def by_stock(groups: dict[str, list[Fit]]) -> dict[str, list[Fit]]:
    """Titled groups of fits that have a status, split so that each holds one stock."""
    return {
        f"{title}, stock {stock}" if stock else title: [fit.for_stock(stock) for fit in fits]
        for title, fits in groups.items()
        for stock in stocks_of(fits[0].posterior)
    }


def _title(results: Results, scenario: Scenario) -> str:
    return flagged(scenario.name, [results.main_fit(scenario)])


def _bands(groups: dict[str, list[Fit]], name: str, legend: Sequence[Fit], theme: Theme) -> Panels:
    columns, label = 2 if len(groups) in (2, 4) else 3, theme.notation.label(name)
    panels = Panels(list(groups), columns, 1.5, theme.handles(legend), ylabel=label)
    for axes, fits in zip(panels.axes, groups.values(), strict=True):
        for fit in fits:
            style, alpha = theme.style(fit), 0.12 * fit.has_draws
            draw_band(axes, years_of(fit, name), band_of(fit, name), style, alpha)
    limits = np.array([(*axes.get_xlim(), axes.get_ylim()[1]) for axes in panels.axes])
    tops = [
        band_of(fit, name)[2].max() for fits in groups.values() for fit in fits if fit.has_draws
    ]
    for axes in panels.axes:
        axes.set(
            xlim=(limits[:, 0].min(), limits[:, 1].max()),
            ylim=(0, 1.05 * max(tops, default=limits[:, 2].max())),
        )
        use_years(axes)
    return panels


def _overlaid(
    results: Results, scenarios: Sequence[Scenario], stock: str, name: str, theme: Theme
) -> Panels:
    fits = [results.main_fit(each).for_stock(stock) for each in scenarios]
    names = [name, *([STATUS[0]] if all(has_status(fit.posterior) for fit in fits) else [])]
    styles, used = [], {True: 0, False: 0}
    for scenario in scenarios:  # the nth of each kind share a colour, so that twins match
        noisy = scenario.has_latent_states or bool(scenario.average_of)
        lap, colour = divmod(used[noisy], len(COLOURS))
        dashes = ("-", ":")[lap % 2] if noisy else "--"
        styles.append(Style(_title(results, scenario), COLOURS[colour], dashes))
        used[noisy] += 1
    titles = list(map(theme.notation.label, names))
    panels = Panels(titles, 2, 2.5, [style.handle() for style in styles])
    for axes, variable in zip(panels.axes, names, strict=True):
        for fit, style in zip(fits, styles, strict=True):
            medians = band_of(fit, variable)[1]
            axes.plot(years_of(fit, variable), medians, **style.line, linewidth=1.1)
        axes.set_ylim(0, None)
        use_years(axes)
    return panels
