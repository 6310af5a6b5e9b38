"""Benchmarks of whole commands, from the prompt to the report, on all cores."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from zoo import places
from zoo.analysis import advice
from zoo.analysis.projection import project
from zoo.backends import DEFAULT_BACKENDS
from zoo.config.comparison import Request, read_comparison
from zoo.config.projection import read_projection
from zoo.config.tomlfile import Table
from zoo.data.sources import open_stocks
from zoo.errors import InputError
from zoo.run.plan import make_plan
from zoo.run.progress import Progress
from zoo.spec.simulate import simulate

PROJECTED_DRAWS = 10_000
MANY_STOCKS, LARGE_COMPARISON = "european-stocks", "mhi-yellowfin"


@dataclass(frozen=True)
class Timed:
    out: Path
    seconds: float
    cpu_seconds: float  # of all its processes; 0 on Windows, which does not count them


class Shell:
    """Runs zoo's commands, from this installation or a checkout, with a cache that starts empty."""

    def __init__(self, folder: Path, checkout: Path | None) -> None:
        self._outs = (folder / f"out-{number}" for number in count())
        self._environment = {"ZOO_DATA_DIR": str(places.cache("data")), **os.environ}
        self._environment["ZOO_CACHE_DIR"] = str(folder / "cache")
        self._python = [sys.executable]
        if checkout:
            compileall.compile_dir(checkout / "zoo", quiet=2)  # as installing it would
            self._environment["PYTHONPATH"] = str(checkout.resolve())
            self._python.append("-P")

    def run(self, *arguments: str) -> Timed:
        out, before, start = next(self._outs), _children_seconds(), time.perf_counter()
        done = subprocess.run(
            [*self._python, "-m", "zoo", *arguments, f"--out={out}"],
            env=self._environment, capture_output=True, text=True, check=False,
        )  # fmt: skip
        if done.returncode:
            raise ChildProcessError(f"zoo {' '.join(arguments)} failed: {done.stderr[-300:]}")
        return Timed(out, time.perf_counter() - start, _children_seconds() - before)


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


@contextmanager
def _shells(*checkouts: Path | None) -> Iterator[list[Shell]]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield [Shell(Path(folder) / str(n), each) for n, each in enumerate(checkouts)]


def check_baseline(checkout: Path) -> None:
    if not (checkout / "zoo" / "__main__.py").is_file():
        raise InputError(
            f"--baseline: {checkout} is not a checkout of zoo: it has no zoo/__main__.py"
        )


def busy_seconds(spans: Sequence[tuple[float, float]]) -> float:
    """How long at least one of these (start, length) spans lasted."""
    busy = reached = 0.0
    for start, length in sorted(spans):
        busy, reached = (
            busy + max(start + length - max(start, reached), 0),
            max(reached, start + length),
        )
    return busy


def _other_seconds(run: Timed) -> float:
    fits = json.loads((run.out / "manifest.json").read_text("utf-8"))["fits"]
    spans = [(each["started"], each["seconds"]) for fit in fits for each in fit["attempts"]]
    return run.seconds - busy_seconds(spans)


def _projection_seconds(comparison: str) -> float:
    read = read_comparison(Request(comparison, backends=["stan"]))
    plan = make_plan(replace(read, projection=read_projection(Table({}))))
    job = plan.jobs[0]
    given = simulate(job.model, np.random.default_rng(1), PROJECTED_DRAWS)
    start = time.perf_counter()
    kept = {name: given[name] for name in job.model.kept}
    projection, _ = project(job.extras.futures, kept, (4, PROJECTED_DRAWS // 4), 1)
    advice.kobe2(projection, plan.scenarios[0].levels)
    return time.perf_counter() - start


def overhead(
    comparison: str, seeds: int, baseline: Path | None, progress: Progress
) -> pd.DataFrame:
    """The default backends. The first seed's run is cold, and the others' are warm."""
    projection, rows = _projection_seconds(comparison), []
    with _shells(None, baseline) as (ours, theirs):
        for seed in range(1, max(seeds, 2) + 1):
            command = [
                "compare",
                comparison,
                f"--backends={','.join(DEFAULT_BACKENDS)}",
                f"--seed={seed}",
            ]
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


def survey(stocks: int, backend: str, progress: Progress) -> pd.DataFrame:
    """Stocks at even steps through the table. Each side has a cache of its own, and runs twice."""
    names = open_stocks(MANY_STOCKS).names
    places_in_table = np.unique(np.linspace(0, len(names) - 1, stocks, dtype=int))
    chosen, option, rows = [names[n] for n in places_in_table], f"--backends={backend}", []
    with _shells(None, None) as (together, singly):
        for cache in ("cold", "warm"):
            run = together.run("survey", MANY_STOCKS, f"--stocks={','.join(chosen)}", option)
            found = pd.read_csv(run.out / "survey.csv", dtype={"stock": str})
            fitted = found.loc[found["status"] != "skipped", "stock"]
            each = sum(
                singly.run("compare", f"--data={MANY_STOCKS}", f"--stock={name}", option).seconds
                for name in fitted
            )
            rows.append([cache, len(fitted), run.seconds, each, each / run.seconds])
            progress.say(f"{len(fitted)} stocks, {cache}")
    columns = ["cache", "stocks", "survey_seconds", "compare_seconds", "times_compare"]
    return pd.DataFrame(rows, columns=columns)


def large(backends: Sequence[str], baseline: Path | None, progress: Progress) -> pd.DataFrame:
    """One command for each backend, from an empty cache. Its fit's time covers every attempt."""
    rows = []
    for backend in backends:
        row: dict[str, object] = {"backend": backend}
        sides = {"": None, "baseline_": baseline} if baseline else {"": None}
        with _shells(*sides.values()) as shells:
            for side, shell in zip(sides, shells, strict=True):
                run = shell.run("compare", LARGE_COMPARISON, f"--backends={backend}")
                fit = pd.read_csv(run.out / "fits.csv").iloc[0]
                row[f"{side}status"] = fit["status"]
                row[f"{side}seconds"] = fit["build_seconds"] + fit["sample_seconds"]
                row[f"{side}cpu_seconds"] = run.cpu_seconds
        rows.append(row)
        progress.say(f"{LARGE_COMPARISON}, {backend}")
    return pd.DataFrame(rows)
