"""How often the verdicts are wrong: on synthetic chains, on real refits, and against exact LOO."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import logsumexp

from zoo.analysis.criteria import information
from zoo.analysis.diagnostics import convergence, summary
from zoo.analysis.diagnostics.agreement import Sample, compare
from zoo.analysis.diagnostics.autocorrelation import normal_scores
from zoo.analysis.results import CONVERGED, Fit
from zoo.analysis.variables import Variable
from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.comparison.building import build_models
from zoo.config.comparison import Request, read_comparison
from zoo.data.stock import Stock
from zoo.execution.progress import Progress
from zoo.execution.workers import Failure, Workers, WorkItem
from zoo.fitting.assessment import assess
from zoo.fitting.attempt import Report
from zoo.fitting.fit import run_fit
from zoo.fitting.job import Job, make_job, seed_for
from zoo.samplers.task import Draws
from zoo.spec.axes import Axis
from zoo.spec.evaluate import evaluate, log_likelihood
from zoo.spec.statements import Array, Spec
from zoo.studies.calibrate import with_priors_of
from zoo.studies.replicates import Replicate, Row, rows_of

# Of each size, this many times the number of replicates that was asked for.
SIZES = {10: 3.0, 100: 1.0, 2000: 0.1}
SHAPES = {
    "normal": lambda z: z,
    "skewed": lambda z: np.exp(0.6 * z),
    "heavy-tailed": lambda z: np.sinh(0.8 * z),
}
REFITTED = ("schaefer", "fox", "pella-tomlinson")
PAIR = DEFAULT_BACKENDS[::2]  # the two that build most quickly
LOO_CASES = (("meyer-millar", "meyer-millar"), ("albacore-grid", "model-4"))


def synthetic(rng: np.random.Generator, variables: int, ess: float, draws: int = 1000) -> Array:
    """Four standard normal AR(1) chains with this ESS. Neighbouring variables correlate at 0.7."""
    ratio = 4 * draws / ess
    noise = rng.standard_normal((variables, 4, draws))
    for axis, phi in ((2, (ratio - 1) / (ratio + 1)), (0, 0.7)):
        np.moveaxis(noise, axis, 0)[1:] *= np.sqrt(1 - phi**2)
        noise = lfilter([1], [1, -phi], noise, axis=axis)
    return noise


def visits(rng: np.random.Generator, share: float, ess: float, draws: int = 1000) -> Array:
    """Whether each draw of four chains is in a mode with this share. The visits have this ESS."""
    ratio = 4 * draws / ess
    moves = rng.random((4, draws)) > (ratio - 1) / (ratio + 1)
    last_move = np.maximum.accumulate(np.where(moves, np.arange(draws), 0), axis=1)
    return np.take_along_axis(rng.random((4, draws)) < share, last_move, axis=1)


def _variables(draws: Array) -> dict[str, Variable]:
    return {"v": Variable(np.moveaxis(draws, 0, -1), Axis("v", "", tuple(range(len(draws)))))}


def synthetic_verdicts(variables: int, number: int) -> list[Row]:
    """One replicate's verdict for each case. A fault goes into one sample's first variable."""
    rng = np.random.default_rng(seed_for("verdicts", variables, number))
    shape = list(SHAPES.values())[number % len(SHAPES)]
    draws = 3000 if number % 4 == 3 and variables < 2000 else 1000  # stickier, with the same ESS
    normal = synthetic(rng, variables, 2000, draws)
    a, b = shape(synthetic(rng, variables, 2000, draws)), shape(normal)
    table = summary.of_chains(_variables(b))

    def judged(values: Array, rows: pd.DataFrame | None = None) -> Sample:
        rows = summary.of_chains(_variables(values)) if rows is None else rows
        return Sample.of(
            _variables(values), not convergence.of_chains(_variables(values), rows, {}).faults
        )

    def with_first(first: Array) -> Sample:
        rows = pd.concat([summary.of_chains(_variables(first[None])), table[1:]])
        return judged(np.concatenate([first[None], b[1:]]), rows)

    last_chain, time = np.arange(4)[:, None] == 3, np.linspace(-0.5, 0.5, draws)
    centre, first = np.median(b[0]), judged(a)

    def correlated(change: float) -> Array:
        """The first variable, with its correlation with the last changed by so much."""
        before = 0.7 ** (variables - 1)
        own = (normal[0] - before * normal[-1]) / np.sqrt(1 - before**2)
        after = max(before + change, -0.99999)
        return np.asarray(after * normal[-1] + np.sqrt(1 - after**2) * own)

    funnel = normal_scores((normal[0] * np.exp(normal[-1] / 2)).ravel()).reshape(4, draws)
    cases = {
        "same posterior": judged(b, table),
        "shifted by 0.25 sd": with_first(b[0] + 0.25 * b[0].std()),
        "25% wider": with_first(centre + 1.25 * (b[0] - centre)),
        "a chain stuck for half its length": with_first(
            np.where(last_chain & (time > 0), b[0, 3, draws // 2], b[0])
        ),
        "a chain stuck 1 sd away": with_first(shape(normal[0] + last_chain)),
        "a chain drifting by 2 sd": with_first(shape(normal[0] + 2 * time * last_chain)),
        "a chain drifting by 1 sd": with_first(shape(normal[0] + time * last_chain)),
        "short run (ESS 80)": judged(shape(synthetic(rng, variables, 80, 100))),
        "a correlation changed by 0.3": with_first(shape(correlated(0.3))),
        "a correlation of -0.99999 lost": with_first(shape(correlated(-2))),
        "a funnel lost": with_first(shape(funnel)),
        "a mode of 2% missing": with_first(shape(normal[0] + 5 * visits(rng, 0.02, 2000, draws))),
    }
    return [
        {
            "case": case,
            "variables": variables,
            "not_converged": not each.converged,
            "verdict": compare(first, each).verdict if each.converged else "undecided",
        }
        for case, each in cases.items()
    ]


def rates(rows: list[Row], keys: list[str]) -> pd.DataFrame:
    """How many pairs got each verdict, for each group of `keys`."""
    table = pd.DataFrame(rows)
    flags = {verdict: table["verdict"] == verdict for verdict in ("agree", "disagree", "undecided")}
    groups = table.assign(**flags, pairs=1).groupby(keys, sort=False)
    return groups[["pairs", *flags, "not_converged"]].sum().reset_index()


def _finished(calls: list[WorkItem], progress: Progress) -> list[Any]:
    outcomes = Workers(retry_lost=True).run_all(calls, progress)
    for call, outcome in zip(calls, outcomes, strict=True):
        if isinstance(outcome, Failure):
            raise ChildProcessError(f"{call.label} failed: {outcome.cause}")
    return outcomes


def _synthetic(which: tuple[int, int], cores: int, report: Report) -> list[Row]:
    return synthetic_verdicts(*which)


def verdicts(replicates: int, progress: Progress) -> pd.DataFrame:
    """The counts of verdicts on synthetic chains, sound or with a planted fault."""
    which = [
        (size, n)
        for size in reversed(SIZES)
        for n in range(max(round(SIZES[size] * replicates), 1))
    ]
    outcomes = _finished(
        [WorkItem(f"{size} variables, {n + 1}", _synthetic, (size, n)) for size, n in which],
        progress,
    )
    table = rates([row for rows in outcomes[::-1] for row in rows], ["case", "variables"])
    return table.iloc[np.argsort(pd.factorize(table["case"])[0], kind="stable")]


def _refit(jobs: list[Job], cores: int, report: Report) -> Row:
    fits = [run_fit(job, cores, report)[0] for job in jobs]
    samples = [Sample.of(fit.posterior, fit.status == CONVERGED) for fit in fits]
    return {
        "model": jobs[0].model.name,
        "verdict": compare(samples[0], samples[1]).verdict,
        "not_converged": not all(s.converged for s in samples),
    }


def refits(replicates: int, progress: Progress) -> pd.DataFrame:
    """The counts of verdicts on two backends' fits of South Atlantic albacore, over many seeds."""
    models = [
        build_models(read_comparison(Request(data="satl-albacore", model=name)))[0][2]
        for name in REFITTED
    ]
    calls = [
        WorkItem(
            f"pair {n + 1}",
            _refit,
            [make_job("refit", models[n % 3], "auto", BACKENDS[b], {"seed": n}) for b in PAIR],
        )
        for n in range(replicates)
    ]
    return rates(_finished(calls, progress), ["model"])


def _held_out(fit: Fit, draws: Draws, truth: tuple[Spec, int]) -> list[Row]:
    model, point = truth
    (terms,) = log_likelihood(
        model, evaluate(model, {name: draws.values[name] for name in model.kept})
    ).values()
    return [{"elpd": float(logsumexp(terms[..., point]) - np.log(terms[..., point].size))}]


def exact_loo(request: Request, progress: Progress) -> Row:
    """Refit with each index point left out in turn, under the full data's priors."""
    comparison = read_comparison(request)
    recipe, stock, model = build_models(comparison)[0]
    assert isinstance(stock, Stock)
    replicates, sampler, sampling = [], BACKENDS[PAIR[0]], comparison.sampling
    for point in range(len(values := stock.log_observations)):
        others = stock.observing(np.where(np.arange(len(values)) == point, np.nan, values))
        without = with_priors_of(recipe.build(others), model)
        label, truth = {"scenario": recipe.name, "point": point}, (model.pruned(), point)
        replicates.append(Replicate(label, without, "auto", sampler, sampling, _held_out, truth))
    workers = Workers(time_limit=sampling.get("time_limit"), retry_lost=True)
    outcomes = workers.run_all([each.work() for each in replicates], progress)
    rows = pd.DataFrame([rows_of(each)[0] for each in outcomes], columns=["status", "elpd"])
    (fit,) = _finished(
        [WorkItem(recipe.name, assess, replace(replicates[0], model=model).job())], progress
    )
    found: dict[str, information.Criterion] = fit.criteria
    return {
        "scenario": recipe.name,
        "exact": -2 * rows["elpd"].sum(skipna=False),
        **{name: found[name].value for name in ("loo_integrated", "loo", "waic")},
        "refits": len(rows),
        "converged": int((rows["status"] == CONVERGED).sum()),
    }


def loo(progress: Progress) -> pd.DataFrame:
    """Exact leave-one-out beside its approximations, for each of the `LOO_CASES`."""
    return pd.DataFrame(
        [exact_loo(Request(name, scenarios=[scenario]), progress) for name, scenario in LOO_CASES]
    )
