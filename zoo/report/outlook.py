"""The sections on what comes next, and on how the answer changed as years were added."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from zoo.analysis import advice, checks
from zoo.analysis.results import CONVERGED, Fit, Results, Scenario
from zoo.analysis.variables import STATUS
from zoo.report import status
from zoo.report.canvas import Looks
from zoo.report.document import Marked, Section
from zoo.report.trajectories import band_of, split
from zoo.report.wording import fixed, percent

HORIZONS = (3, 10)


def projections(section: Section, scenario: Scenario, fits: Sequence[Fit], looks: Looks) -> None:
    fits = [fit for fit in fits if "projection" in fit.groups]
    if not fits:
        return
    tables = [
        (fit, advice.kobe2(fit.groups["projection"], scenario.levels, fit.independent_ess))
        for fit in fits
    ]
    all_years = sorted(set(tables[0][1]["year"]))
    years = list(dict.fromkeys(all_years[min(horizon, len(all_years)) - 1] for horizon in HORIZONS))
    section.text(
        f"Each level of catch is held from {all_years[0]} on. Every draw keeps its own reference"
        f" points, and one that collapses stays in and counts as overfished. {_differences(tables)}"
    )
    rows: list[list[str | Marked]] = []
    for risk, title in status.RISKS.items():
        for year in years:
            for fit, table in tables:
                shares = table.loc[table["year"] == year, f"p_{risk}"]
                tones = ["bad" if (p < 0.5 if risk == "green" else p > 0.5) else "" for p in shares]
                rows.append(
                    [title, str(year), looks(fit).label, *map(Marked, map(percent, shares), tones)]
                )
    header = ["probability", "year", "backend", *map(status.level_name, scenario.levels)]
    section.table(
        "The Kobe II strategy matrix. Percentages in the header are of the last catch; shaded cells"
        " are on the wrong side of even odds.",
        header,
        rows,
    )
    section.figure("risk", status.risks(tables, years, looks), "Risk against the level of catch.")
    section.figure(
        "projection",
        status.fans(fits, scenario.levels, looks),
        "Past and projected biomass at each level of catch: medians and 80% bands.",
    )


def _differences(tables: Sequence[tuple[Fit, pd.DataFrame]]) -> str:
    gaps, errors = [], []
    for (_, a), (_, b) in combinations(tables, 2):
        for risk in status.RISKS:
            gaps += list((a[f"p_{risk}"] - b[f"p_{risk}"]).abs())
            errors += list(np.hypot(a[f"mcse_{risk}"], b[f"mcse_{risk}"]))
    if not gaps:
        return ""
    ratio = float(np.max(np.divide(gaps, np.maximum(errors, 1e-3))))
    limit = -ndtri(0.01 / len(gaps) / 2)
    return (
        f"The backends' probabilities differ by at most {100 * max(gaps):.1f} percentage points,"
        f" and by at most {ratio:.1f} Monte Carlo standard errors. Over {len(gaps)} comparisons,"
        f" chance explains up to {limit:.1f}, so this is"
        f" {'within' if ratio <= limit else 'more than'} Monte Carlo error."
    )


def peels(section: Section, results: Results, scenario: Scenario, looks: Looks) -> None:
    names = [each.name for each in results.scenarios if each.peel_of == scenario.name]
    peeled = {
        b: [f for f in results.fits if f.scenario in names and f.backend == b and not f.failure]
        for b in results.backends
    }
    full = [fit for fit in results.finished(scenario) if peeled[fit.backend]]
    if not full:
        return
    series = [name for name in ("B", *STATUS) if name in full[0].posterior]
    rows: list[list[str | Marked]] = []
    for fit in full:
        own, record = peeled[fit.backend], fit.details["observations"][0]
        rhos = [
            checks.mohns_rho(band_of(fit, n)[1].tolist(), [band_of(p, n)[1].tolist() for p in own])
            for n in series
        ]
        errors = []
        for name, places in split(record).items():
            observed = {record["years"][n]: record["observed"][n] for n in places}
            predicted = {
                p.details["forecast"]["year"]: p.details["forecast"]["values"][name]
                for p in own
                if name in p.details["forecast"]["values"]
            }
            errors.append(checks.mase(observed, predicted))
        converged = sum(peel.status == CONVERGED for peel in own)
        count = Marked(f"{converged} of {len(names)}", "bad" * (converged < len(names)))
        rows.append(
            [
                fit.backend,
                count,
                *(f"{rho:+.3f}" for rho in rhos),
                *(fixed(each, 2) for each in errors),
            ]
        )
    section.table(
        "Mohn's rho is the mean relative change in a peel's last estimate, against the fit to all"
        " years. MASE is the error in predicting the log index a year ahead, over that of repeating"
        " its last value: under 1, the model does better.",
        [
            "backend",
            "peels converged",
            *(f"rho: {name}" for name in series),
            *(f"MASE: {name}" for name in split(record)),
        ],
        rows,
    )
    if series:
        section.figure(
            "retrospective",
            status.retrospective(full, peeled, series, looks),
            "Medians with the last years peeled off. A marker ends each peel.",
        )
