"""Simulation-based calibration (Talts et al. 2018; Modrák et al. 2023).

If parameters are drawn from the prior and data from the model, a true value's rank among the
posterior's draws is uniform. A fault in the model's code or in the sampler shows as a departure.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from zoo import files
from zoo.analysis.diagnostics import uniformity
from zoo.analysis.prior import constraints, log_kept
from zoo.analysis.results import FAILED, NOT_CONVERGED, Fit
from zoo.analysis.variables import scalars
from zoo.comparison import fingerprints
from zoo.comparison.building import build_models, require_installed
from zoo.config.comparison import Comparison
from zoo.config.models import ModelSource
from zoo.data.gears import GearCatches
from zoo.data.sources import Series
from zoo.data.stock import Stock
from zoo.data.stock_table import StockTable
from zoo.errors import InputError
from zoo.execution.progress import Progress
from zoo.execution.workers import Workers
from zoo.fitting.attempt import reported
from zoo.fitting.job import seed_for
from zoo.report.pages.studies import calibration_page
from zoo.samplers.task import Draws
from zoo.spec.evaluate import Values, evaluate, log_likelihood, log_terms
from zoo.spec.expr import names_in
from zoo.spec.simulate import replicate, simulate
from zoo.spec.statements import Array, Density, Observation, Parameter, Spec
from zoo.store.saved import write_tables
from zoo.studies.operating import observes_index, require_simulators
from zoo.studies.output import study_folder, write_page
from zoo.studies.replicates import Replicate, Row, RowJournal

LOG_LIKELIHOOD = "log-likelihood"
BATCH, MOST_BATCHES = 200, 500
WIDEST_RANGE, FARTHEST_LEVEL = np.log(20), 4.0
MOST_FAILED = 0.05
RANK_COLUMNS = "scenario replicate backend status message quantity true rank covered".split()


def draw_truth(model: Spec, rng: np.random.Generator, logged: bool = True) -> Values:
    """True values and data from one draw of the model, with data of about the real ones' size.

    Priors allow stocks that collapse to the floor, which nobody would assess. Choosing on the data
    alone leaves every posterior as it was, and so keeps the ranks uniform. Priors on derived
    quantities are met by rejection. Data that are not `logged` are compared as if they were.
    """
    (observation,) = model.of(Observation)
    scaled: Callable[[Array], Array] = np.asarray if logged else np.arcsinh
    template = scaled(model.data[observation.name])
    penalties = [each for each in model.of(Density) if each.role == "prior"]
    for _ in range(MOST_BATCHES):
        values = simulate(model, rng, BATCH)
        with np.errstate(all="ignore"):
            data = replicate(model, values, BATCH, rng)[observation.name]
            usable = np.ptp(scaled(data), axis=1) <= max(1.5 * np.ptp(template), WIDEST_RANGE)
            usable &= np.abs(scaled(data).mean(axis=1) - template.mean()) <= FARTHEST_LEVEL
            if constraints(model):
                usable &= np.log(rng.random(BATCH)) < log_kept(model, values)
            for each in penalties:
                if (
                    each.law is None
                    or each.law.family != "normal"
                    or names_in(*each.law.args) & model.random
                ):
                    raise InputError(
                        f"{each.name}: only a fixed normal prior on a derived quantity can be"
                        " simulated"
                    )
                peak = log_terms(replace(each, value=each.law.args[0]), values)
                usable &= np.log(rng.random(BATCH)) < (log_terms(each, values) - peak).sum(axis=-1)
        if usable.any():
            row = int(usable.argmax())
            truth = {name: each[row] if each.ndim > 1 else each for name, each in values.items()}
            # A likelihood of the user's own may have named parts that read the data.
            return evaluate(model.with_data({observation.name: data[row]}).pruned(), truth)
    raise InputError("the priors almost never give data like these; calibrate with priors that do")


def with_priors_of(model: Spec, original: Spec) -> Spec:
    """The model with `original`'s priors, since default priors would follow its own data."""
    used = names_in(*(expr for each in original.of(Parameter) for expr in each.exprs))
    used |= set(original.parameter_names)  # a fixed value may come from the data too
    return model.with_data({name: values for name, values in original.data.items() if name in used})


def _ranks(fit: Fit, draws: Draws, truth: Mapping[str, float]) -> list[Row]:
    """A row for each true quantity: its rank among the draws, and whether 80% of them cover it."""
    found = scalars(fit.posterior) | {
        LOG_LIKELIHOOD: sum(each.sum(axis=-1) for each in draws.log_likelihood.values())
    }
    rows = []
    for name, true in truth.items():
        if name in found and np.ptp(values := np.ravel(found[name])) > 0:
            thinned = values[np.linspace(0, len(values) - 1, uniformity.DRAWS).astype(int)]
            lower, upper = np.quantile(values, [0.1, 0.9])
            rows.append(
                {
                    "quantity": name,
                    "true": true,
                    "rank": int((thinned < true).sum()),
                    "covered": bool(lower <= true <= upper),
                }
            )
    return rows


def _replicates(
    comparison: Comparison, count: int, generator: ModelSource | None
) -> dict[str, Replicate]:
    """The fits to make, by fingerprint. Data come from `generator`, or from the model itself."""
    replicates, seed = {}, comparison.sampling.get("seed", 1)
    for recipe, series, model in build_models(comparison):
        source = replace(recipe, model=generator).build(series) if generator else model
        backends = [each for each in comparison.backends[recipe.name] if each.has_draws]
        require_simulators(source)
        observing = _observing(series, source)
        own = []
        for number in range(1, count + 1):
            rng = np.random.default_rng(seed_for(seed, recipe.name, number, "data"))
            values = draw_truth(source, rng, logged=not observes_index(source, series))
            simulated = observing(values[source.of(Observation)[0].name])
            truth = {
                name: each.item()
                for name, each in scalars(reported(source, values, (1, 1))).items()
            }
            truth[LOG_LIKELIHOOD] = float(
                sum(each.sum() for each in log_likelihood(source, values).values())
            )
            fitted = with_priors_of(recipe.build(simulated), model)
            own.append(({"scenario": recipe.name, "replicate": number}, fitted, truth))
        form, sampling = recipe.parameterisation, comparison.sampling
        for backend in backends:
            setup = fingerprints.of_setup(recipe.model.function, backend, sampling)
            for identity, fitted, truth in own:
                mark = files.digest(identity, fitted.fingerprint(), form, truth, setup)
                last = Replicate(identity, fitted, form, backend, sampling, _ranks, truth)
                replicates[mark[:32]] = last
            last.job()  # a backend that cannot run it says so now
    if not replicates:
        raise InputError("calibration needs a backend that gives draws")
    return replicates


def _observing(series: Series, model: Spec) -> Callable[[Array], Series]:
    """What puts simulated observations into the data. The model may have changed lone zeros."""
    observed = model.of(Observation)
    is_index = len(observed) == 1 and observes_index(model, series)
    if isinstance(series, Stock | StockTable) and is_index:
        return series.holding
    filling = (
        [series.without_lone_zeros(fill)[0] for fill in (True, False)]
        if isinstance(series, GearCatches)
        else []
    )
    for design in (series, *filling):
        if (
            isinstance(design, Stock | StockTable | GearCatches)
            and len(observed) == 1
            and np.array_equal(design.log_observations, model.data[observed[0].name])
        ):
            return design.observing
    raise InputError(
        f"{model.name}: only a model that observes the index, its log or the log catch can be"
        " calibrated"
    )


def verdicts(ranks: pd.DataFrame) -> pd.DataFrame:
    """Whether the ranks are uniform, for each scenario and backend. Unconverged fits count too."""
    rows = []
    for (scenario, backend), group in ranks.groupby(["scenario", "backend"], sort=False):
        statuses = group.drop_duplicates("replicate")["status"]
        by_quantity = group.dropna(subset="rank").groupby("quantity", sort=False)["rank"]
        p = {name: uniformity.p_value(each.to_numpy()) for name, each in by_quantity}
        overall = min(min(p.values(), default=np.nan) * len(p), 1.0)
        otherwise = "undecided" if (statuses == FAILED).mean() > MOST_FAILED else "pass"
        rows.append(
            {
                "scenario": scenario,
                "backend": backend,
                "verdict": "fail" if overall < uniformity.LEVEL else otherwise,
                "p_value": overall,
                "worst_quantity": min(p, key=p.__getitem__, default=""),
                "coverage_80": group["covered"].dropna().astype(float).mean(),
                "replicates": len(statuses),
                "not_converged": int((statuses == NOT_CONVERGED).sum()),
                "failed": int((statuses == FAILED).sum()),
            }
        )
    return pd.DataFrame(rows)


def calibrate(
    comparison: Comparison,
    count: int,
    generator: ModelSource | None,
    out: Path,
    scheduler: str | None,
    force: bool,
    progress: Progress,
) -> pd.DataFrame:
    """Fit `count` simulated data sets into the folder `out`, and return the table of verdicts."""
    if not 10 <= count <= 100_000:
        raise InputError(f"replicates: must be from 10 to 100,000, not {count}")
    replicates = _replicates(comparison, count, generator)
    workers = Workers(scheduler, comparison.sampling.get("time_limit"), retry_lost=True)
    backends = [each for each in comparison.samplers if each.has_draws]
    require_installed([] if scheduler else backends, comparison.sampling)
    settings = {
        "source": comparison.identity,
        "design": comparison.data.name,
        "replicates": count,
        **comparison.sampling,
    }
    settings |= {"simulated from": generator.name} if generator else {}
    names, kept = ["ranks", "calibration"], [RowJournal.FILE]
    with study_folder(out, "calibration", settings, names, force, kept=kept) as folder:
        journal = RowJournal(folder, len(replicates), workers, progress)
        found = journal.run({mark: each.work for mark, each in replicates.items()})
        ranks = pd.DataFrame(
            each.identity | {"backend": each.sampler.name} | row
            for mark, each in replicates.items()
            for row in found[mark]
        ).reindex(columns=RANK_COLUMNS)
        table = verdicts(ranks)
        write_tables(folder, {"ranks": ranks, "calibration": table})
        write_page(folder, calibration_page(comparison.title, table, ranks))
    return table
