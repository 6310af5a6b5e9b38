"""A worker's whole task: the fit, and all that is computed from its draws and its spec."""

from dataclasses import replace

import numpy as np

from zoo.analysis import checks, conditions, criteria, marginal, production
from zoo.analysis.criteria import Criterion
from zoo.analysis.integrated import integrated_log_likelihood
from zoo.analysis.prior import PriorDraws, draw_prior
from zoo.analysis.prior_conflict import examine_priors
from zoo.analysis.projection import project
from zoo.analysis.results import Fit
from zoo.analysis.start_depletion import examine_start
from zoo.analysis.variables import Variable
from zoo.backends.task import Draws
from zoo.initialise.refit import Refits
from zoo.run.attempts import MOST_ATTEMPTS, Report, reported, run_fit
from zoo.run.job import Job
from zoo.run.workers import peak_megabytes
from zoo.spec.evaluate import Values, evaluate, floor_binds, join
from zoo.spec.space import Space
from zoo.spec.statements import Observation, Spec

CHECK_DRAWS = 1000  # enough for the bands of a figure
PRIOR_DRAWS = 4000


def fit_and_warn(
    job: Job, cores: int, report: Report, attempts: int = MOST_ATTEMPTS
) -> tuple[Fit, Draws, Values]:
    """The fit with its verdict and warnings, and its parameters and states with chains pooled."""
    fit, draws = run_fit(job, cores, report, attempts)
    model = job.model.pruned()
    given = {
        name: draws.values[name].reshape(-1, draws.values[name].shape[-1])
        for name in model.kept
        if name in draws.values
    }
    values = evaluate(model, given)
    if (binds := floor_binds(model, values)) is not None:
        fit.diagnosis.figures["floor_share"] = share = float(binds.mean())
        if share:
            fit.diagnosis.remarks.append(f"the floor on biomass binds in {share:.2%} of draws")
    _add_warnings(fit, job, model, values)
    fit.warnings += conditions.failed_assumptions(job.model, given)
    return fit, draws, given


def _add_warnings(fit: Fit, job: Job, model: Spec, values: Values) -> None:
    refits = Refits(job.model, job.rng("refits"))
    start = examine_start(model, values, job.extras.catches, refits)
    conflict = examine_priors(model, values, refits) if fit.has_draws else None
    for found in (start, conflict):
        if found:
            fit.warnings += found.warnings()
            fit.diagnosis.figures |= found.figures


def assess(job: Job, cores: int, report: Report) -> Fit:
    fit, draws, given = fit_and_warn(job, cores, report)
    model = job.model.pruned()
    shape = next(iter(draws.values.values())).shape[:2]
    _add_groups(fit, job, draws)
    for name, saved in conditions.saved_groups(job.model, given, shape).items():
        fit.groups[name] = fit.groups.get(name, {}) | saved
    fit.details |= {
        "beliefs": conditions.beliefs(model),
        "thresholds": conditions.thresholds(model),
    }
    with np.errstate(all="ignore"):
        _add_checks(fit, job, model, given, shape[0] * shape[1])
        if fit.has_draws:
            prior = draw_prior(model, PRIOR_DRAWS, job.rng("prior"))
            _add_prior(fit, job, prior.values)
            fit.details["prior_is_whole"] = not np.isnan(prior.log_mass)
        if not conditions.has_criteria(model):
            found = []
        elif fit.has_draws:
            found = _criteria(job, fit, draws, given, prior)
        elif job.backend.joint:  # which has no likelihood with the errors integrated out
            found = []
        else:
            warning = "; ".join([*fit.diagnosis.faults, *fit.diagnosis.remarks])
            found = [
                criteria.aic(fit.details["log_likelihood"], fit.details["parameters"], warning)
            ]
    fit.criteria = {each.name: each for each in found}
    if job.extras.futures and fit.has_draws:
        seed = job.seed(job.backend.name, "projection")
        fit.groups["projection"], doubts = project(job.extras.futures, given, shape, seed)
        fit.warnings += doubts
    fit.details["peak_mb"] = peak_megabytes()
    return fit


def _add_groups(fit: Fit, job: Job, draws: Draws) -> None:
    model, refs, random = job.model, job.model.refs, job.model.random
    about = {name: each.about for each in model.statements for name in each.defines}
    drawn = [name for chart in model.charts for name in (*chart.variables, *chart.against)]
    constants = evaluate(model.constants(), {})

    def constant(name: str) -> Variable:
        return Variable(constants[name][None, None], refs[name].axis, about[name])

    fit.groups["sample_stats"] = {
        name: Variable(each[..., None]) for name, each in draws.stats.items()
    }
    if not draws.stats:
        sampled = {slot.name: draws.values[slot.name] for slot in job.program.slots}
        space = Space(draws.spec or job.spec)
        fit.groups["sample_stats"]["lp"] = Variable(
            space.log_density(space.unconstrain(sampled))[..., None]
        )
    fit.groups["log_likelihood"] = {
        each.name: Variable(draws.log_likelihood[each.name], each.points)
        for each in model.of(Observation)
    }
    fit.groups["observed_data"] = {each.name: constant(each.name) for each in model.of(Observation)}
    fit.groups["constant_data"] = {name: constant(name) for name in drawn if name not in random}


def _criteria(
    job: Job, fit: Fit, draws: Draws, given: Values, prior: PriorDraws
) -> list[Criterion]:
    space, terms = Space(draws.spec or job.spec), join(*draws.log_likelihood.values())
    found = [criteria.waic(terms), criteria.loo(terms)]
    if not space.latent.any():
        found.append(replace(found[1], name="loo_integrated"))
    else:
        found = [_warned(each, "conditional on the latent states") for each in found]
        if (integrated := integrated_log_likelihood(job.model.pruned(), given)) is not None:
            found.append(criteria.loo(integrated.reshape(terms.shape), "loo_integrated", terms))
    if draws.log_weights is not None:
        evidence: Criterion | None = marginal.by_importance(draws.log_weights)
    else:
        evidence = marginal.by_bridge(
            space, space.unconstrain(draws.values), job.rng("bridge", fit.backend)
        )
    if evidence:
        found.append(marginal.normalised(evidence, prior))
    if fit.diagnosis.faults:
        return [_warned(each, "the fit did not converge") for each in found]
    return found


def _warned(criterion: Criterion, warning: str) -> Criterion:
    return replace(criterion, warning="; ".join(filter(None, [warning, criterion.warning])))


def _add_checks(fit: Fit, job: Job, model: Spec, given: Values, count: int) -> None:
    rng, extras = job.rng("checks"), job.extras
    rows = np.linspace(0, count - 1, min(count, CHECK_DRAWS), dtype=int)
    some = {name: each[rows] for name, each in given.items()}
    values = evaluate(model, some)
    fit.details["observations"] = checks.observations(model, values, len(rows), rng)
    fit.details["process_errors"] = checks.process_errors(model, values, extras.interval)
    unfished = extras.unfished.pruned() if extras.unfished else None
    if unfished and (curve := production.curve(unfished, some, extras.interval)):
        fit.details["production"] = curve | {"path": production.path(model, unfished, some)}
    if extras.ahead:
        fit.details["forecast"] = checks.forecast(model, extras.ahead, some, len(rows), rng)


def _add_prior(fit: Fit, job: Job, prior: Values) -> None:
    model = job.model.pruned()
    variables = reported(model, prior, (1, PRIOR_DRAWS))
    fit.groups["prior"] = {n: v for n, v in variables.items() if not (v.axis and v.axis.years)}
    some = {name: each[:CHECK_DRAWS] if each.ndim > 1 else each for name, each in prior.items()}
    fit.details["prior_observations"] = checks.observations(
        model, some, CHECK_DRAWS, job.rng("prior data")
    )
