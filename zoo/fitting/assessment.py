"""A worker's whole task: the fit, and all that is computed from its draws and its spec."""

import json
from dataclasses import replace

import numpy as np

from zoo.analysis.advice.projection import project
from zoo.analysis.checks import conditions, predictive, production
from zoo.analysis.criteria import information, marginal
from zoo.analysis.criteria.information import Criterion
from zoo.analysis.criteria.integrated import integrated_log_likelihood, why_none
from zoo.analysis.power_scaling import scale_priors
from zoo.analysis.prior import PriorDraws, draw_prior
from zoo.analysis.results import Checks, Fit, RevisedProgram
from zoo.analysis.variables import Variable
from zoo.analysis.warnings.prior_conflict import examine_priors
from zoo.analysis.warnings.start_depletion import examine_start, warn_of_starts
from zoo.execution.workers import peak_megabytes
from zoo.fitting.attempt import Report, reported
from zoo.fitting.collapse import examine_collapse
from zoo.fitting.fit import run_fit
from zoo.fitting.guides.choices import choices_in
from zoo.fitting.job import Job
from zoo.fitting.refit import Refits
from zoo.fitting.retries import RetryPolicy, retry
from zoo.samplers.task import Draws
from zoo.spec.evaluate import Values, evaluate, floor_binds, join
from zoo.spec.space import Space
from zoo.spec.statements import Observation, Spec

NOT_INTEGRATED = "there is no integrated LOO, since"
CHECK_DRAWS = 1000  # enough for the bands of a figure
PRIOR_DRAWS, FEWEST_PRIOR_DRAWS = 4000, 200
MOST_PRIOR_VALUES = 10_000_000  # of unknowns, so a very wide model gets fewer draws


def fit_and_warn(
    job: Job, cores: int, report: Report, policy: RetryPolicy | None = retry
) -> tuple[Fit, Draws, Values]:
    """The fit with its verdict and warnings, and its parameters and states with chains pooled."""
    fit, draws = run_fit(job, cores, report, policy)
    if job.spec.parameterisation == "guided" and fit.has_draws:
        fit.sampler.coordinates = choices_in(job.model) or None
    if fit.sampler.log_likelihood is not None:
        fit.diagnosis.remarks += conditions.ignored_by_likelihood(job.model)
    model = job.model.pruned()
    given = {
        name: draws.values[name].reshape(-1, draws.values[name].shape[-1])
        for name in model.kept
        if name in draws.values
    }
    values = evaluate(model, given)
    if (binds := floor_binds(model, values)) is not None:
        fit.diagnosis.floor_share = share = float(binds.mean())
        if share:
            fit.diagnosis.remarks.append(f"the floor on biomass binds in {share:.2%} of draws")
    _add_warnings(fit, job, model, values, draws)
    fit.warnings += conditions.failed_assumptions(job.model, given)
    return fit, draws, given


def _add_warnings(fit: Fit, job: Job, model: Spec, values: Values, draws: Draws) -> None:
    refits = Refits(job.model, job.rng("refits"))
    if start := examine_start(model, values, job.extras.catches, refits):
        fit.warnings += start.warnings()
        fit.diagnosis.first_catch_share = start.first_share
        fit.diagnosis.depleted_log_factor = start.log_factor
    fit.warnings += warn_of_starts(model, values, job.extras.stock_catches)
    if fit.has_draws:
        conflict = examine_priors(model, values, refits)
        fit.warnings += conflict.warnings()
        fit.diagnosis.prior_score = conflict.largest_score
        fit.diagnosis.widened_log_factor = conflict.largest_log_factor
    if collapse := examine_collapse(job.model, values, draws, refits, job.rng("collapse")):
        fit.warnings[:0] = collapse.warnings(model)
    fit.diagnosis.collapsed_share = collapse.drawn_share if collapse else 0.0


def fit_and_check(
    job: Job, cores: int, report: Report, policy: RetryPolicy | None = retry
) -> tuple[Fit, Draws, Values]:
    """As `fit_and_warn`, with the model checks: all that a status's grade rests on."""
    fit, draws, given = fit_and_warn(job, cores, report, policy)
    _add_groups(fit, job, draws)
    with np.errstate(all="ignore"):
        fit.checks = _checks(job, job.model.pruned(), given, draws.shape[0] * draws.shape[1])
    return fit, draws, given


def assess(job: Job, cores: int, report: Report) -> Fit:
    fit, draws, given = fit_and_check(job, cores, report)
    model = job.model.pruned()
    shape = draws.shape
    if draws.spec is not None and draws.spec is not job.spec:
        ran = job.sampler.target.render(draws.spec)
        fit.program = RevisedProgram(ran.text, json.dumps(dict(ran.data)))
    for name, saved in conditions.saved_groups(job.model, given, shape).items():
        fit.groups[name] = fit.groups.get(name, {}) | saved
    with np.errstate(all="ignore"):
        if fit.has_draws:
            count = np.clip(MOST_PRIOR_VALUES // job.program.size, FEWEST_PRIOR_DRAWS, PRIOR_DRAWS)
            prior = draw_prior(model, int(count), job.rng("prior"))
            _add_prior(fit, job, prior.values, int(count))
            fit.checks.prior_is_whole = not np.isnan(prior.log_mass)
            fit.checks.scaled_priors = scale_priors(
                model, evaluate(model, given), fit.posterior, fit.interval
            )
        if not conditions.has_criteria(model):
            found = []
        elif fit.has_draws:
            found = _criteria(job, fit, draws, given, prior)
        elif fit.sampler.log_likelihood is None or fit.sampler.parameters is None:
            found = []  # a joint mode has no likelihood with the errors integrated out
        else:
            warning = "; ".join([*fit.diagnosis.faults, *fit.diagnosis.remarks])
            found = [information.aic(fit.sampler.log_likelihood, fit.sampler.parameters, warning)]
    fit.criteria = {each.name: each for each in found}
    if job.extras.projection_models and fit.has_draws:
        seed = job.seed(job.sampler.name, "projection")
        fit.groups["projection"], doubts = project(job.extras.projection_models, given, shape, seed)
        fit.warnings += doubts
    fit.peak_mb = peak_megabytes()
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
    if "lp" not in draws.stats:
        space = Space(draws.spec or job.spec)
        fit.groups["sample_stats"]["lp"] = Variable(
            space.log_density(space.unconstrain(draws.values))[..., None]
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
    found = [information.waic(terms), information.loo(terms)]
    if not space.latent.any():
        found.append(replace(found[1], name="loo_integrated"))
    else:
        found = [_warned(each, "conditional on the latent states") for each in found]
        if reason := why_none(job.model):
            found[1] = replace(found[1], warning=f"{found[1].warning}; {NOT_INTEGRATED} {reason}")
        elif (integrated := integrated_log_likelihood(job.model.pruned(), given)) is not None:
            found.append(information.loo(integrated.reshape(terms.shape), "loo_integrated", terms))
    evidence: Criterion | None = None  # an approximation's draws would give a biased one
    if draws.log_weights is not None and draws.weights_give_evidence:
        evidence = marginal.by_importance(draws.log_weights)
    elif draws.has_chains:
        evidence = marginal.by_bridge(
            space, space.unconstrain(draws.values), job.rng("bridge", fit.backend)
        )
    if evidence:
        found.append(marginal.normalised(evidence, prior))
    if fit.is_approximation:
        found = [_warned(each, "from an approximation") for each in found]
    if fit.diagnosis.faults:
        return [_warned(each, "the fit did not converge") for each in found]
    return found


def _warned(criterion: Criterion, warning: str) -> Criterion:
    return replace(criterion, warning="; ".join(filter(None, [warning, criterion.warning])))


def _checks(job: Job, model: Spec, given: Values, count: int) -> Checks:
    rng, extras = job.rng("checks"), job.extras
    rows = np.linspace(0, count - 1, min(count, CHECK_DRAWS), dtype=int)
    some = {name: each[rows] for name, each in given.items()}
    values = evaluate(model, some)
    checks = Checks(
        observations=predictive.predictions(model, values, len(rows), rng),
        process_errors=predictive.process_errors(model, values, extras.interval),
        beliefs=conditions.beliefs(model),
        thresholds=conditions.thresholds(model),
    )
    if extras.unfished:
        checks.production = production.curve(model, extras.unfished.pruned(), some, extras.interval)
    if extras.ahead:
        checks.forecast = predictive.forecast(model, extras.ahead, some, len(rows), rng)
    return checks


def _add_prior(fit: Fit, job: Job, prior: Values, count: int) -> None:
    model = job.model.pruned()
    variables = reported(model, prior, (1, count))
    fit.groups["prior"] = {n: v for n, v in variables.items() if not (v.axis and v.axis.years)}
    some = {name: each[:CHECK_DRAWS] if each.ndim > 1 else each for name, each in prior.items()}
    fit.checks.prior_observations = predictive.predictions(
        model, some, min(count, CHECK_DRAWS), job.rng("prior data"), prior=True
    )
