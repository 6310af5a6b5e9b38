"""From a comparison to its jobs. Everything that can be wrong with the input shows here."""

import re
from dataclasses import asdict, dataclass, replace

from zoo import files
from zoo.analysis.advice.projection import levels_of
from zoo.analysis.checks.conditions import NO_CRITERIA, has_criteria
from zoo.analysis.checks.predictive import unchecked
from zoo.analysis.results import Scenario
from zoo.backends.records import Sampler
from zoo.comparison.building import build_models, catch_history
from zoo.comparison.config_warnings import config_warnings
from zoo.comparison.projecting import ONE_CATCH, projection_models
from zoo.comparison.variants import peels, refits, unfished
from zoo.config.averaging import Averaging
from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.errors import InputError
from zoo.fitting.job import Extras, Job, make_job
from zoo.models.kinds import DEFAULT_KIND
from zoo.render.latex import equations
from zoo.spec.error import SpecError
from zoo.spec.roles import has_status
from zoo.spec.statements import Observation, Parameter, Process, Spec

NO_REFITS = "There are no refits for sensitivity, since the model defines no stock status."


@dataclass(frozen=True)
class Plan:
    """What a comparison will run: its scenarios, with peels, refits and averages, and its jobs."""

    scenarios: list[Scenario]
    jobs: list[Job]
    config_warnings: list[str]

    def scenario(self, name: str) -> Scenario:
        return next(each for each in self.scenarios if each.name == name)


def make_plan(comparison: Comparison) -> Plan:
    """Build every model and job of a comparison, or raise InputError. Nothing is sampled."""
    plan = Plan([], [], [])

    def add(
        recipe: Recipe, scenario: Scenario, model: Spec, backends: list[Sampler], extras: Extras
    ) -> None:
        if any(scenario.name.casefold() == other.name.casefold() for other in plan.scenarios):
            raise recipe.place.error("name", f"another scenario is also named {scenario.name!r}")
        plan.scenarios.append(scenario)
        form, extras = recipe.parameterisation, replace(extras, interval=comparison.interval)
        for sampler in backends:
            try:
                job = make_job(recipe.name, model, form, sampler, comparison.sampling, extras)
            except (InputError, SpecError) as error:
                raise recipe.place.error("", error) from None
            plan.jobs.append(job)

    built = build_models(comparison)
    for recipe, series, model in built:
        backends, scenario = comparison.backends[recipe.name], describe(recipe, model)
        doubts = config_warnings(comparison, recipe, [each for *_, each in built])
        scenario.notes += doubts
        scenario.catches = recipe.model.kind.catches(series)
        scenario.stock_catches = {
            name: catches
            for name, each in recipe.model.kind.stocks(series).items()
            if (catches := DEFAULT_KIND.catches(each))
        }
        plan.config_warnings.extend(each for each in doubts if each not in plan.config_warnings)
        extras = Extras(
            unfished=unfished(recipe, series),
            catches=catch_history(recipe, whole := comparison.data.series),
            stock_catches={
                name: catch_history(recipe, each)
                for name, each in recipe.model.kind.stocks(whole).items()
            },
        )
        if comparison.projection:
            projected = projection_models(comparison.projection, recipe, series, model)
            extras = replace(extras, projection_models=projected)
            scenario.levels = levels_of(projected)
            if scenario.has_shared_catch:
                scenario.notes.append(ONE_CATCH)
                plan.config_warnings.append(f"{recipe.name}: {ONE_CATCH}")
        add(recipe, scenario, model, backends, extras)
        for peel, peeled, ahead in peels(comparison.checks, recipe, series):
            described = replace(describe(peel, peeled), peel_of=recipe.name)
            add(peel, described, peeled, backends, Extras(ahead=ahead))
        if comparison.checks.sensitivity and not has_status(model.reported):
            scenario.notes.append(NO_REFITS)
            plan.config_warnings.append(f"{recipe.name}: {NO_REFITS}")
        elif comparison.checks.sensitivity:
            sampler = min(backends, key=lambda each: (not each.has_draws, not each.has_chains))
            for alternative, found in refits(recipe, series, model):
                if isinstance(found, str):
                    scenario.left_out[alternative] = found
                    continue
                described = replace(describe(*found), refit_of=recipe.name, alternative=alternative)
                history = Extras(catches=extras.catches, stock_catches=extras.stock_catches)
                add(found[0], described, found[1], [sampler], history)
    plan.scenarios.extend([_average_of(each, plan.scenarios) for each in comparison.averages])
    return plan


def _average_of(averaging: Averaging, scenarios: list[Scenario]) -> Scenario:
    """The scenario that stands for a model average. Its members must be fit to be weighed."""
    first, *others = members = [each for each in scenarios if each.name in averaging.scenarios]
    for each in (each for each in members if NO_CRITERIA in each.notes):
        cause = f"{each.name!r} has no likelihood of the data alone, so it cannot be weighed"
        raise averaging.place.error("scenarios", cause)
    for other in (each for each in others if each.observations != first.observations):
        cause = f"{first.name!r} and {other.name!r} are fitted to different observations"
        raise averaging.place.error("scenarios", f"{cause}, so they cannot be weighed")
    return Scenario(
        averaging.name,
        "average",
        files.stem(averaging.name),
        {"weights": averaging.method},
        charts=first.charts,
        average_of=averaging.scenarios,
        levels=first.levels,
        catches=first.catches,
        stock_catches=first.stock_catches,
    )


def describe(recipe: Recipe, model: Spec) -> Scenario:
    """What the report and the manifest say of a scenario: its settings, equations and charts."""
    chosen = {"start": recipe.start, "end": recipe.end, "indices": recipe.indices}
    settings = {key: value for key, value in chosen.items() if value is not None}
    observed = [
        (each.value.axis and each.value.axis.labels, model.data[each.name].tolist())
        for each in model.of(Observation)
    ]
    estimated = {re.sub(r"(_entry\d+)?(_sq)?$", "", each.ref.name) for each in model.of(Parameter)}
    return Scenario(
        recipe.name,
        recipe.model.name,
        files.stem(recipe.name),
        {**settings, **model.settings, "parameterisation": recipe.parameterisation},
        files.digest(observed),
        has_latent_states=any(each.noise for each in model.of(Process))
        or any(each.latent for each in model.of(Parameter)),
        parameters=[name for name in model.reported if name in estimated],
        equations=[asdict(equation) for equation in equations(model)],
        charts=list(model.charts),
        notes=[*model.notes, *unchecked(model), *([] if has_criteria(model) else [NO_CRITERIA])],
        fingerprint=model.fingerprint(),
    )
