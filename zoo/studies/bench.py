"""The benchmark command: its parts, and what each one measures."""

import platform
from collections.abc import Callable, Sequence
from pathlib import Path

import loky
import pandas as pd

from zoo.config.sampling import read_backends
from zoo.config.tomlfile import Table
from zoo.errors import InputError, unknown
from zoo.report.studies import benchmark_page
from zoo.run.building import require_installed
from zoo.run.progress import Progress
from zoo.studies import error_rates, speed, warning_rates
from zoo.studies.output import study_folder

PARTS = {
    "sampling": (
        "Smallest bulk ESS per second (median, lowest and highest over the seeds), with times in"
        " seconds and memory in MB."
    ),
    "gradients": (
        "Microseconds for one gradient: generated against hand-written, and 400 years against 40."
    ),
    "overhead": (
        "A default run: the time when no fit was building or sampling, and projecting 10,000 draws"
        " as a share of the run."
    ),
    "verdicts": (
        "Verdicts on pairs of synthetic samples with an ESS of 2,000. not_converged counts the"
        " second sample."
    ),
    "refits": "Verdicts on pairs of real refits of the same posterior.",
    "loo": "Exact leave-one-out refits beside their approximations, on the deviance scale.",
    "warnings": "The share of simulated stocks, sound or with a planted fault, with each warning.",
}
SPEED = ("sampling", "gradients", "overhead")


def bench(
    parts: Sequence[str],
    comparison: str,
    backends: Sequence[str] | None,
    seeds: int,
    replicates: int,
    out: Path,
    force: bool,
    progress: Progress,
) -> dict[str, pd.DataFrame]:
    parts = list(dict.fromkeys(parts or SPEED))
    for part in parts:
        if part not in PARTS:
            raise InputError(unknown("part", part, PARTS))
    for key, value in (("seeds", seeds), ("replicates", replicates)):
        Table({key: value}).within(key, int, 1, 10_000)
    require_installed(read_backends(Table({"backends": list(backends)})) if backends else [])
    machine = f"{platform.machine()} with {loky.cpu_count()} cores"
    settings = {
        "parts": ", ".join(parts),
        "comparison": Path(comparison).name,
        "seeds": seeds,
        "replicates": replicates,
        "on": machine,
    }
    tables: dict[str, pd.DataFrame] = {}
    runs: dict[str, pd.DataFrame] = {}

    def sampling() -> pd.DataFrame:
        runs["runs"] = speed.sampling_runs(comparison, backends, seeds, progress)
        return speed.sampling_summary(runs["runs"])

    def warnings() -> pd.DataFrame:
        backend = backends[0] if backends else "numpyro"
        runs["stocks"] = warning_rates.warning_runs(replicates, backend, progress)
        return warning_rates.warning_rates(runs["stocks"])

    measure: dict[str, Callable[[], pd.DataFrame]] = {
        "sampling": sampling,
        "gradients": lambda: speed.gradients(backends, progress),
        "overhead": lambda: speed.overhead(comparison, progress),
        "verdicts": lambda: error_rates.verdicts(replicates, progress),
        "refits": lambda: error_rates.refits(replicates, progress),
        "loo": lambda: error_rates.loo(progress),
        "warnings": warnings,
    }
    with study_folder(out, "benchmark", settings, [*parts, "runs", "stocks"], force) as publish:
        for part in parts:  # each is saved as it finishes
            tables[part] = measure[part]()
            publish(tables | runs, lambda: benchmark_page(tables, PARTS, runs.get("runs")))
    return tables
