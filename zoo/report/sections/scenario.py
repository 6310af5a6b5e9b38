"""One scenario's sections of the report."""

from collections.abc import Sequence
from functools import partial

from zoo import files
from zoo.analysis.grades import DO_NOT_QUOTE, GradedStatus, graded_in
from zoo.analysis.results import CONVERGED, Fit, Results, Scenario
from zoo.analysis.sensitivity import moving_msy
from zoo.report.document import Marked, Section
from zoo.report.figures import catches, kobe, parameters, production, trajectories
from zoo.report.figures.canvas import Theme
from zoo.report.figures.trajectories import (
    MOST_PANELS,
    bands_in_words,
    median_of,
    on_one_scale,
    truncation_note,
)
from zoo.report.mathml import mathml
from zoo.report.sections import charts, conditions, criteria, priors, residuals, retrospective
from zoo.report.sections.chains import add_chains
from zoo.report.sections.programs import add_programs
from zoo.report.sections.projections import add_projections
from zoo.report.sections.sensitivity import add_sensitivity
from zoo.report.sections.side_by_side import by_stock
from zoo.report.wording import interval, listed, percent
from zoo.spec.roles import YIELD, has_status


def add_scenario(section: Section, results: Results, scenario: Scenario, theme: Theme) -> None:
    fits, stem = results.finished(scenario), scenario.stem
    if fits:
        statuses = graded_in(results, scenario)
        for title, add in (("Estimates", _estimates), ("Over time", _over_time)):
            _caution(part := section.part(title, stem), statuses)
            add(part, results, scenario, fits, theme)
        for stock in scenario.projected_stocks:
            own = [
                fit.for_stock(stock, scenario.levels) for fit in (results.main_fit(scenario), *fits)
            ]
            part = (
                section.part(f"Projections for stock {stock}", f"{stem}.{files.stem(stock)}")
                if stock
                else section.part("Projections", stem)
            )
            if own[0].projection:
                _caution(part, [each for each in statuses if each.status.stock == stock])
            add_projections(part, scenario.for_stock(stock), own[1:], own[0], theme)
        add_chains(section.part("Chains", stem), scenario, fits, theme, results.traces)
        checked = section.part("Model checks", stem)
        _checks(checked, fits, theme)
        retrospective.add_retrospective(checked, results, scenario, theme)
        add_sensitivity(section.part("Sensitivity", stem), results, scenario, theme)
        criteria.add_criteria(section.part("WAIC and LOO", stem), scenario, fits, theme)
    _model(section.part("Equations and programs", stem), results, scenario)


def _caution(section: Section, statuses: Sequence[GradedStatus]) -> None:
    """Open a section with the grade that forbids quoting it, as a link may lead straight there."""
    if not (bad := [each for each in statuses if each.grade == DO_NOT_QUOTE]):
        return
    stocks = listed([each.status.stock for each in bad]) if bad[0].status.stock else ""
    verdict = f"No{stocks and f', not for {stocks}'}: they are only for tracing the fault."
    why = dict.fromkeys(f"Why: {each.reasons[0].words}" for each in bad)
    section.answer("May these figures be quoted?", Marked(verdict, "bad"), list(why))


def _estimates(
    section: Section, results: Results, scenario: Scenario, fits: Sequence[Fit], theme: Theme
) -> None:
    if scenario.average_of:
        section.text(
            f"A mixture of the draws of {listed(scenario.average_of)}, by"
            f" {scenario.settings['weights']} weights."
        )
    for note in scenario.notes:
        section.text(note)
    names, sampled = parameters.key_quantities(fits), [fit for fit in fits if fit.has_draws]
    rows = []
    for name in names:
        found = [parameters.row_of(fit, name) for fit in fits]
        about = next(
            f.posterior[base].about
            for f in fits
            if (base := parameters.variable_name(f, name)) in f.posterior
        )
        rows.append(
            [
                theme.notation.label(name),
                about,
                *(
                    "" if r is None else interval(r["median"], r["lower"], r["upper"])
                    for r in found
                ),
            ]
        )
    caption = f"Medians with {theme.notation.level} intervals"
    section.table(
        f"{caption}.{_of_optima(fits)} summary.csv has every quantity.",
        ["quantity", "meaning", *(theme.style(fit).label for fit in fits)],
        rows,
        "estimates",
    )
    section.figure(
        "intervals",
        partial(parameters.intervals, fits, names, theme),
        f"{caption}, backends side by side."
        + (" A point estimate may lie beyond a panel." if 0 < len(sampled) < len(fits) else ""),
    )
    if not sampled:
        return
    with_prior = ", with the prior in grey" if "prior" in sampled[0].groups else ""
    section.figure(
        "densities",
        partial(parameters.densities, fits, names, theme),
        f"Posterior densities{with_prior}. Wide, positive quantities are on a log scale.",
    )
    moving = moving_msy(results, scenario)
    priors.add_prior_table(section, results.main_fit(scenario), theme.notation, moving)
    if len(paired := [name for name in scenario.parameters if name in names][:4]) > 1:
        caption = (
            "Draws of pairs of parameters. A narrow ridge means that the data fix a combination of"
            " the two, and neither alone."
        )
        section.figure("pairs", partial(parameters.pairs, sampled, paired, theme), caption)


def _of_optima(fits: Sequence[Fit]) -> str:
    if not (optima := [fit for fit in fits if not fit.has_draws]):
        return ""
    remarks = [
        f" In {fit.backend}, {'; '.join(fit.diagnosis.remarks)}."
        for fit in optima
        if fit.diagnosis.remarks
    ]
    known = ", which take any parameter at its boundary as known" if remarks else ""
    return f" For maximum likelihood, estimates with Wald intervals{known}.{''.join(remarks)}"


def _catch(section: Section, scenario: Scenario, main: Fit, theme: Theme) -> None:
    if not (found := {"": scenario.catches} if scenario.catches else scenario.stock_catches):
        return
    yields = {
        stock: median_of(main.for_stock(stock), YIELD)
        for stock, each in found.items()
        if main.status == CONVERGED and not each.in_numbers
    }
    shown = {stock: (found[stock], yields.get(stock)) for stock in list(found)[:MOST_PANELS]}
    caption = "The reported catch of all fleets, in each year for which it is known"
    caption += f", against MSY from {main.backend}." if any(yields.values()) else "."
    drawing = partial(catches.over_time, shown, theme.notation)
    section.figure("catch", drawing, caption + truncation_note(len(found)))


def _over_time(
    section: Section, results: Results, scenario: Scenario, fits: Sequence[Fit], theme: Theme
) -> None:
    _catch(section, scenario, results.main_fit(scenario), theme)
    for chart in scenario.charts:
        charts.add_chart(section, fits, chart, theme)
    fitted = sorted(fits, key=lambda fit: not fit.has_draws)
    for place, record in enumerate(fitted[0].checks.observations):
        band = f": medians, and where {fitted[0].backend} predicts new data" * fitted[0].has_draws
        caption = f"The fit to {record.title}{band}.{truncation_note(len(record.by_series()))}"
        section.figure(
            f"fit-{record.name}", partial(trajectories.fitted, fitted, place, theme), caption
        )
    conditions.add_conditions(section, scenario.charts, fits, theme)
    if groups := {theme.style(fit).label: [fit] for fit in fits if has_status(fit.posterior)}:
        caption = (
            "Kobe plots: the median path, and draws for the last year, with their share in each"
            " quadrant. Lower right is healthy. A year beyond the axes is drawn at their edge."
        )
        section.figure("kobe", partial(kobe.kobe, by_stock(groups), theme), caption)
    shares = [
        f"{percent(f.diagnosis.floor_share)} for {f.backend}"
        for f in fits
        if f.diagnosis.floor_share is not None
    ]
    if shares:
        section.text(
            "The share of draws in which the floor on biomass binds in some year is"
            f" {listed(shares, 9)}."
        )


def _checks(section: Section, fits: Sequence[Fit], theme: Theme) -> None:
    for place, record in enumerate(fits[0].checks.observations):
        name, about = record.name, record.title
        if having := [fit for fit in fits if fit.checks.prior_observations][:1]:
            caption = f"The prior predictive check: what the priors alone expect of {about}."
            caption += truncation_note(len(record.by_series()))
            section.figure(
                f"prior-{name}",
                partial(trajectories.fitted, having, place, theme, prior=True),
                caption,
            )
        residuals.add_residuals(section, fits, place, theme)
    section.figure(
        "process-errors",
        partial(trajectories.process_errors, fits, theme),
        f"Process errors over time: {bands_in_words(theme, fits)}"
        + truncation_note(sum(len(each.by_series()) for each in fits[0].checks.process_errors)),
    )
    curves = {fit.backend: fit.checks.production for fit in fits if fit.checks.production}
    if len(curves) == len(fits):
        caption = f"The surplus-production curve: {bands_in_words(theme, fits)}"
        if curves[fits[0].backend].path:
            caption += " Where the catch lies above the curve, the stock tends to fall."
        fits, left_out = on_one_scale(fits, lambda fit: curves[fit.backend].band)
        section.figure("production", partial(production.curve, fits, theme), caption + left_out)


def _model(section: Section, results: Results, scenario: Scenario) -> None:
    if not scenario.equations:
        return
    settings = ", ".join(
        f"{key} = {str(value).lower() if isinstance(value, bool) else value}"
        for key, value in scenario.settings.items()
        if value not in ([], {})
    )
    section.text(
        f"The {scenario.model} model, with {settings}. Normal takes a mean and an sd; Lognormal, a"
        " median and the sd of the log."
    )
    lines = [
        (f"{each['left']} {each['relation']} {each['right']}", each["about"])
        for each in scenario.equations
    ]
    section.equations([(mathml(latex), latex, about) for latex, about in lines])
    add_programs(section, results, scenario)
