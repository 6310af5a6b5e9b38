"""Benchmarks of whole commands, from the prompt to the report, on all cores."""

import json
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from zoo.analysis.advice import risks
from zoo.analysis.advice.projection import project
from zoo.analysis.results import CONVERGED
from zoo.backends import DEFAULT_BACKENDS
from zoo.benchmarks.shell import Timed, shells
from zoo.benchmarks.speed import STUDY, STUDY_ESTIMATION, STUDY_OPERATING
from zoo.comparison.plan import make_plan
from zoo.config.comparison import Request, read_comparison
from zoo.config.projection import read_projection
from zoo.config.tomlfile import Table
from zoo.execution.progress import Progress
from zoo.spec.simulate import simulate

PROJECTED_DRAWS = 10_000
MANY_STOCKS, LARGE_COMPARISON = "european-stocks", "mhi-yellowfin"


def busy_seconds(spans: Sequence[tuple[float, float]]) -> float:
    """How long at least one of these (start, length) spans lasted."""
    busy = reached = 0.0
    for start, length in sorted(spans):
        busy += max(start + length - max(start, reached), 0)
        reached = max(reached, start + length)
    return busy


def _other_seconds(run: Timed) -> float:
    """How long a run spent with no fit building or sampling."""
    fits = json.loads((run.out / "manifest.json").read_text("utf-8"))["fits"]
    spans = [(each["started"], each["seconds"]) for fit in fits for each in fit["attempts"]]
    return run.seconds - busy_seconds(spans)


def _projection_seconds(comparison: str) -> float:
    read = read_comparison(Request(comparison, backends=DEFAULT_BACKENDS[:1]))
    plan = make_plan(replace(read, projection=read_projection(Table({}))))
    job = plan.jobs[0]
    given = simulate(job.model, np.random.default_rng(1), PROJECTED_DRAWS)
    start = time.perf_counter()
    kept = {name: given[name] for name in job.model.kept}
    projection, _ = project(job.extras.projection_models, kept, (4, PROJECTED_DRAWS // 4), 1)
    risks.kobe2(projection, plan.scenarios[0].levels)
    return time.perf_counter() - start


def overhead(
    comparison: str, seeds: int, baseline: Path | None, progress: Progress
) -> pd.DataFrame:
    """The time of a default run outside its fits. The first seed's run is cold, the rest warm."""
    projection, rows = _projection_seconds(comparison), []
    backends = f"--backends={','.join(DEFAULT_BACKENDS)}"
    with shells(None, baseline) as (ours, theirs):
        for seed in range(1, max(seeds, 2) + 1):
            command = ["compare", comparison, backends, f"--seed={seed}"]
            run = ours.run(*command)
            rows.append({
                "cache": "cold" if seed == 1 else "warm",
                "seconds": run.seconds,
                "other_seconds": _other_seconds(run),
                "baseline_seconds": theirs.run(*command).seconds if baseline else np.nan,
            })  # fmt: skip
            progress.say(f"a whole run, seed {seed}")
    table = pd.DataFrame(rows).groupby("cache", as_index=False).median()
    table.insert(3, "other_share", table["other_seconds"] / table["seconds"])
    table.insert(4, "projection_share", projection / table["seconds"])
    return table.assign(times_baseline=table["baseline_seconds"] / table["seconds"])


def survey(sample: int, backend: str, progress: Progress) -> pd.DataFrame:
    """A survey's time from an empty cache, against a comparison for each of a `sample` of stocks.

    The comparisons find the survey's programs in the cache, so the ratio errs in their favour.
    """
    option = f"--backends={backend}"
    with shells(None) as (shell,):
        run = shell.run("survey", MANY_STOCKS, option)
        found = pd.read_csv(run.out / "survey.csv", dtype={"stock": str})
        names = found.loc[found["status"] != "skipped", "stock"].to_numpy()
        progress.say(f"a survey of {len(names)} stocks")
        chosen = names[np.unique(np.linspace(0, len(names) - 1, sample, dtype=int))]
        each = pd.Series(
            shell.run("compare", f"--data={MANY_STOCKS}", f"--stock={name}", option).seconds
            for name in chosen
        )
    scale = len(names) / run.seconds
    row = {
        "stocks": len(names),
        "converged": int((found["status"] == CONVERGED).sum()),
        "survey_seconds": run.seconds,
        "compared": len(each),
        "seconds_each": each.mean(),
        "times_compare": scale * each.mean(),
        "se": scale * each.sem(),
    }
    return pd.DataFrame([row])


def large(backends: Sequence[str], baseline: Path | None, progress: Progress) -> pd.DataFrame:
    """The MHI model's time on each backend, from an empty cache and over every attempt."""
    rows = []
    for backend in backends:
        row: dict[str, object] = {"backend": backend}
        sides = {"": None, "baseline_": baseline} if baseline else {"": None}
        with shells(*sides.values()) as opened:
            for side, shell in zip(sides, opened, strict=True):
                run = shell.run("compare", LARGE_COMPARISON, f"--backends={backend}")
                fit = pd.read_csv(run.out / "fits.csv").iloc[0]
                row[f"{side}status"] = fit["status"]
                row[f"{side}seconds"] = fit["build_seconds"] + fit["sample_seconds"]
                row[f"{side}cpu_seconds"] = run.cpu_seconds
        rows.append(row)
        progress.say(f"{LARGE_COMPARISON}, {backend}")
    return pd.DataFrame(rows)


def memory(replicates: int, progress: Progress) -> pd.DataFrame:
    """The memory of one cell of the spatial study, and of one with ten times the replicates."""
    cell = STUDY, f"--operating={STUDY_OPERATING}", f"--estimation={STUDY_ESTIMATION[0]}"
    rows = []
    with shells(None) as (shell,):
        for count in (1, replicates, 10 * replicates):
            run = shell.run("simulate", *cell, f"--replicates={count}")
            rows.append([count, run.seconds, run.main_megabytes, run.worker_megabytes])
            progress.say(f"{count} replicates")
    return pd.DataFrame(rows[1:], columns=["replicates", "seconds", "main_mb", "worker_mb"])
