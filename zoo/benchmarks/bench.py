"""The benchmark command: its parts, and what each one measures."""

import platform
from collections.abc import Callable, Sequence
from pathlib import Path

import loky
import pandas as pd

from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.benchmarks import (
    error_rates,
    grade_rates,
    nimble,
    official,
    race_rates,
    speed,
    warning_rates,
    whole_runs,
)
from zoo.benchmarks.aims import ratios
from zoo.benchmarks.shell import check_baseline
from zoo.comparison.building import require_installed
from zoo.config.backends import read_backends
from zoo.config.tomlfile import Table
from zoo.errors import InputError, unknown
from zoo.execution.progress import Progress
from zoo.report.pages.studies import benchmark_page
from zoo.store.saved import write_tables
from zoo.studies.output import study_folder, write_page

PARTS = {
    "sampling": (
        "A small race, with retries: the smallest bulk ESS per processor second, with its standard"
        " error over the seeds. Times are in seconds, and memory in MB."
    ),
    "gradients": (
        "Microseconds for one gradient: generated against hand-written, 400 years against 40, and"
        " 30 indices against 3."
    ),
    "nimble": (
        "The generated NIMBLE program and a hand-written one: the smallest bulk ESS per processor"
        " second of sampling, with its standard error over the seeds."
    ),
    "overhead": (
        "A default run: the time when no fit was building or sampling, and projecting 10,000 draws"
        " as a share of the run. times_baseline is its speed against --baseline's."
    ),
    "survey": (
        "A survey of all stocks from an empty cache, against a warm `zoo compare` for each. That is"
        " timed on a sample of them, which gives the ratio its standard error."
    ),
    "large": "The MHI model: seconds to build and sample, and the whole command's processor time.",
    "ages": "Microseconds for one gradient of the age-structured model, and with twice the years.",
    "spatial": "Seconds for a fit of the spatial study, on one core: the first, and warm ones.",
    "memory": "The most MB that a study's main process and any worker held, by its replicates.",
    "verdicts": (
        "Verdicts on pairs of synthetic samples with an ESS of 2,000. not_converged counts the"
        " second sample."
    ),
    "accuracy": "A race's verdicts on synthetic chains, sound or with a fault in one variable.",
    "refits": "Verdicts on pairs of real refits of the same posterior.",
    "loo": "Exact leave-one-out refits beside their approximations, on the deviance scale.",
    "warnings": "The share of simulated stocks, sound or with a planted fault, with each warning.",
    "grades": "How many simulated stocks, sound or with a gross fault planted, get each grade.",
    "official": (
        "Real stocks' F/Fmsy beside the official one, by grade. Of those with official overfishing,"
        " found counts the medians above 1; false_alarms counts them among the rest. median_ratio"
        " is zoo's over the official figure, and in_interval counts those in zoo's 80% interval."
    ),
}
CAPTIONS = PARTS | {"ratios": "Each aim for speed that these parts measure."}
DEFAULT_BACKEND = "numpyro"  # of the parts that run only one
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
    baseline: Path | None = None,
    sample: int = 8,
) -> dict[str, pd.DataFrame]:
    """Run these parts into the folder `out`, and return their tables, with `ratios` last."""
    parts = list(dict.fromkeys(parts or SPEED))
    for part in parts:
        if part not in PARTS:
            raise InputError(unknown("part", part, PARTS))
    for key, value in (("seeds", seeds), ("replicates", replicates), ("sample", sample)):
        Table({key: value}).within(key, int, 1, 10_000)
    if baseline:
        check_baseline(baseline)
    require_installed(read_backends(Table({"backends": list(backends)})) if backends else [])
    require_installed([BACKENDS["nimble"]] if "nimble" in parts else [])
    machine = f"{platform.machine()} with {loky.cpu_count()} cores"
    settings = {
        "parts": ", ".join(parts),
        "comparison": Path(comparison).name,
        "seeds": seeds,
        "replicates": replicates,
        "on": machine,
    }
    if "survey" in parts:
        settings["sample"] = sample
    if baseline:
        settings["baseline"] = baseline.resolve().name
    single = backends[0] if backends else DEFAULT_BACKEND
    tables: dict[str, pd.DataFrame] = {}
    runs: dict[str, pd.DataFrame] = {}

    def sampling() -> pd.DataFrame:
        raced = speed.sampling(comparison, backends, seeds, progress)
        runs["runs"] = raced["runs"]
        return speed.sampling_summary(raced["race"], raced["runs"])

    def warnings() -> pd.DataFrame:
        runs["stocks"] = warning_rates.warning_runs(replicates, single, progress)
        return warning_rates.warning_rates(runs["stocks"])

    def grades() -> pd.DataFrame:
        runs["graded_stocks"] = grade_rates.grade_runs(replicates, single, progress)
        return grade_rates.grade_counts(runs["graded_stocks"])

    def against_official() -> pd.DataFrame:
        runs["official_stocks"] = official.official_runs(single, progress)
        return official.against_official(runs["official_stocks"])

    measure: dict[str, Callable[[], pd.DataFrame]] = {
        "sampling": sampling,
        "gradients": lambda: speed.gradients(backends, progress),
        "nimble": lambda: nimble.against_hand_written(seeds, progress),
        "overhead": lambda: whole_runs.overhead(comparison, seeds, baseline, progress),
        "survey": lambda: whole_runs.survey(sample, single, progress),
        "large": lambda: whole_runs.large(backends or DEFAULT_BACKENDS, baseline, progress),
        "ages": lambda: speed.ages(backends, progress),
        "spatial": lambda: speed.spatial(replicates, progress),
        "memory": lambda: whole_runs.memory(replicates, progress),
        "verdicts": lambda: error_rates.verdicts(replicates, progress),
        "accuracy": lambda: race_rates.verdict_rates(replicates, progress),
        "refits": lambda: error_rates.refits(replicates, progress),
        "loo": lambda: error_rates.loo(progress),
        "warnings": warnings,
        "grades": grades,
        "official": against_official,
    }
    names = [*parts, "ratios", "runs", "stocks", "graded_stocks", "official_stocks"]
    with study_folder(out, "benchmark", settings, names, force) as folder:
        for part in parts:  # each is saved as it finishes
            tables[part] = measure[part]()
            tables.pop("ratios", None)
            if len(found := ratios(tables)):
                tables["ratios"] = found
            write_tables(folder, tables | runs)
            stocks = official.stages(runs["official_stocks"]) if "official" in tables else {}
            write_page(folder, benchmark_page(tables, CAPTIONS, runs.get("runs"), stocks))
    return tables
