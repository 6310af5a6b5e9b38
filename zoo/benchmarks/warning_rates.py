"""How often the warnings appear on simulated stocks: sound ones, and those with a fault planted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from zoo.analysis.warnings.caveats import PRIOR_CONFLICT, START_DEPLETION
from zoo.backends import BACKENDS
from zoo.data.stock import Stock
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.assessment import fit_and_warn
from zoo.fitting.attempt import Report
from zoo.fitting.job import Extras, make_job, seed_for
from zoo.models.schaefer import schaefer
from zoo.spec import Model, lognormal
from zoo.spec.model import Prior
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Spec
from zoo.studies.replicates import Row

YEARS, CV = 30, 0.1  # every stock has one shape, so that a case is compiled once
TRUE_K = 10_000.0  # by the choice of units
COLLAPSED = 0.03
TIGHT = 0.1
# The warnings need far fewer draws than convergence does.
SHORT = {"chains": 2, "draws": 500}


@dataclass(frozen=True)
class PlantedStock:
    """A Schaefer stock drawn from the default priors, but for its `truth`, and how it is fitted."""

    name: str
    expected: str = ""  # the warning that it should get
    truth: Mapping[str, float] = field(default_factory=dict)
    priors: Mapping[str, Prior] = field(default_factory=dict)
    opening: tuple[float, float] = (0.02, 0.3)  # the first catch, as a share of the peak
    first_depletion: tuple[float, float] = (1, 1)
    earlier_years: int = 0  # of fishing, before those that are fitted
    earlier_known: bool = False  # whether the data hold those years
    lowest: float = np.inf  # the stock falls below this share of K
    indices: int = 1
    drift: float = 1  # the factor by which the last index's catchability rises over the years
    peels: int = 0
    weight: float = 1  # how many stocks for each replicate

    def numbers(self, replicates: int) -> range:
        return range(math.ceil(self.weight * replicates))


CASES = (
    PlantedStock("default model", weight=4),
    PlantedStock("tight prior on r, right", truth={"r": 0.3}, priors={"r": lognormal(0.3, TIGHT)}),
    PlantedStock("new fishery that opens near its peak", opening=(0.6, 1)),
    PlantedStock(
        "start leaves out 20 years", START_DEPLETION, earlier_years=20, earlier_known=True
    ),
    PlantedStock("data lack the first 20 years", START_DEPLETION, earlier_years=20),
    PlantedStock("depleted, with small first catches", START_DEPLETION, first_depletion=(0.2, 0.5)),
    PlantedStock(
        "K held at a fifth", PRIOR_CONFLICT, priors={"K": lognormal(TRUE_K / 5, TIGHT)}, lowest=0.4
    ),
    PlantedStock(
        "K held at 10 times",
        PRIOR_CONFLICT,
        priors={"K": lognormal(TRUE_K * 10, TIGHT)},
        lowest=0.4,
    ),
    PlantedStock(
        "r held at 6 times", PRIOR_CONFLICT, {"r": 0.15}, {"r": lognormal(0.9, TIGHT)}, lowest=0.4
    ),
    PlantedStock(
        "r held at a sixth, K known",
        PRIOR_CONFLICT,
        {"r": 0.48},
        {"r": lognormal(0.08, TIGHT), "K": lognormal(TRUE_K, TIGHT)},
        lowest=0.4,
    ),
    PlantedStock("process error of 0.35", PRIOR_CONFLICT, {"tau": 0.35}),
    PlantedStock("observation error of 0.7", PRIOR_CONFLICT, {"sigma": 0.7}),
)
STILL_FISHED = 0.65  # a stock with earlier years counts as a fault only below this share of K


def warning_runs(replicates: int, backend: str, progress: Progress) -> pd.DataFrame:
    """One row for each stock, with the statistics that its warnings rest on."""
    wanted = [(case, n) for case in CASES for n in case.numbers(replicates)]
    calls = [
        WorkItem(f"{case.name} {n}", _fit, (case, n, backend), repr(sorted(case.priors.items())))
        for case, n in wanted
    ]
    outcomes = Workers(retry_lost=True).run_all(calls, progress)
    return pd.DataFrame(
        {"case": case.name, "expected": case.expected or "none", "stock": n}
        | ({"failure": outcome.cause} if isinstance(outcome, Failure) else outcome)
        for (case, n), outcome in zip(wanted, outcomes, strict=True)
    )


def warning_rates(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of each case's stocks with each warning. A failed fit counts as having none."""
    flags = runs.reindex(columns=[START_DEPLETION, PRIOR_CONFLICT]).eq(True)
    flags["either"] = flags[START_DEPLETION] | flags[PRIOR_CONFLICT]
    groups = flags.groupby([runs["case"], runs["expected"]], sort=False)
    return pd.concat([groups.size().rename("stocks"), groups.mean()], axis=1).reset_index()


def simulated(case: PlantedStock, rng: np.random.Generator) -> Stock:
    """One simulated stock of this case, with all the years its data hold. It never collapses."""
    years = np.arange(YEARS + case.earlier_years)
    names = [f"cpue{n + 1 if case.indices > 1 else ''}" for n in range(case.indices)]
    while True:
        peak = rng.uniform(8, 25)
        turns, levels = (
            [0, peak, peak + rng.uniform(2, 10), 60],
            [*rng.uniform(*case.opening, 1), 1, 1, rng.uniform(0, 0.8)],
        )
        catch = np.interp(years, turns, levels) * rng.lognormal(0, 0.15, len(years))
        indices, cvs = (dict.fromkeys(names, value + 0 * catch) for value in (1, CV))
        design = Stock(1970 + years, catch, indices, cvs)
        model = model_of(design, {"D": rng.uniform(*case.first_depletion), **case.truth})
        values = simulate(model, rng, 1)
        depletion = values["depletion"][0]
        is_fished = not case.earlier_years or depletion[case.earlier_years] < STILL_FISHED
        if is_fished and COLLAPSED < depletion.min() < case.lowest:
            log_values = replicate(model, values, 1, rng)["log_I"][0]
            log_values[-len(years) :] += np.log(case.drift) * years / years[-1]
            stock = design.observing(log_values)
            stock = replace(stock, catch=catch * TRUE_K / values["K"].item())
            return stock if case.earlier_known else stock.select(int(stock.years[-YEARS]))


def model_of(stock: Stock, priors: Mapping[str, Prior]) -> Spec:
    builder = Model("schaefer", priors)
    schaefer(builder, stock)
    return builder.finish()


def _fit(which: tuple[PlantedStock, int, str], cores: int, report: Report) -> Row:
    case, number, backend = which
    stock = simulated(case, np.random.default_rng(seed_for(case.name, number)))
    model = model_of(stock.select(int(stock.years[-YEARS])), case.priors)
    extras = Extras(catches=dict(zip(stock.years.tolist(), stock.catch.tolist(), strict=True)))
    job = make_job(f"{case.name} {number}", model, "auto", BACKENDS[backend], SHORT, extras)
    fit = fit_and_warn(job, cores, report, policy=None)[0]
    kinds = [each.kind for each in fit.warnings]
    flags = {kind: kind in kinds for kind in (START_DEPLETION, PRIOR_CONFLICT)}
    return flags | fit.diagnosis.numbers
