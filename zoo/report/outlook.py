"""The section on how the answer changed as years were added."""

from zoo.analysis import checks
from zoo.analysis.results import CONVERGED, Results, Scenario
from zoo.analysis.variables import STATUS
from zoo.report import status
from zoo.report.canvas import Looks
from zoo.report.document import Marked, Section
from zoo.report.trajectories import band_of, split
from zoo.report.wording import fixed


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
