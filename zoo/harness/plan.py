"""From a comparison to its jobs. Everything that can be wrong with the input shows here."""

from dataclasses import asdict, dataclass, replace
from functools import cache

import numpy as np

from zoo import files
from zoo.analysis.advice import CatchLevel, has_status
from zoo.analysis.results import Scenario
from zoo.backends import BACKENDS
from zoo.data.sources import Series, open_data
from zoo.data.stock import Stock
from zoo.errors import InputError, unknown
from zoo.harness.comparison import Comparison
from zoo.harness.job import Extras, Job, make_job
from zoo.harness.models import find_model
from zoo.harness.recipe import Recipe
from zoo.harness.tomlfile import Table
from zoo.models import MODELS
from zoo.render.latex import equations
from zoo.spec.expr import SpecError
from zoo.spec.model import Model
from zoo.spec.space import Space
from zoo.spec.statements import Observation, Parameter, Process, Spec
from zoo.transform import parameterise
from zoo.transform.starts import prior_points, with_zero_latents

# Options that between them bring out every parameter of the built-in models.
EVERY_PARAMETER = {"process_error": "ar1", "capacity": "random_walk", "correlated_errors": True}


@dataclass(frozen=True)
class Plan:
    scenarios: list[Scenario]
    jobs: list[Job]


def build_models(comparison: Comparison) -> list[tuple[Recipe, Series, Spec]]:
    """The scenarios that are to run, each with its data and its checked model."""
    built = []
    for recipe in comparison.recipes:
        if recipe.name in comparison.backends:
            series = recipe.select(comparison.data.series)
            built.append((recipe, series, recipe.build(series)))
            check_possible(recipe, built[-1][2])
    skipped = [each for each in comparison.recipes if each.name not in comparison.backends]
    if all(each.model.function in MODELS.values() for each in skipped):
        check_shared_priors(comparison.table.table("priors"), [model for *_, model in built])
    return built


def check_shared_priors(priors: Table, models: list[Spec]) -> None:
    used = {name for model in models for name in model.parameter_names}
    for name in priors.values:
        if name not in used and name not in _built_in_parameters():
            raise priors.error(
                name, unknown("parameter", name, sorted(used | {"q"} if "qK" in used else used))
            )


@cache
def _built_in_parameters() -> set[str]:
    """A shared prior may name any of these, though no scenario here has it."""
    names = {"q"}
    for name, function in MODELS.items():
        builder = Model(name, options=EVERY_PARAMETER)
        function(builder, open_data(find_model(name).example_data).series)
        names.update(builder.finish().parameter_names)
    return names


def check_possible(recipe: Recipe, model: Spec) -> None:
    try:
        space = Space(parameterise(model))
    except SpecError as error:
        raise recipe.table.error("", error) from None
    points = (
        np.zeros((1, 0))
        if space.latent.all()
        else prior_points(model, space.spec, np.random.default_rng(0))
    )
    for part in np.array_split(points, min(len(points), 8)):
        if np.isfinite(space.log_density(with_zero_latents(space, part))).any():
            return
    raise recipe.table.error(
        "", "the data are impossible under these priors; is every observation error fixed at 0?"
    )


def require_installed(names: list[str]) -> None:
    for name in names:
        if missing := BACKENDS[name].missing():
            raise InputError(f"the backend {name} cannot run: {missing}")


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
