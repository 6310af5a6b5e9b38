"""The parts of the report that cover every scenario at once."""

from collections.abc import Sequence

import numpy as np

from zoo.analysis import convergence
from zoo.analysis.advice import has_status
from zoo.analysis.results import CONVERGED, Fit, Results, Scenario
from zoo.analysis.variables import STATUS
from zoo.report import parameters, status
from zoo.report.canvas import COLOURS, PALE, Look, Looks, Panels, draw_band, use_years
from zoo.report.document import Marked, Section
from zoo.report.trajectories import band_of, place_of
from zoo.report.verdicts import status_of
from zoo.report.wording import fixed, listed, number, percent, shortened

TONES = {CONVERGED: "good", "agree": "good", "undecided": "unsure"}


def verdict_tables(section: Section, results: Results, looks: Looks) -> None:
    def named(*cells: str | Marked) -> list[str | Marked]:
        return list(cells if len(results.scenarios) > 1 else cells[1:])

    rows = []
    for fit in results.fits:
        figure = fit.diagnosis.figures.get
        counts = (
            fixed(figure(name))
            for name in ("min_ess_bulk", "min_ess_tail", "divergences", "tree_depth_hits")
        )
        state = Marked(fit.status, TONES.get(fit.status, "bad"))
        rows.append(
            named(
                fit.scenario,
                fit.backend,
                state,
                fixed(figure("max_r_hat"), 3),
                *counts,
                fixed(figure("min_bfmi"), 2),
                fit.message,
            )
        )
    header = named(
        "scenario",
        "backend",
        "verdict",
        "largest R-hat",
        "least bulk ESS",
        "least tail ESS",
        "divergences",
        "tree-depth hits",
        "E-BFMI",
        "notes",
    )
    section.table(
        "Chains have converged when every reported variable has an R-hat of at most"
        f" {convergence.LARGEST_R_HAT} and bulk and tail ESS of at least {convergence.LEAST_ESS},"
        " no transition diverged, and Geweke's test finds no drift.",
        [str(cell) for cell in header],
        rows,
    )
    rows = [
        named(
            p.a.scenario,
            f"{p.a.backend}, {p.b.backend}",
            Marked(a.verdict, TONES.get(a.verdict, "bad")),
            number(a.p_value, 2),
            a.worst_variable,
            a.detail,
        )
        for p in results.pairs
        for a in [p.agreement]
    ]
    section.table(
        "Each pair's location, spread and 5% tails are compared for every variable, in Monte Carlo"
        " standard errors. The p-value allows for all of these comparisons together, and one under"
        " 0.01 means disagreement.",
        [
            str(cell)
            for cell in named("scenario", "pair", "verdict", "p-value", "most different", "why")
        ],
        rows,
    )
    for pair in results.pairs:
        if pair.agreement.unshared:
            section.text(
                f"Only one of {pair.a.backend} and {pair.b.backend} has"
                f" {listed(pair.agreement.unshared, 12)}."
            )
    if disagreeing := [pair for pair in results.pairs if pair.agreement.verdict == "disagree"][:12]:
        caption = (
            "Where backends disagree: the difference between their cumulative distributions of the"
            " most different variable."
        )
        section.figure("disagreement", parameters.ecdf_differences(disagreeing, looks), caption)


def timing(section: Section, results: Results, looks: Looks) -> None:
    fits = [fit for fit in results.fits if fit.sample_seconds is not None]
    by_backend = {fit.backend: [f for f in fits if f.backend == fit.backend] for fit in fits}
    if not fits:
        return
    names = [shortened(name, 12) for name in by_backend]
    panels = Panels(
        ["seconds to build (pale) and to sample", "smallest bulk ESS per second"],
        2,
        0.2 + 0.22 * len(names),
        left=0.9,
        gap=1.0,
    )
    rows = []
    for place, own in enumerate(by_backend.values()):
        build, sample, rate = (
            float(np.median([getattr(f, key) or np.nan for f in own]))
            for key in ("build_seconds", "sample_seconds", "ess_per_second")
        )
        build, colour = np.nan_to_num(build), looks(own[0]).colour
        panels.axes[0].barh(
            [place] * 2, [build, sample], left=[0, build], color=[PALE, colour], height=0.6
        )
        panels.axes[1].barh(place, np.nan_to_num(rate), color=colour, height=0.6)
        rows.append(
            [own[0].backend, own[0].engine, fixed(build, 1), fixed(sample, 1), number(rate)]
        )
    for axes in panels.axes:
        axes.set_yticks(range(len(names)), names)
        axes.invert_yaxis()
    medians = " Figures are medians over the scenarios." * (len(fits) > len(by_backend))
    caption = (
        "Sampling includes warm-up and every attempt. Building is slow the first time, and cached"
        f" afterwards.{medians}"
    )
    section.table(
        caption, ["backend", "engine", "building (s)", "sampling (s)", "ESS per second"], rows
    )
    section.figure(
        "timing", panels, "Time taken, and effective draws per second of sampling, by backend."
    )
    for fit in fits:
        if "acceptance" in fit.details:
            blocks = [[block, percent(rate)] for block, rate in fit.details["acceptance"].items()]
            part = section.part(
                f"Acceptance by block: {fit.backend} on {fit.scenario}", folded=True
            )
            part.table(
                "The share of proposals accepted after warm-up.", ["block", "accepted"], blocks
            )


def lead_fit(results: Results, scenario: Scenario) -> Fit:
    """The one that stands for a scenario: the first that converged, and has draws if any does."""
    return min(
        results.finished(scenario), key=lambda fit: (not fit.has_draws, fit.status != CONVERGED)
    )


def side_by_side(
    section: Section, results: Results, scenarios: Sequence[Scenario], looks: Looks
) -> None:
    rows = [
        [
            s.name,
            s.model,
            found.year,
            found.biomass,
            found.fishing,
            percent(found.p_overfished),
            percent(found.p_overfishing),
            "" if found.trusted else Marked("not converged", "bad"),
        ]
        for s in scenarios
        if (found := status_of(results, s))
    ]
    header = [
        "scenario",
        "model",
        "year",
        "B/Bmsy",
        "F/Fmsy",
        "P(overfished)",
        "P(overfishing)",
        "",
    ]
    section.table(
        "Status in the last year: medians with 80% intervals, from the converged backends"
        " together.",
        header,
        rows,
    )
    groups = {s.name: results.finished(s) for s in scenarios}
    legend = list(
        {
            fit.backend: fit for fits in groups.values() for fit in fits if not fit.diagnosis.faults
        }.values()
    )
    name = next(
        (chart["variables"][0] for s in scenarios for chart in s.charts if not chart["log_scale"]),
        "",
    )
    if having := {title: fits for title, fits in groups.items() if name in fits[0].posterior}:
        section.figure(
            "biomass",
            _bands(having, name, legend, looks),
            f"{name} in each scenario: medians and 80% bands.",
        )
        shown = [s for s in scenarios if s.name in having]
        caption = "Median trajectories overlaid. Dashed lines are scenarios with no process error."
        section.figure("overlaid", _overlaid(results, shown, name), caption)
    if having := {title: fits for title, fits in groups.items() if has_status(fits[0].posterior)}:
        caption = (
            "A Kobe plot for each scenario. Corners give the share of the last year's draws in each"
            " quadrant."
        )
        section.figure("kobe", status.kobe(having, looks, legend), caption)


def _bands(groups: dict[str, list[Fit]], name: str, legend: Sequence[Fit], looks: Looks) -> Panels:
    panels = Panels(
        list(groups), 2 if len(groups) in (2, 4) else 3, 1.5, looks.handles(legend), ylabel=name
    )
    for axes, fits in zip(panels.axes, groups.values(), strict=True):
        for fit in fits:
            draw_band(
                axes,
                place_of(fit.posterior[name])["years"],
                band_of(fit, name),
                looks(fit),
                0.12 * fit.has_draws,
            )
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


def _overlaid(results: Results, scenarios: Sequence[Scenario], name: str) -> Panels:
    fits = [lead_fit(results, each) for each in scenarios]
    names = [name, *([STATUS[0]] if all(has_status(fit.posterior) for fit in fits) else [])]
    styles, used = [], {True: 0, False: 0}
    for scenario in scenarios:  # the nth of each kind share a colour, so that twins match
        noisy = scenario.has_latent_states or bool(scenario.average_of)
        lap, colour = divmod(used[noisy], len(COLOURS))
        styles.append(Look(scenario.name, COLOURS[colour], ("-", ":")[lap % 2] if noisy else "--"))
        used[noisy] += 1
    panels = Panels(names, 2, 2.5, [style.handle() for style in styles])
    for axes, variable in zip(panels.axes, names, strict=True):
        for fit, style in zip(fits, styles, strict=True):
            axes.plot(
                place_of(fit.posterior[variable])["years"],
                band_of(fit, variable)[1],
                **style.line,
                linewidth=1.1,
            )
        axes.set_ylim(0, None)
        use_years(axes)
    return panels
