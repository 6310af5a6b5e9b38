"""What each fit cost, and how many effective draws that bought."""

from collections.abc import Mapping
from functools import partial

from zoo import files
from zoo.analysis.results import CONVERGED, Fit, Results
from zoo.report.document import Section
from zoo.report.figures.canvas import Panels, Theme
from zoo.report.wording import fixed, number, percent, shortened

MOST_PANELS = 12
Rates = Mapping[str, list[tuple[Fit, float | None]]]  # by scenario


def add_timing(section: Section, results: Results, theme: Theme) -> None:
    """Add each fit's costs, and the efficiency of those whose draws can be counted on."""
    fits = [fit for fit in results.fits if fit.sample_seconds is not None]
    if not fits:
        return
    first = 0 if len(results.scenarios) > 1 else 1  # column: one scenario needs no name
    header = "scenario,backend,building (s),sampling (s),processor (s),evaluations,thinning,cores"
    section.table(
        "Sampling is on the clock. Like the processor's time and the evaluations of the density, it"
        " covers starts, warm-up and every attempt, and leaves out building. A sampler may take"
        " many steps in an iteration, which only its evaluations show. A dash marks what was not"
        " counted.",
        header.split(",")[first:],
        [_costs(fit)[first:] for fit in fits],
        "costs",
    )
    # A folder from before processor time was recorded has only the clock's.
    on_clock = all(fit.cpu_seconds is None for fit in fits)
    unit = "second on the clock" if on_clock else "processor second"
    peels = {each.name for each in results.scenarios if each.is_check}
    rows, rates = [], dict[str, list[tuple[Fit, float | None]]]()
    for fit in fits:
        rate = _ess_per(fit, fit.sample_seconds if on_clock else fit.cpu_seconds)
        per_thousand = _ess_per(fit, (fit.evaluations or 0) / 1000)
        shown = [_why_unrated(fit) or number(rate), number(per_thousand)]
        rows.append([fit.scenario, fit.backend, fit.engine, *shown][first:])
        if fit.scenario not in peels:
            rates.setdefault(fit.scenario, []).append((fit, rate))
    header = f"scenario,backend,engine,ESS per {unit},ESS per thousand evaluations"
    section.table(
        "The smallest bulk ESS, over what it cost. Each figure is from one run, so a small"
        " difference means nothing.",
        header.split(",")[first:],
        rows,
        "efficiency",
    )
    if rates:
        some = f", in the first {MOST_PANELS} scenarios" if len(rates) > MOST_PANELS else ""
        section.figure(
            "timing",
            partial(_bars, dict(list(rates.items())[:MOST_PANELS]), f"ESS per {unit}", theme),
            f"Effective draws per {unit}{some}. A fit that did not converge has no bar, and nor"
            " has an approximation.",
        )
    for fit in fits:
        if fit.sampler.acceptance:
            blocks = [[block, percent(rate)] for block, rate in fit.sampler.acceptance.items()]
            part = section.part(
                f"Acceptance by block: {fit.backend} on {fit.scenario}", folded=True
            )
            part.table(
                "The share of proposals accepted after warm-up.",
                ["block", "accepted"],
                blocks,
                f"{files.stem(fit.scenario)}.acceptance-{files.stem(fit.backend)}",
            )
        if given := fit.sampler.node_samplers:
            part = section.part(f"Samplers by node: {fit.backend} on {fit.scenario}", folded=True)
            part.table(
                "The sampler that updated each node of the program.",
                ["sampler", "nodes"],
                [[name, ", ".join(nodes)] for name, nodes in given.items()],
            )


def _costs(fit: Fit) -> list[str]:
    seconds = (fixed(each, 1) for each in (fit.build_seconds, fit.sample_seconds, fit.cpu_seconds))
    return [
        fit.scenario,
        fit.backend,
        *seconds,
        *map(fixed, (fit.evaluations, fit.thin, fit.cores)),
    ]


def _why_unrated(fit: Fit) -> str:
    """Why a fit's ESS says nothing of its efficiency. Empty if it does."""
    if fit.is_approximation:
        return "none: an approximation"
    if fit.status != CONVERGED:
        return f"none: {fit.status}"
    return "none: no ESS" if fit.diagnosis.min_ess_bulk is None else ""


def _ess_per(fit: Fit, cost: float | None) -> float | None:
    ess = fit.diagnosis.min_ess_bulk
    return ess / cost if ess is not None and cost and not _why_unrated(fit) else None


def _bars(rates: Rates, unit: str, theme: Theme) -> Panels:
    most = max(map(len, rates.values()))
    panels = Panels(list(rates), 2, 0.2 + 0.22 * most, left=1.1, gap=1.2, xlabel=unit)
    for axes, own in zip(panels.axes, rates.values(), strict=True):
        for place, (fit, rate) in enumerate(own):
            axes.barh(place, rate or 0, 0.6, color=theme.style(fit).colour)
            if rate is None:
                axes.text(0, place, f" {_why_unrated(fit)}", va="center", fontsize=7)
        axes.set_xlim(0, None if any(rate for _, rate in own) else 1)
        axes.set_yticks(range(len(own)), [shortened(fit.backend, 15) for fit, _ in own])
        axes.set_ylim(most - 0.5, -0.5)
    return panels
