"""How often the verdicts are wrong: on synthetic chains, on real refits, and against exact LOO."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import logsumexp

from zoo.analysis import convergence, criteria, summary
from zoo.analysis.agreement import Sample, compare
from zoo.analysis.results import CONVERGED, Fit
from zoo.analysis.variables import Variable
from zoo.backends.task import Draws
from zoo.config.comparison import Request, read_comparison
from zoo.data.stock import Stock
from zoo.run.assessment import assess
from zoo.run.attempts import Report, run_fit
from zoo.run.building import build_models
from zoo.run.job import Job, make_job, seed_for
from zoo.run.progress import Progress
from zoo.run.workers import Errand, Failure, Workers
from zoo.spec.axes import Axis
from zoo.spec.evaluate import evaluate, log_likelihood
from zoo.spec.statements import Array, Spec
from zoo.studies.calibrate import with_priors_of
from zoo.studies.replicates import Replicate, Row, fit_all, run_all

# Of each size, this many times the number of replicates that was asked for.
SIZES = {10: 3.0, 100: 1.0, 2000: 0.1}
SHAPES = {
    "normal": lambda z: z,
    "skewed": lambda z: np.exp(0.6 * z),
    "heavy-tailed": lambda z: np.sinh(0.8 * z),
}
REFITTED = ("schaefer", "fox", "pella-tomlinson")
LOO_CASES = (("meyer-millar", "meyer-millar"), ("albacore-grid", "model-4"))


def synthetic(rng: np.random.Generator, variables: int, ess: float, draws: int = 1000) -> Array:
    """Four standard normal AR(1) chains with this ESS. Neighbouring variables correlate at 0.7."""
    ratio = 4 * draws / ess
    noise = rng.standard_normal((variables, 4, draws))
    for axis, phi in ((2, (ratio - 1) / (ratio + 1)), (0, 0.7)):
        np.moveaxis(noise, axis, 0)[1:] *= np.sqrt(1 - phi**2)
        noise = lfilter([1], [1, -phi], noise, axis=axis)
    return noise


def _variables(draws: Array) -> dict[str, Variable]:
    return {"v": Variable(np.moveaxis(draws, 0, -1), Axis("v", "", tuple(range(len(draws)))))}


def synthetic_verdicts(variables: int, number: int) -> list[Row]:
    """One replicate of every case. A fault is put into the first variable of the second sample."""
    rng = np.random.default_rng(seed_for("verdicts", variables, number))
    shape = list(SHAPES.values())[number % len(SHAPES)]
    draws = 3000 if number % 4 == 3 and variables < 2000 else 1000  # stickier, with the same ESS
    normal, a = (
        synthetic(rng, variables, 2000, draws),
        shape(synthetic(rng, variables, 2000, draws)),
    )
    b = shape(normal)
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
    table = pd.DataFrame(rows)
    flags = {verdict: table["verdict"] == verdict for verdict in ("agree", "disagree", "undecided")}
    groups = table.assign(**flags, pairs=1).groupby(keys, sort=False)
    return groups[["pairs", *flags, "not_converged"]].sum().reset_index()


def _finished(calls: list[Errand], progress: Progress) -> list[Any]:
    outcomes = run_all(calls, Workers(reuse=True), progress)
    for call, outcome in zip(calls, outcomes, strict=True):
        if isinstance(outcome, Failure):
            raise ChildProcessError(f"{call.label} failed: {outcome.cause}")
    return outcomes


def _synthetic(which: tuple[int, int], cores: int, report: Report) -> list[Row]:
    return synthetic_verdicts(*which)


def verdicts(replicates: int, progress: Progress) -> pd.DataFrame:
    which = [
        (size, n)
        for size in reversed(SIZES)
        for n in range(max(round(SIZES[size] * replicates), 1))
    ]
    outcomes = _finished(
        [Errand(f"{size} variables, {n + 1}", _synthetic, (size, n)) for size, n in which], progress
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
    """Stan against NumPyro on South Atlantic albacore, with a new seed each time."""
    models = [
        build_models(read_comparison(Request(data="satl-albacore", model=name)))[0][2]
        for name in REFITTED
    ]
    calls = [
        Errand(
            f"pair {n + 1}",
            _refit,
            [make_job("refit", models[n % 3], "auto", b, {"seed": n}) for b in ("stan", "numpyro")],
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
    replicates = []
    for point in range(len(values := stock.log_observations)):
        without = with_priors_of(
            recipe.build(
                stock.observing(np.where(np.arange(len(values)) == point, np.nan, values))
            ),
            model,
        )
        replicates.append(
            Replicate(
                {"scenario": recipe.name, "point": point},
                without,
                "auto",
                "stan",
                comparison.sampling,
                _held_out,
                (model.pruned(), point),
            )
        )
    rows = pd.DataFrame(fit_all(replicates, None, progress)).reindex(columns=["status", "elpd"])
    (fit,) = _finished(
        [Errand(recipe.name, assess, replace(replicates[0], model=model).job())], progress
    )
    found: dict[str, criteria.Criterion] = fit.criteria
    return {
        "scenario": recipe.name,
        "exact": -2 * rows["elpd"].sum(skipna=False),
        **{name: found[name].value for name in ("loo_integrated", "loo", "waic")},
        "refits": len(rows),
        "converged": int((rows["status"] == CONVERGED).sum()),
    }


def loo(progress: Progress) -> pd.DataFrame:
    return pd.DataFrame(
        [exact_loo(Request(name, scenarios=[scenario]), progress) for name, scenario in LOO_CASES]
    )
