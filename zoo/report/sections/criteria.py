"""Information criteria and model weights."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from zoo.analysis.criteria.information import SMALL_ELPD_DIFFERENCE, Criterion, difference
from zoo.analysis.diagnostics.convergence import LARGEST_PARETO_K
from zoo.analysis.results import Fit, Results, Scenario
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import GREY, Panels, Theme, flagged
from zoo.report.wording import fixed

TITLES = {
    "loo_integrated": "integrated LOO",
    "loo": "LOO",
    "waic": "WAIC",
    "aic": "AIC",
    "log_marginal": "log marginal likelihood",
}
NO_VALUE = "none: the likelihood is 0 or undefined in some draws"
CONDITIONAL = (
    "With process error, WAIC and LOO are conditional on the latent states. They flatter a small"
    " observation error, and their Pareto k is often too high. Rank models on integrated LOO, which"
    " integrates out the state of each left-out year."
)


def add_criteria(section: Section, scenario: Scenario, fits: Sequence[Fit], theme: Theme) -> None:
    """Add one scenario's table of criteria, and its Pareto k."""
    conditional = ("loo", "waic") if scenario.has_latent_states else ()
    rows = [
        [
            f"{title} (conditional)" if name in conditional else title,
            fit.backend,
            fixed(c.value, 2) if np.isfinite(c.value) else NO_VALUE,
            fixed(c.se, 2),
            fixed(c.p_eff, 1),
            c.warning,
        ]
        for name, title in TITLES.items()
        for fit in fits
        if (c := fit.criteria.get(name))
    ]
    if scenario.has_latent_states and any("loo_integrated" in fit.criteria for fit in fits):
        section.text(CONDITIONAL)
    caption = (
        "On the deviance scale, where lower is better; but the marginal likelihood is a log, and"
        " its error is Monte Carlo error. A dash marks a figure that the criterion does not have."
    )
    section.table(
        caption,
        ["criterion", "backend", "value", "standard error", "effective parameters", "warning"],
        rows,
        "criteria",
    )
    having = {
        n: found
        for n in ("loo", "loo_integrated")
        if (found := [fit for fit in fits if n in fit.criteria])
    }
    if not scenario.has_latent_states:
        having.pop("loo_integrated", None)
    if having:
        section.figure(
            "pareto",
            partial(_pareto, having, theme),
            "Pareto k for each observation. Above the dashed line, its part of LOO is unreliable.",
        )


def _pareto(having: dict[str, list[Fit]], theme: Theme) -> Panels:
    titles = [f"Pareto k: {TITLES[name]}" for name in having]
    panels = Panels(titles, 2, 1.4, theme.handles(having["loo"], True), xlabel="observation")
    for axes, (name, fits) in zip(panels.axes, having.items(), strict=True):
        for fit in fits:
            k = fit.criteria[name].pareto_k
            size = 3 if len(k) < 200 else 1
            axes.plot(np.arange(len(k)) + 1, k, **theme.style(fit).rings, markersize=size)
        axes.axhline(LARGEST_PARETO_K, color=GREY, linewidth=0.8, linestyle="--")
    return panels


def add_comparison(section: Section, results: Results, scenarios: Sequence[Scenario]) -> None:
    """Add the tables that rank scenarios by each criterion, and any model weights."""
    fitted = [each for each in scenarios if any(fit.criteria for fit in results.of(each))]
    fitted = [each for each in fitted if not each.average_of]
    groups = [
        [s for s in fitted if s.observations == key]
        for key in dict.fromkeys(s.observations for s in fitted)
    ]
    if any(each.has_latent_states for each in fitted):
        section.text(CONDITIONAL)
    if len(groups) > 1:
        section.text(
            "Criteria compare only scenarios fitted to the same observations, so each such group"
            " has its own table."
        )
    for group in groups:
        columns = {
            name: [_criterion(results, each, name) for each in group] for name in list(TITLES)[:4]
        }
        columns = {name: found for name, found in columns.items() if any(found)}
        rows: list[list[str | Marked]] = [[each.name] for each in group]
        for found in columns.values():
            best = min(filter(None, found), key=lambda each: (np.isnan(each.value), each.value))
            for row, each in zip(rows, found, strict=True):
                row += _cells(each, best if sum(map(bool, found)) > 1 else None)
        header = ["scenario", *(cell for name in columns for cell in (TITLES[name], "difference"))]
        section.table(
            "Deviance scale, from each scenario's first converged backend, with the difference"
            f" from the best and its standard error. Under {2 * SMALL_ELPD_DIFFERENCE:g}"
            f" ({SMALL_ELPD_DIFFERENCE:g} in elpd) is small. An asterisk marks a value"
            " with a warning.",
            header,
            rows,
            "ranking",
        )
    for average in (each for each in scenarios if each.average_of):
        members = [fit for fit in results.fits if fit.scenario in average.average_of]
        weights: dict[tuple[str, str], list[str]] = {}
        for entry in sorted(results.weights, key=lambda entry: entry["method"]):
            if entry["average"] == average.name:
                own = [fit for fit in members if fit.backend == entry["backend"]]
                source = (entry["method"], flagged(entry["backend"], own))
                weights.setdefault(source, []).append(fixed(entry["weight"], 3))
        section.table(
            f"Model weights for {average.name}: Akaike weights, posterior probabilities from equal"
            " prior ones, and stacking on integrated LOO.",
            ["weights", "backend", *average.average_of],
            [[*source, *shares] for source, shares in weights.items()],
            f"{average.stem}.weights",
        )


def _criterion(results: Results, scenario: Scenario, name: str) -> Criterion | None:
    return next(
        (
            f.criteria[name]
            for f in (results.main_fit(scenario), *results.of(scenario))
            if name in f.criteria
        ),
        None,
    )


def _cells(found: Criterion | None, best: Criterion | None) -> list[str | Marked]:
    """A criterion's value and its difference from the best, if there is one to compare with."""
    if found is None:
        return ["", ""]
    if not np.isfinite(found.value):
        return [NO_VALUE, ""]
    is_sound = found.warning in ("", "conditional on the latent states")
    value = fixed(found.value, 1) + ("" if is_sound else "*")
    if best is None:
        return [value, ""]
    if found is best:
        return [value, Marked("best", "good")]
    gap, se = difference(found, best)
    small = ", small" if gap < 2 * SMALL_ELPD_DIFFERENCE and found.elpd else ""
    return [value, f"+{gap:.1f}" + ("" if np.isnan(se) else f" \u00b1 {se:.1f}") + small]
