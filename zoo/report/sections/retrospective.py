"""The section on how the answer changed as years were added."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from zoo import files
from zoo.analysis.checklist.outcomes import KINDS, MOHNS_RHO, hindcasts
from zoo.analysis.checks.statistics import mase, mohns_rho
from zoo.analysis.results import CONVERGED, Fit, Results, Scenario
from zoo.analysis.stocks import ONLY_STOCK, stocks_of
from zoo.report.document import Marked, Section
from zoo.report.figures import peels as peel_figures
from zoo.report.figures.canvas import Theme
from zoo.report.figures.trajectories import band_of, years_of
from zoo.report.notation import symbol
from zoo.report.wording import fixed, listed, signed
from zoo.spec.roles import STATUS, stock_size


def add_retrospective(section: Section, results: Results, scenario: Scenario, theme: Theme) -> None:
    main, own = results.main_fit(scenario), results.peels(scenario)
    series = [*stock_size(main.posterior), *(name for name in STATUS if name in main.posterior)]
    stocks = stocks_of(main.posterior) or [ONLY_STOCK]
    _add_table(section, results, scenario, series, stocks)
    for stock in stocks if own and series else ():
        full, *parts = (fit.for_stock(stock) for fit in (main, *own))
        section.figure(
            f"retrospective-{files.stem(stock)}" if stock else "retrospective",
            partial(peel_figures.trajectories, full, parts, series, theme),
            f"Medians{stock and f' for stock {stock}'} with the last years peeled off, from"
            f" {main.backend}. A marker ends each peel. Ends that all lie on one side of the black"
            " line are a retrospective pattern.",
        )
    if own:
        section.figure(
            "hindcast",
            partial(peel_figures.hindcast, main, own, theme),
            "Hindcasts: each peel's fit to the index, and its prediction for the year after its"
            " last. A good one lies nearer that year's observation than the one before does.",
        )


def _add_table(
    section: Section, results: Results, scenario: Scenario, series: list[str], stocks: list[str]
) -> None:
    names = [each.name for each in results.scenarios if each.peel_of == scenario.name]
    peeled = {
        b: [f for f in results.fits if f.scenario in names and f.backend == b and not f.failure]
        for b in results.backends
    }
    full = [fit for fit in results.finished(scenario) if peeled[fit.backend]]
    if not full:
        return
    indices = [name for each in full[0].checks.observations[:1] for name in each.by_series()]
    estimates = [*product(stocks, series)]
    rows: list[list[str | Marked]] = []
    for fit in full:
        own = peeled[fit.backend]
        converged = sum(peel.status == CONVERGED for peel in own)
        count = Marked(f"{converged} of {len(names)}", "bad" if converged < len(names) else "")
        rhos = [_rho(fit.for_stock(s), [p.for_stock(s) for p in own], n) for s, n in estimates]
        rows.append([fit.backend, count, *rhos, *(_mase(fit, own, name) for name in indices)])
    section.table(
        "Mohn's rho is the mean relative change in a peel's last estimate, against the fit to all"
        f" years: it should be {KINDS[MOHNS_RHO].limit}. MASE is the error in predicting the"
        " observations a year ahead, over that of repeating the last one: under 1, the model does"
        " better.",
        [
            "backend",
            "peels converged",
            *(f"rho: {symbol(name)}{stock and f', {stock}'}" for stock, name in estimates),
            *(f"MASE: {name}" for name in indices),
        ],
        rows,
        "retrospective",
    )


def _rho(fit: Fit, peels: Sequence[Fit], name: str) -> str:
    whole, parts = band_of(fit, name)[1], [band_of(peel, name)[1].tolist() for peel in peels]
    if np.isfinite(rho := mohns_rho(whole.tolist(), parts)):
        return signed(rho, ".3f")
    years, ends = years_of(fit, name), sorted(len(each) - 1 for each in parts)
    if empty := [f"{years[end]:g}" for end in ends if whole[end] == 0]:
        return f"none: it is 0 in {listed(empty)}, so a relative change is undefined"
    return "none: an estimate is not finite"


def _mase(fit: Fit, peels: Sequence[Fit], index: str) -> str:
    forecasts = [peel.checks.forecast for peel in peels if peel.checks.forecast]
    observed, predicted = hindcasts(fit.checks.observations[0], forecasts)[index]
    if np.isfinite(error := mase(observed, predicted)):
        return fixed(error, 2)
    if not any(year > min(observed) for year in predicted):
        return "none: no point to predict"
    return "none: the index did not change"
