"""From a comparison to its jobs. Everything that can be wrong with the input shows here."""

import re
from dataclasses import asdict, dataclass, replace

from zoo import files
from zoo.analysis.conditions import NO_CRITERIA, has_criteria
from zoo.analysis.results import Scenario
from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.errors import InputError
from zoo.render.latex import equations
from zoo.run.building import build_models, catch_history
from zoo.run.futures import futures
from zoo.run.job import Extras, Job, make_job
from zoo.run.relatives import peels, unfished
from zoo.run.slips import slips
from zoo.spec.error import SpecError
from zoo.spec.statements import Observation, Parameter, Process, Spec


@dataclass(frozen=True)
class Plan:
    scenarios: list[Scenario]
    jobs: list[Job]
    slips: list[str]


def make_plan(comparison: Comparison) -> Plan:
    plan = Plan([], [], [])

    def add(
        recipe: Recipe, scenario: Scenario, model: Spec, backends: list[str], extras: Extras
    ) -> None:
        if any(scenario.name.casefold() == other.name.casefold() for other in plan.scenarios):
            raise recipe.place.error("name", f"another scenario is also named {scenario.name!r}")
        plan.scenarios.append(scenario)
        for name in backends:
            try:
                plan.jobs.append(
                    make_job(
                        recipe.name,
                        model,
                        recipe.parameterisation,
                        name,
                        comparison.sampling,
                        replace(extras, interval=comparison.interval),
                    )
                )
            except (InputError, SpecError) as error:
                raise recipe.place.error("", error) from None

    built = build_models(comparison)
    for recipe, series, model in built:
        backends, scenario = comparison.backends[recipe.name], describe(recipe, model)
        doubts = slips(comparison, recipe, [each for *_, each in built])
        scenario.notes += doubts
        plan.slips.extend(each for each in doubts if each not in plan.slips)
        extras = Extras(
            unfished=unfished(recipe, series), catches=catch_history(recipe, comparison.data.series)
        )
        if comparison.projection:
            extras = replace(extras, futures=futures(comparison.projection, recipe, series, model))
            scenario.levels = [future.level for future in extras.futures]
        add(recipe, scenario, model, backends, extras)
        for peel, peeled, ahead in peels(comparison.checks, recipe, series):
            add(
                peel,
                replace(describe(peel, peeled), peel_of=recipe.name),
                peeled,
                backends,
                Extras(ahead=ahead),
            )
    for averaging in comparison.averages:
        members = [each for each in plan.scenarios if each.name in averaging.scenarios]
        for each in (each for each in members if NO_CRITERIA in each.notes):
            cause = f"{each.name!r} has no likelihood of the data alone, so it cannot be weighed"
            raise averaging.place.error("scenarios", cause)
        for other in members[1:]:
            if other.observations != members[0].observations:
                cause = (
                    f"{members[0].name!r} and {other.name!r} are fitted to different observations"
                )
                raise averaging.place.error("scenarios", f"{cause}, so they cannot be weighed")
        plan.scenarios.append(
            Scenario(
                averaging.name,
                "average",
                files.stem(averaging.name),
                {"weights": averaging.method},
                charts=members[0].charts,
                average_of=averaging.scenarios,
                levels=members[0].levels,
            )
        )
    return plan


def describe(recipe: Recipe, model: Spec) -> Scenario:
    chosen = {"start": recipe.start, "end": recipe.end, "indices": recipe.indices}
    settings = {key: value for key, value in chosen.items() if value is not None} | dict(
        model.settings
    )
    observed = [
        (each.value.axis and each.value.axis.labels, model.data[each.name].tolist())
        for each in model.of(Observation)
    ]
    estimated = {re.sub(r"(_entry\d+)?(_sq)?$", "", each.ref.name) for each in model.of(Parameter)}
    return Scenario(
        recipe.name,
        recipe.model.name,
        files.stem(recipe.name),
        settings | {"parameterisation": recipe.parameterisation},
        files.digest(observed),
        has_latent_states=any(each.noise for each in model.of(Process))
        or any(each.latent for each in model.of(Parameter)),
        parameters=[name for name in model.reported if name in estimated],
        equations=[asdict(equation) for equation in equations(model)],
        charts=[asdict(chart) for chart in model.charts],
        notes=[*model.notes, *([] if has_criteria(model) else [NO_CRITERIA])],
    )
