"""How simulated stocks are graded: sound ones, and those with a gross fault planted."""

import numpy as np
import pandas as pd

from zoo.analysis.grades import GRADES, graded
from zoo.analysis.results import Results, Scenario
from zoo.backends import BACKENDS
from zoo.benchmarks.warning_rates import TIGHT, TRUE_K, YEARS, PlantedStock, model_of, simulated
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.assessment import fit_and_check
from zoo.fitting.attempt import Report
from zoo.fitting.job import Extras, make_job, seed_for
from zoo.fitting.starts.possible import why_impossible
from zoo.models.kinds import StockKind
from zoo.spec import lognormal
from zoo.studies.replicates import Row

NO_STATUS = "no status"  # the fit was refused, or failed
CASES = (
    PlantedStock("default model", weight=3),
    PlantedStock("default model, eight indices", indices=8),
    PlantedStock("default model, five peels", peels=5, weight=0.5),
    PlantedStock("data lack the first 20 years", earlier_years=20),
    PlantedStock("two indices drift apart threefold", indices=2, drift=3),
    PlantedStock("K held at 10 times", priors={"K": lognormal(TRUE_K * 10, TIGHT)}),
    PlantedStock("K held at a tenth", priors={"K": lognormal(TRUE_K / 10, TIGHT)}, weight=0.5),
)


def grade_runs(replicates: int, backend: str, progress: Progress) -> pd.DataFrame:
    """One row for each stock, with its grade and the reasons for it."""
    wanted = [(case, n) for case in CASES for n in case.numbers(replicates)]
    calls = [
        WorkItem(f"{case.name} {n}", _grade, (case, n, backend), case.name) for case, n in wanted
    ]
    outcomes = Workers(retry_lost=True).run_all(calls, progress)
    return pd.DataFrame(
        {"case": case.name, "stock": n}
        | ({"grade": NO_STATUS, "reasons": found.cause} if isinstance(found, Failure) else found)
        for (case, n), found in zip(wanted, outcomes, strict=True)
    )


def grade_counts(runs: pd.DataFrame) -> pd.DataFrame:
    """How many of each case's stocks got each grade."""
    flags = pd.DataFrame({grade: runs["grade"] == grade for grade in (*GRADES, NO_STATUS)})
    groups = flags.groupby(runs["case"], sort=False)
    return pd.concat([groups.size().rename("stocks"), groups.sum()], axis=1).reset_index()


def _grade(which: tuple[PlantedStock, int, str], cores: int, report: Report) -> Row:
    """Fit one stock and any peels with the default settings and retries, as `zoo compare` does."""
    case, number, backend = which
    name = f"{case.name} {number}"
    stock = simulated(case, np.random.default_rng(seed_for("grades", name)))
    model = model_of(stock.select(int(stock.years[-YEARS])), case.priors)
    if cause := why_impossible(model):
        return {"grade": NO_STATUS, "reasons": cause}
    catches = dict(zip(stock.years.tolist(), stock.catch.tolist(), strict=True))
    planned = [(Scenario(name), model, Extras(catches=catches))]
    for count in range(1, case.peels + 1):
        end, *both = StockKind().peeled(stock, count)
        shorter, longer = (model_of(each, case.priors) for each in both)
        planned.append((Scenario(f"{name} to {end}", peel_of=name), shorter, Extras(ahead=longer)))
    jobs = [make_job(s.name, m, "auto", BACKENDS[backend], {}, extras) for s, m, extras in planned]
    fits = [fit_and_check(job, cores, report)[0] for job in jobs]
    (found,) = graded(Results("", {}, [scenario for scenario, *_ in planned], fits))
    failed = [each for each in found.checks if each.passed is False]
    return {
        "grade": found.grade,
        "reasons": "; ".join(found.kinds),
        "failed_checks": "; ".join(each.kind for each in failed),
        "depletion": found.status.depletion,
        "peak_fishing": found.status.peak_fishing,
    }
