"""One sampler's run on one problem, of which only a summary comes back and is saved."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.results import FAILED, Fit
from zoo.analysis.variables import flatten, scalars
from zoo.backends.records import Sampler
from zoo.comparison import fingerprints
from zoo.errors import InputError
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem, peak_megabytes
from zoo.fitting.attempt import Report
from zoo.fitting.fit import run_fit
from zoo.fitting.job import make_job
from zoo.fitting.retries import retry
from zoo.racing import accuracy
from zoo.racing.estimates import advice_of, estimates
from zoo.racing.problems import Problem
from zoo.racing.reference import Reference
from zoo.spec.error import SpecError
from zoo.spec.statements import Spec
from zoo.store.folder import Folder
from zoo.studies.replicates import Row, RowJournal

REFUSED, STOPPED = "refused", "stopped"
DIAGNOSTICS = ("max_r_hat", "min_ess_bulk", "min_ess_tail", "divergences", "pareto_k", "gradients")
COSTS = ("cpu_seconds", "evaluations", "sample_seconds", "build_seconds", "cores")
SHARES = 2 ** np.arange(-6, 0.5, 0.5)  # of the draws, at which the error is drawn against cost


@dataclass(frozen=True)
class Run:
    """All that a worker needs for one run."""

    problem: str
    model: Spec
    form: str
    sampler: Sampler
    sampling: dict[str, Any]
    retries: bool
    reference: pd.DataFrame  # its table, which is empty if there is none

    @property
    def identity(self) -> Row:
        cell = {"problem": self.problem, "parameterisation": self.form}
        return cell | {"backend": self.sampler.name, "seed": self.sampling["seed"]}

    def work(self) -> WorkItem:
        cell = f"{self.problem} / {self.form} / {self.sampler.name}"
        return WorkItem(f"{cell}, seed {self.sampling['seed']}", make_run, self, cell)


def runs_of(
    problem: Problem, reference: Reference, forms: list[str], seeds: int, retries: bool
) -> dict[str, Run]:
    """A problem's runs, by the fingerprint of all that makes each."""
    runs, first = {}, problem.sampling.get("seed", 1)
    shared = files.digest(problem.model.fingerprint(), reference.table.to_csv(), retries)
    for form in forms or [problem.form]:
        for sampler in problem.samplers:
            for seed in range(first, first + seeds):
                sampling = problem.sampling | {"seed": seed}
                run = Run(
                    problem.name, problem.model, form, sampler, sampling, retries, reference.table
                )
                setup = fingerprints.of_setup(problem.function, sampler, sampling)
                runs[files.digest(run.identity, shared, setup)[:32]] = run
    return runs


def make_run(run: Run, cores: int, report: Report) -> list[Row]:
    """Run on one core, however many are free, and return the summary as the only row."""
    if not run.sampler.has_draws:
        return [{"status": REFUSED, "message": f"{run.sampler.name} gives no draws"}]
    try:
        job = make_job(run.problem, run.model, run.form, run.sampler, run.sampling)
    except (InputError, SpecError) as error:
        return [{"status": REFUSED, "message": str(error)}]
    fit, draws = run_fit(job, 1, report, retry if run.retries else None)
    found, ess, (chains, length) = fit.diagnosis, fit.independent_ess, draws.shape
    row = {
        "status": fit.status,
        "message": fit.message,
        "method": fit.method,
        "engine": fit.engine,
        "sampled_as": job.spec.parameterisation,
        "attempts": len(fit.attempts),
        "chains": chains,
        "draws": length,
        "thin": fit.thin,
        **{key: getattr(found, key) for key in DIAGNOSTICS},
        **{key: getattr(fit, key) for key in COSTS},
        "peak_mb": peak_megabytes(),
    }
    for name, (value, mcse) in advice_of(fit.posterior, ess).items():
        row |= {name: value, f"{name}_mcse": mcse}
    if chief := scalars(fit.posterior):
        table = estimates(list(chief), np.array(list(chief.values())), ess)
        row["estimates"] = table.reset_index().to_dict("records")
    return [row if run.reference.empty else row | _against(run.reference, fit)]


def _against(reference: pd.DataFrame, fit: Fit) -> Row:
    """A fit's scores on the reference's scale, and the points of its error against its cost."""
    names, draws = flatten(fit.posterior)
    draws = draws[pd.Index(names).get_indexer(reference.index)]
    scores, length = accuracy.scores_of(draws, reference, fit.independent_ess), draws.shape[-1]
    # Independent draws are all paid for before the first is made.
    lengths = sorted({math.ceil(s * length) for s in SHARES}) if fit.has_chains else [length]
    curve = [
        {"share": kept / length, **cost_of_share(fit, kept / length), "worst_error": error}
        for kept, error in zip(
            lengths, accuracy.worst_errors(draws, reference, lengths), strict=True
        )
    ]
    return {
        "worst_error": curve[-1]["worst_error"],
        "scores": {name: np.round(each, 5).tolist() for name, each in vars(scores).items()},
        "curve": curve,
    }


def cost_of_share(fit: Fit, share: float) -> dict[str, float | None]:
    """An estimate of what a fit would have cost, had it stopped after this share of its draws.

    Starts, warm-up and earlier attempts are paid in full, and each later draw costs the same.
    """
    last, gradients, evaluations = fit.reported_attempt, fit.diagnosis.gradients, fit.evaluations
    drawing = last.settings["draws"] / (last.settings["warmup"] + last.settings["draws"])
    sampling = sum(each.seconds for each in fit.attempts) - (fit.build_seconds or 0)
    in_last = np.clip(min(last.seconds, sampling) / (fit.sample_seconds or np.inf), 0, 1)
    of_evaluations = drawing * in_last
    if gradients and evaluations:
        of_evaluations = min(gradients / evaluations, 1)
        drawing = min(drawing, of_evaluations)  # warm-up's iterations are often the dearer ones
    return {
        "cpu_seconds": fit.cpu_seconds and fit.cpu_seconds * (1 - (1 - share) * drawing * in_last),
        "evaluations": evaluations and evaluations * (1 - (1 - share) * of_evaluations),
    }


def scores_in(row: Row) -> accuracy.Scores:
    """The scores that a run's summary holds."""
    arrays = {name: np.array(each, float) for name, each in row["scores"].items()}
    return accuracy.Scores(chains=int(arrays.pop("chains")), **arrays)


class RunJournal(RowJournal):
    """A race's runs. One that reached the time limit is made again only under a longer limit."""

    def __init__(self, folder: Folder, total: int, workers: Workers, progress: Progress) -> None:
        super().__init__(folder, total, workers, progress)
        self._limit = workers.time_limit or math.inf

    def load(self, fingerprint: str) -> list[Row] | None:
        rows = super().load(fingerprint)
        return rows if rows and rows[0].get("time_limit", math.inf) >= self._limit else None

    def save(self, fingerprint: str, outcome: list[Row] | Failure) -> list[Row]:
        if isinstance(outcome, Failure) and outcome.timed_out:
            outcome = [{"status": STOPPED, "message": outcome.cause, "time_limit": self._limit}]
        return super().save(fingerprint, outcome)

    def describe(self, result: list[Row]) -> str:
        (row,) = result
        if row["status"] in (FAILED, REFUSED, STOPPED):
            return f"{row['status']}: {row['message']}"
        return f"{row['status']}, in {row['cpu_seconds']:.3g} s"
