"""Benchmarks of speed and memory. Fits run one at a time, each on one core."""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zoo import places
from zoo.backends import DEFAULT_BACKENDS, TARGETS
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.config.study import read_study
from zoo.data.stock import Stock
from zoo.errors import InputError
from zoo.execution.pool import Pool
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.attempt import Report
from zoo.fitting.job import Job
from zoo.fitting.starts.points import starting_points
from zoo.racing.race import read_race, run_all
from zoo.racing.reference_runs import references_for
from zoo.racing.standings import CELL, SPEED
from zoo.store.folder import Folder
from zoo.studies.replicates import Replicate, fit_one
from zoo.studies.simulate import Design

BASELINE = "jags"
AGES_COMPARISON = "albacore-abc"
STUDY, STUDY_OPERATING = "spatial-albacore", "scenario-1"
STUDY_ESTIMATION = ("SCAB-SL", "SSC-SL", "BRSCAB-SL", "ACAB-SL")  # three regions, and then one
BUILDS, ROUNDS, CALLS_PER_ROUND = 5, 20, 200
STOCKS = {  # by their numbers of years and of indices
    "years_40": (40, 1),
    "years_400": (400, 1),
    "indices_3": (40, 3),
    "indices_30": (40, 30),
}


def alone(call: WorkItem, progress: Progress) -> Any:
    """A work item's result, from a new process on one core."""
    with Pool(1) as pool:
        ((_, outcome),) = Workers(pool=pool).run([call], progress)
    progress.finish(call.label, call.label)
    if isinstance(outcome, Failure):
        raise ChildProcessError(f"{call.label} failed: {outcome.cause}")
    return outcome


def _default_among(backends: Sequence[str] | None) -> list[str]:
    return [name for name in backends or DEFAULT_BACKENDS if name in DEFAULT_BACKENDS]


def first_job(request: Request) -> Job:
    """The first fit of a comparison's first scenario."""
    comparison = read_comparison(request)
    return make_plan(
        replace(comparison, backends=dict(list(comparison.backends.items())[:1]), averages=[])
    ).jobs[0]


def sampling(
    comparison: str, backends: Sequence[str] | None, seeds: int, progress: Progress
) -> dict[str, pd.DataFrame]:
    """The tables of a race with retries. Each run has a new process, and the cache starts empty."""
    race = read_race(Request(comparison, backends=backends), seeds, retries=True)
    problems = [
        replace(each, samplers=[s for s in each.samplers if s.has_draws and not s.missing()])
        for each in race.problems
    ]
    if not any(each.samplers for each in problems):
        raise InputError("timing a sampler needs a backend that gives draws")
    references = references_for(problems, None, progress)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        Pool(1, {"ZOO_CACHE_DIR": scratch}, most_megabytes=1) as pool,
    ):
        folder, workers = Folder(Path(scratch)), Workers(None, race.time_limit, pool)
        return run_all(replace(race, problems=problems), references, folder, workers, progress)


def sampling_summary(cells: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """A race's cells in brief, with their speed against JAGS, build times and memory."""
    table = cells.set_index(CELL)[["accuracy", "converged", SPEED, f"{SPEED}_se", "cpu_seconds"]]
    baseline = cells[cells["backend"] == BASELINE].set_index("problem")[SPEED]
    groups = runs.assign(each=runs["gradients"] / runs["min_ess_bulk"]).groupby(CELL, sort=False)
    return table.assign(
        times_jags=(cells[SPEED] / cells["problem"].map(baseline)).to_numpy(),
        gradients_per_ess=groups["each"].median(),
        build_cold=groups["build_seconds"].first(),
        build_warm=groups["build_seconds"].agg(lambda each: each.iloc[1:].median()),
        peak_mb=groups["peak_mb"].max(),
    ).reset_index()


def _simulated_stock(years: int, indices: int) -> pd.DataFrame:
    """A lightly fished stock with wandering indices, each with a value in every year."""
    steps, names = np.arange(years), [f"cpue_{n}" for n in range(indices)]
    errors = np.random.default_rng(1).normal(0, 0.1, (indices, years))
    values = dict(zip(names, np.exp(0.2 * np.sin(steps / 5) + errors), strict=True))
    catch, cvs = 100 + 30 * np.cos(steps / 7), dict.fromkeys(names, np.zeros(years))
    return Stock(1600 + steps, catch, values, cvs).to_frame()


def _time_gradients(
    jobs: dict[str, Job], cores: int, report: Report, builds: int = BUILDS, rounds: int = ROUNDS
) -> dict[str, float]:
    """Microseconds of processor time for one gradient of each job's program.

    Rounds alternate, and the quickest counts, to leave out other load. Where a build happens to lie
    in memory moves its time by a tenth, so each is built a few times.
    """
    rng = np.random.default_rng
    points = {name: starting_points(j.model, j.spec, 1, rng(1))[0][0] for name, j in jobs.items()}
    best = dict.fromkeys(jobs, np.inf)
    for build in range(builds):
        report(build / builds, "timing")
        built = {
            name: gradients(job.program, CALLS_PER_ROUND)
            for name, job in jobs.items()
            if (gradients := job.sampler.target.gradients)
        }
        if "hand-written" in jobs:
            ours, theirs = (built[name](points[name])[1] for name in ("generated", "hand-written"))
            if not np.allclose(ours, theirs, rtol=1e-5, atol=1e-5):
                raise ValueError("the hand-written program has not the generated one's gradient")
        for _, name in product(range(rounds), jobs):
            start = time.process_time()
            built[name](points[name])
            best[name] = min(best[name], (time.process_time() - start) / CALLS_PER_ROUND * 1e6)
    return best


def ages(backends: Sequence[str] | None, progress: Progress) -> pd.DataFrame:
    """A gradient's cost in the age-structured model: as shipped, and with twice the years."""
    rows = []
    for backend in _default_among(backends):
        comparison = read_comparison(Request(AGES_COMPARISON, backends=[backend]))
        recipe, years = comparison.recipes[0], comparison.data.series.years
        count = len(recipe.select(comparison.data.series).years)
        jobs = {"scenario_5_us": first_job(Request("albacore-samplers", backends=[backend]))}
        for name, start in (("gradient_us", years[-count]), ("twice_us", years[-2 * count])):
            recipes = [replace(recipe, start=int(start))]
            jobs[name] = make_plan(replace(comparison, recipes=recipes, projection=None)).jobs[0]
        timer = partial(_time_gradients, builds=1, rounds=5)  # these gradients are long
        us = alone(WorkItem(f"{backend}, gradients with ages", timer, jobs), progress)
        shares = {
            "times_scenario_5": us["gradient_us"] / us["scenario_5_us"],
            "years_ratio": us["twice_us"] / us["gradient_us"],
        }
        rows.append({"backend": backend, **us, **shares})
    return pd.DataFrame(rows)


def gradients(backends: Sequence[str] | None, progress: Progress) -> pd.DataFrame:
    """A gradient's cost: albacore's scenario 5, generated and by hand, and Fox on `STOCKS`."""
    rows = []
    for backend in _default_among(backends):
        generated = first_job(Request("albacore-samplers", backends=[backend]))
        file = f"albacore_{backend}.{TARGETS[backend].extension}"
        text = (places.shipped("benchmarks") / file).read_text("utf-8")
        by_hand = replace(generated, program=replace(generated.program, text=text, outputs={}))
        jobs = {"generated": generated, "hand-written": by_hand}
        for name, size in STOCKS.items():
            data = _simulated_stock(*size)
            jobs[name] = first_job(Request(data=data, model="fox", backends=[backend]))
        times = alone(WorkItem(f"{backend}, gradients", _time_gradients, jobs), progress)
        rows.append(
            {
                "backend": backend,
                "generated_us": times["generated"],
                "hand_written_us": times["hand-written"],
                "generated_ratio": times["generated"] / times["hand-written"],
                **{f"{name}_us": times[name] for name in STOCKS},
                "years_ratio": times["years_400"] / times["years_40"],
                "indices_ratio": times["indices_30"] / times["indices_3"],
            }
        )
    return pd.DataFrame(rows)


def _time_fits(replicates: Sequence[Replicate], cores: int, report: Report) -> list[float]:
    seconds = []
    for each in replicates:
        start = time.perf_counter()
        fit_one(each, cores, report)
        seconds.append(time.perf_counter() - start)
    return seconds


def spatial(replicates: int, progress: Progress) -> pd.DataFrame:
    """Seconds for a whole fit of the spatial study: the first, which builds, and warm ones."""
    rows = []
    for name in STUDY_ESTIMATION:
        cell = {"operating": [STUDY_OPERATING], "estimation": [name], "replicates": replicates + 1}
        study = read_study(STUDY, cell)
        fits = [each.replicate() for some in Design(study).batches() for each in some]
        first, *warm = alone(WorkItem(name, _time_fits, fits), progress)
        rows.append([name, first, np.median(warm), max(warm)])
    return pd.DataFrame(rows, columns=["assessment", "first_seconds", "warm_seconds", "slowest"])
