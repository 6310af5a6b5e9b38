"""One scenario's sections of the report."""

from collections.abc import Sequence
from functools import partial

from zoo.analysis.results import Fit, Results, Scenario
from zoo.report import (
    charts,
    conditions,
    evidence,
    outlook,
    parameters,
    priors,
    production,
    residuals,
    status,
    trajectories,
)
from zoo.report.canvas import Looks
from zoo.report.document import Section
from zoo.report.mathml import mathml
from zoo.report.projections import projections
from zoo.report.trajectories import bands_in_words, cut_short, on_one_scale, split
from zoo.report.wording import interval, listed, percent
from zoo.spec.roles import has_status

MOST_TRACES = 5


def describe(section: Section, results: Results, scenario: Scenario, looks: Looks) -> None:
    fits, stem = results.finished(scenario), scenario.stem
    if fits:
        _estimates(section.part("Estimates", stem), results, scenario, fits, looks)
        _over_time(section.part("Over time", stem), scenario, fits, looks)
        projections(
            section.part("Projections", stem), scenario, fits, results.lead(scenario), looks
        )
        _chains(section.part("Chains", stem), scenario, fits, looks)
        checked = section.part("Model checks", stem)
        _checks(checked, [fit for fit in fits if "observations" in fit.details], looks)
        outlook.peels(checked, results, scenario, looks)
        evidence.of_scenario(section.part("WAIC and LOO", stem), scenario, fits, looks)
    _model(section.part("Equations and programs", stem), results, scenario)


def _estimates(
    section: Section, results: Results, scenario: Scenario, fits: Sequence[Fit], looks: Looks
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
            f.posterior[base].about for f in fits if (base := name.split("[")[0]) in f.posterior
        )
        rows.append(
            [
                looks.notation.label(name),
                about,
                *(
                    "" if r is None else interval(r["median"], r["lower"], r["upper"])
                    for r in found
                ),
            ]
        )
    caption = f"Medians with {looks.notation.level} intervals"
    section.table(
        f"{caption}.{_of_optima(fits)} summary.csv has every quantity.",
        ["quantity", "meaning", *(looks(fit).label for fit in fits)],
        rows,
    )
    section.figure(
        "intervals",
        partial(parameters.intervals, fits, names, looks),
        f"{caption}, backends side by side."
        + (" A point estimate may lie beyond a panel." if 0 < len(sampled) < len(fits) else ""),
    )
    if not sampled:
        return
    with_prior = ", with the prior in grey" if "prior" in sampled[0].groups else ""
    section.figure(
        "densities",
        partial(parameters.densities, fits, names, looks),
        f"Posterior densities{with_prior}. Wide, positive quantities are on a log scale.",
    )
    priors.prior_table(section, results.lead(scenario), looks.notation)
    if len(paired := [name for name in scenario.parameters if name in names][:4]) > 1:
        caption = (
            "Draws of pairs of parameters. A narrow ridge means that the data fix a combination of"
            " the two, and neither alone."
        )
        section.figure("pairs", partial(parameters.pairs, sampled, paired, looks), caption)


def _of_optima(fits: Sequence[Fit]) -> str:
    if not (optima := [fit for fit in fits if not fit.has_draws]):
        return ""
    remarks = [
        f" In {fit.backend}, {'; '.join(fit.diagnosis.remarks)}."
        for fit in optima
        if fit.diagnosis.remarks
    ]
    known = ", which take a parameter at its boundary as known" if remarks else ""
    return f" For maximum likelihood, estimates with Wald intervals{known}.{''.join(remarks)}"


def _over_time(section: Section, scenario: Scenario, fits: Sequence[Fit], looks: Looks) -> None:
    for chart in scenario.charts:
        charts.describe(section, fits, chart, looks)
    fitted = sorted(
        (fit for fit in fits if "observations" in fit.details), key=lambda fit: not fit.has_draws
    )
    for place, record in enumerate(fitted[0].details["observations"] if fitted else ()):
        caption = (
            f"The fit to {record['about'] or record['name']}: medians, and where"
            f" {fitted[0].backend} predicts new data.{cut_short(len(split(record)))}"
        )
        section.figure(
            f"fit-{record['name']}", partial(trajectories.fitted, fitted, place, looks), caption
        )
    conditions.describe(section, scenario.charts, fits, looks)
    if groups := {looks(fit).label: [fit] for fit in fits if has_status(fit.posterior)}:
        caption = (
            "Kobe plots: the median path, and draws for the last year, with their share in each"
            " quadrant. Lower right is healthy."
        )
        section.figure("kobe", partial(status.kobe, groups, looks), caption)
    shares = [
        f"{percent(f.diagnosis.figures['floor_share'])} for {f.backend}"
        for f in fits
        if "floor_share" in f.diagnosis.figures
    ]
    if shares:
        section.text(
            "The share of draws in which the floor on biomass binds in some year is"
            f" {listed(shares, 9)}."
        )


def _chains(section: Section, scenario: Scenario, fits: Sequence[Fit], looks: Looks) -> None:
    if not (fits := [fit for fit in fits if fit.has_chains]):
        return
    keys = parameters.key_quantities(fits)
    names = [name for name in keys if name.split("[")[0] in scenario.parameters] or keys
    ess = min(
        (fit.summary.set_index("variable")["ess_bulk"].fillna(1e18) for fit in fits),
        key=lambda each: each.min(),
    )
    names = list(dict.fromkeys([ess.idxmin(), *names]))[:MOST_TRACES]
    caption = (
        "Traces and rank plots, the slowest variable first. Each shade is a chain; chains that mix"
        " well have flat ranks."
    )
    section.figure("chains", partial(parameters.chains, fits, names, looks), caption)


def _checks(section: Section, fits: Sequence[Fit], looks: Looks) -> None:
    if not fits:
        return
    for place, record in enumerate(fits[0].details["observations"]):
        name, about = record["name"], record["about"] or record["name"]
        if having := [fit for fit in fits if "prior_observations" in fit.details][:1]:
            caption = f"The prior predictive check: what the priors alone expect of {about}."
            caption += cut_short(len(split(record)))
            section.figure(
                f"prior-{name}",
                partial(trajectories.fitted, having, place, looks, prior=True),
                caption,
            )
        residuals.describe(section, fits, place, looks)
    section.figure(
        "process-errors",
        partial(trajectories.process_errors, fits, looks),
        f"Process errors over time: {bands_in_words(looks)}"
        + cut_short(sum(len(split(each)) for each in fits[0].details["process_errors"])),
    )
    if all("production" in fit.details for fit in fits):
        caption = f"The surplus-production curve: {bands_in_words(looks)}"
        if "path" in fits[0].details["production"]:
            caption += " Where the catch lies above the curve, the stock tends to fall."
        fits, left_out = on_one_scale(fits, lambda fit: fit.details["production"]["band"])
        section.figure("production", partial(production.curve, fits, looks), caption + left_out)


def _model(section: Section, results: Results, scenario: Scenario) -> None:
    if not scenario.equations:
        return
    settings = ", ".join(
        f"{key} = {str(value).lower() if isinstance(value, bool) else value}"
        for key, value in scenario.settings.items()
        if value != []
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
    for backend, file in scenario.programs.items():
        if file in results.programs:
            section.code(f"The program that {backend} ran: {file}", results.programs[file])
