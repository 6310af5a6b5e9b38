"""From a comparison to its jobs. Everything that can be wrong with the input shows here."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from zoo import files
from zoo.analysis.advice import CatchLevel, has_status
from zoo.analysis.results import Scenario
from zoo.config.comparison import Comparison
from zoo.config.recipe import Recipe
from zoo.data.sources import Series
from zoo.data.stock import Stock
from zoo.errors import InputError
from zoo.render.latex import equations
from zoo.run.building import (
    build_models,
)
from zoo.run.job import Extras, Job, make_job
from zoo.spec.expr import SpecError
from zoo.spec.statements import Observation, Parameter, Process, Spec


@dataclass(frozen=True)
class Plan:
    scenarios: list[Scenario]
    jobs: list[Job]


def make_plan(comparison: Comparison) -> Plan:
    plan = Plan([], [])

    def add(
        recipe: Recipe, scenario: Scenario, model: Spec, backends: list[str], extras: Extras
    ) -> None:
        if any(scenario.name.casefold() == other.name.casefold() for other in plan.scenarios):
            raise recipe.table.error("name", f"another scenario is also named {scenario.name!r}")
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
                        extras,
                    )
                )
            except (InputError, SpecError) as error:
                raise recipe.table.error("", error) from None

    for recipe, series, model in build_models(comparison):
        backends, scenario = comparison.backends[recipe.name], describe(recipe, model)
        extras = Extras()
        if isinstance(series, Stock):
            extras = Extras(unfished=_unfished(recipe, series))
        if comparison.projection:
            scenario.levels, extras = _projected(comparison, recipe, series, model, extras)
        add(recipe, scenario, model, backends, extras)
        for peel, peeled, ahead in _peels(comparison, recipe, series):
            add(
                peel,
                replace(describe(peel, peeled), peel_of=recipe.name),
                peeled,
                backends,
                Extras(ahead=ahead),
            )
    for averaging in comparison.averages:
        members = [each for each in plan.scenarios if each.name in averaging.scenarios]
        for other in members[1:]:
            if other.observations != members[0].observations:
                cause = (
                    f"{members[0].name!r} and {other.name!r} are fitted to different observations"
                )
                raise averaging.table.error("scenarios", f"{cause}, so they cannot be weighed")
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
    estimated = {each.ref.name.removesuffix("_sq") for each in model.of(Parameter)}
    return Scenario(
        recipe.name,
        recipe.model.name,
        files.stem(recipe.name),
        settings | {"parameterisation": recipe.parameterisation},
        files.digest(observed),
        has_latent_states=any(each.noise for each in model.of(Process)),
        parameters=[name for name in model.reported if name in estimated],
        equations=[asdict(equation) for equation in equations(model)],
        charts=[asdict(chart) for chart in model.charts],
        notes=list(model.notes),
    )


def _unfished(recipe: Recipe, stock: Stock) -> Spec | None:
    """The model with no catch, or None for one that cannot do without."""
    try:
        return recipe.build(replace(stock, catch=np.zeros(len(stock.years))))
    except InputError:
        return None


def _projected(
    comparison: Comparison, recipe: Recipe, series: Series, model: Spec, extras: Extras
) -> tuple[list[CatchLevel], Extras]:
    wanted = comparison.projection
    assert wanted is not None
    if not (isinstance(series, Stock) and has_status(model.reported)):
        raise comparison.table.error(
            "projection", f"the model {model.name} defines no stock status to project"
        )
    last = float(series.catch[-1])
    if wanted.fractions and not last:
        raise comparison.table.error(
            "projection", "the last catch is 0, so give catches and not catch_fractions"
        )
    levels = [CatchLevel(fraction * last, fraction) for fraction in wanted.fractions]
    levels += [CatchLevel(catch, catch / last if last else np.nan) for catch in wanted.catches]
    futures = [
        recipe.build(series.followed_by(np.full(wanted.years, level.catch))) for level in levels
    ]
    return levels, replace(extras, futures=futures, future_years=wanted.years)


def _peels(
    comparison: Comparison, recipe: Recipe, series: Series
) -> list[tuple[Recipe, Spec, Spec]]:
    """Each peel's model is built from the shortened data alone, so no later year can reach it."""
    if comparison.peels and not isinstance(series, Stock):
        raise comparison.table.table("checks").error("peels", "peels need a stock with an index")
    found = []
    for count in range(1, comparison.peels + 1):
        assert isinstance(series, Stock)
        end = int(series.years[-1]) - count
        peel = recipe.peeled(end, f"{recipe.name} to {end}")
        try:
            shorter = series.select(end=end)
            longer = series.select(end=end + 1, indices=list(shorter.indices))
        except InputError as error:
            raise comparison.table.table("checks").error(
                "peels", f"with {count} peeled, {error}"
            ) from None
        found.append((peel, peel.build(shorter), peel.build(longer)))
    return found
