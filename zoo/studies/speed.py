"""Benchmarks of speed and memory. Fits run one at a time, each on one core."""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from zoo import places
from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.config.comparison import Request, read_comparison
from zoo.config.study import read_study
from zoo.data.stock import Stock
from zoo.initialise.starts import starting_points
from zoo.render import EXTENSIONS
from zoo.run.assessment import assess
from zoo.run.attempts import Report
from zoo.run.job import Job
from zoo.run.plan import make_plan
from zoo.run.progress import Progress
from zoo.run.workers import Errand, Failure, Workers
from zoo.studies.replicates import Replicate, fit_one
from zoo.studies.simulate import Design

BASELINE = "jags"
AGES_COMPARISON = "albacore-abc"
STUDY, STUDY_OPERATING = "spatial-albacore", "scenario-1"
STUDY_ESTIMATION = ("SCAB-SL", "SSC-SL", "BRSCAB-SL", "ACAB-SL")  # three regions, and then one
BUILDS, ROUNDS, CALLS_PER_ROUND = 5, 20, 200


def _alone(call: Errand, progress: Progress, cache: str | None = None) -> Any:
    environment = {"ZOO_CACHE_DIR": cache} if cache else {}
    ((_, outcome),) = Workers(cores=1, environment=environment).run([call], progress)
    progress.finish(call.label, call.label)
    if isinstance(outcome, Failure):
        raise ChildProcessError(f"{call.label} failed: {outcome.cause}")
    return outcome


def _first_job(request: Request) -> Job:
    comparison = read_comparison(request)
    return make_plan(
        replace(comparison, backends=dict(list(comparison.backends.items())[:1]), averages=[])
    ).jobs[0]


def sampling_runs(
    comparison: str, backends: Sequence[str] | None, seeds: int, progress: Progress
) -> pd.DataFrame:
    """The comparison's first scenario. The first seed builds from an empty cache."""
    listed = next(iter(read_comparison(Request(comparison)).backends.values()))
    rows = []
    for backend in backends or [
        b for b in listed if BACKENDS[b].method != "optimum" and not BACKENDS[b].missing()
    ]:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            for seed in range(1, seeds + 1):
                job = _first_job(Request(comparison, backends=[backend], sampling={"seed": seed}))
                fit = _alone(Errand(f"{backend}, seed {seed}", assess, job), progress, cache)
                figures = fit.diagnosis.figures
                rows.append(
                    {
                        "backend": backend,
                        "engine": fit.engine,
                        "seed": seed,
                        "status": fit.status,
                        "ess_per_second": fit.ess_per_second,
                        "gradients_per_ess": figures.get("gradients", np.nan)
                        / figures.get("min_ess_bulk", np.nan),
                        "build_seconds": fit.build_seconds,
                        "sample_seconds": fit.sample_seconds,
                        "peak_mb": fit.details["peak_mb"],
                    }
                )
    return pd.DataFrame(rows).astype({"ess_per_second": float})


def sampling_summary(runs: pd.DataFrame) -> pd.DataFrame:
    groups, cold = runs.groupby(["backend", "engine"], sort=False), runs["seed"] == 1
    table = groups["ess_per_second"].agg(ess_per_second="median", lowest="min", highest="max")
    baseline = runs.loc[runs["backend"] == BASELINE, "ess_per_second"].median()
    return table.assign(
        times_jags=table["ess_per_second"] / baseline,
        sample_seconds=groups["sample_seconds"].median(),
        gradients_per_ess=groups["gradients_per_ess"].median(),
        build_cold=runs[cold].groupby(["backend", "engine"])["build_seconds"].median(),
        build_warm=runs[~cold].groupby(["backend", "engine"])["build_seconds"].median(),
        peak_mb=groups["peak_mb"].max(),
    ).reset_index()


def _long_stock(years: int) -> pd.DataFrame:
    """A lightly fished stock with a wandering index."""
    steps = np.arange(years)
    index = np.exp(0.2 * np.sin(steps / 5) + np.random.default_rng(1).normal(0, 0.1, years))
    return Stock(
        1600 + steps, 100 + 30 * np.cos(steps / 7), {"cpue": index}, {"cpue": np.zeros(years)}
    ).to_frame()


def _time_gradients(
    jobs: dict[str, Job], cores: int, report: Report, builds: int = BUILDS, rounds: int = ROUNDS
) -> dict[str, float]:
    """Microseconds for each. Rounds alternate, and the quickest counts, to leave out other load.

    Where a build happens to lie in memory moves its time by a tenth, so each is built a few times.
    """
    rng = np.random.default_rng
    points = {name: starting_points(j.model, j.spec, 1, rng(1))[0][0] for name, j in jobs.items()}
    best = dict.fromkeys(jobs, np.inf)
    for build in range(builds):
        report(build / builds, "timing")
        built = {
            name: job.backend.evaluator().gradients(job.program, CALLS_PER_ROUND)
            for name, job in jobs.items()
        }
        if "hand-written" in jobs:
            ours, theirs = (built[name](points[name])[1] for name in ("generated", "hand-written"))
            if not np.allclose(ours, theirs, rtol=1e-5, atol=1e-5):
                raise ValueError("the hand-written program has not the generated one's gradient")
        for _, name in product(range(rounds), jobs):
            start = time.perf_counter()
            built[name](points[name])
            best[name] = min(best[name], (time.perf_counter() - start) / CALLS_PER_ROUND * 1e6)
    return best


def ages(backends: Sequence[str] | None, progress: Progress) -> pd.DataFrame:
    """The age-structured model as it is shipped, and started twice as many years ago."""
    rows = []
    for backend in (name for name in backends or DEFAULT_BACKENDS if name in DEFAULT_BACKENDS):
        comparison = read_comparison(Request(AGES_COMPARISON, backends=[backend]))
        recipe, years = comparison.recipes[0], comparison.data.series.years
        count = len(recipe.select(comparison.data.series).years)
        jobs = {"scenario_5_us": _first_job(Request("albacore-samplers", backends=[backend]))}
        for name, start in (("gradient_us", years[-count]), ("twice_us", years[-2 * count])):
            recipes = [replace(recipe, start=int(start))]
            jobs[name] = make_plan(replace(comparison, recipes=recipes, projection=None)).jobs[0]
        timer = partial(_time_gradients, builds=1, rounds=5)  # these gradients are long
        us = _alone(Errand(f"{backend}, gradients with ages", timer, jobs), progress)
        shares = {
            "times_scenario_5": us["gradient_us"] / us["scenario_5_us"],
            "years_ratio": us["twice_us"] / us["gradient_us"],
        }
        rows.append({"backend": backend, **us, **shares})
    return pd.DataFrame(rows)


def gradients(backends: Sequence[str] | None, progress: Progress) -> pd.DataFrame:
    """Scenario 5, generated and by hand; and the Fox model on 40 and on 400 years."""
    rows = []
    for backend in (name for name in backends or DEFAULT_BACKENDS if name in DEFAULT_BACKENDS):
        generated = _first_job(Request("albacore-samplers", backends=[backend]))
        text = (
            places.shipped("benchmarks") / f"albacore_{backend}.{EXTENSIONS[backend]}"
        ).read_text("utf-8")
        by_hand = replace(generated, program=replace(generated.program, text=text, outputs={}))
        jobs = {"generated": generated, "hand-written": by_hand}
        jobs |= {
            f"{n} years": _first_job(Request(data=_long_stock(n), model="fox", backends=[backend]))
            for n in (40, 400)
        }
        times = _alone(Errand(f"{backend}, gradients", _time_gradients, jobs), progress)
        rows.append(
            {
                "backend": backend,
                "generated_us": times["generated"],
                "hand_written_us": times["hand-written"],
                "generated_ratio": times["generated"] / times["hand-written"],
                "years_40_us": times["40 years"],
                "years_400_us": times["400 years"],
                "years_ratio": times["400 years"] / times["40 years"],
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
    """Whole fits of the spatial study's assessments. Each one's first, which builds, is apart."""
    rows = []
    for name in STUDY_ESTIMATION:
        cell = {"operating": [STUDY_OPERATING], "estimation": [name], "replicates": replicates + 1}
        study = read_study(STUDY, cell)
        fits = [each.replicate(study.sampling) for some in Design(study).batches() for each in some]
        first, *warm = _alone(Errand(name, _time_fits, fits), progress)
        rows.append([name, first, np.median(warm), max(warm)])
    return pd.DataFrame(rows, columns=["assessment", "first_seconds", "warm_seconds", "slowest"])
