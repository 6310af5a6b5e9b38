"""One fit, described so fully that a worker needs nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any

import numpy as np

from zoo import files
from zoo.analysis.advice.projection import ProjectionModel
from zoo.analysis.variables import DEFAULT_LEVEL
from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.backends.records import Sampler
from zoo.errors import InputError
from zoo.fitting.coordinates.ridge import with_fitted_ridges
from zoo.fitting.guides.derive import with_derived_guides
from zoo.render.program import Program
from zoo.samplers.cost import Cost
from zoo.samplers.task import DENSE_METRIC_LIMIT, Settings
from zoo.spec.space import Space
from zoo.spec.statements import Spec, Threshold, needs_chains

MOST_VALUES = 200_000_000  # saved by one fit: 1.6 GB
PAST_THRESHOLD = {"target_accept": 0.95, "draws": 500}  # NUTS makes several for each one kept
LARGE_MODEL_TARGET = 0.95  # a large model is costly to run again, so it starts with a smaller step


@dataclass(frozen=True)
class Extras:
    """What is wanted beside the draws: variants of the model, and the level of intervals."""

    projection_models: list[ProjectionModel] = field(default_factory=list)  # by level of catch
    unfished: Spec | None = None
    ahead: Spec | None = None  # one year longer, for a hindcast
    catches: dict[int, float] = field(default_factory=dict)  # by year, from before the model's too
    stock_catches: dict[str, dict[int, float]] = field(default_factory=dict)  # the same, by stock
    interval: float = DEFAULT_LEVEL


@dataclass(frozen=True)
class Job:
    """A model, the sampler that is to fit it, and its program."""

    scenario: str
    sampler: Sampler
    model: Spec
    spec: Spec  # the model in the sampler's coordinates
    program: Program
    sampling: dict[str, Any]  # only what the user has set
    extras: Extras = field(default_factory=Extras)
    preparation: Cost = field(default_factory=Cost)  # of fitting its coordinates beforehand

    @property
    def label(self) -> str:
        return f"{self.scenario} / {self.sampler.name}"

    @property
    def settings(self) -> Settings:
        """The first attempt's: the user's, over what suits this sampler and this model."""
        sampler, defaults = self.sampler, dict(self.sampler.defaults)
        if sampler.starts != "own":  # a library that runs as it comes keeps its own defaults
            if self.program.size > DENSE_METRIC_LIMIT:
                defaults["target_accept"] = LARGE_MODEL_TARGET
            if sampler.method == "hmc" and self.spec.of(Threshold):
                defaults |= PAST_THRESHOLD
        names = [each.name for each in fields(Settings) if each.name in self.sampling]
        return Settings(**defaults | {name: self.sampling[name] for name in names})

    @property
    def fits_coordinates(self) -> bool:
        """Whether zoo may bend its coordinates. In any form but the guided, the user chose them."""
        return self.sampler.is_tuned_nuts and self.spec.parameterisation == "guided"

    @property
    def values_per_draw(self) -> int:
        """How many numbers are saved with each draw."""
        refs = self.spec.refs
        names = [*self.program.outputs, *self.program.log_likelihoods]
        projected = sum(4 * len(each.catch) for each in self.extras.projection_models)
        return projected + sum(axis.size if (axis := refs[name].axis) else 1 for name in names)

    def seed(self, *purpose: object) -> int:
        """A seed that depends on the user's, the scenario and the purpose, and on no machine."""
        return seed_for(self.settings.seed, self.scenario, *purpose)

    def rng(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(self.seed(*purpose))


def seed_for(*identity: object) -> int:
    """A seed that depends only on these values."""
    return int(files.digest(*identity)[:8], 16)


def make_job(
    scenario: str,
    model: Spec,
    form: str,
    sampler: Sampler,
    sampling: dict[str, Any],
    extras: Extras | None = None,
) -> Job:
    """The job that fits a model in this parameterisation. Raises InputError if none can."""
    model, preparation = _prepared(with_derived_guides, model)
    if sampler.has_draws:  # an optimum ignores the priors that a ridge rests on
        model, of_ridges = _prepared(with_fitted_ridges, model)
        preparation += of_ridges
    spec = (sampler.parameterise or sampler.target.parameterise)(model, form)
    if refusal := _refusal(sampler, spec):
        raise InputError(f"{sampler.name} cannot fit the scenario {scenario!r}: {refusal}")
    program = sampler.target.render(spec)
    if sampler.starts == "own" and spec.parameterisation != "guided":
        preparation = Cost()  # it serves neither this sampler's starts nor its coordinates
    job = Job(scenario, sampler, model, spec, program, sampling, extras or Extras(), preparation)
    settings, held = job.settings, job.settings.draws
    if sampler.has_chains and not sampler.thins_itself:  # some engines hold warm-up's draws too
        held = max(settings.warmup, settings.draws) * settings.thin
    if (values := settings.chains * held * job.values_per_draw) > MOST_VALUES:
        raise InputError(
            f"{job.label} would hold {values:,} numbers, and the limit is {MOST_VALUES:,}; "
            "ask for fewer chains or iterations"
        )
    return job


@lru_cache(maxsize=2)  # each backend of a scenario asks for both steps, and pays for them
def _prepared(step: Callable[[Spec], Spec], model: Spec) -> tuple[Spec, Cost]:
    began = Cost.so_far()
    return step(model), Cost.so_far() - began


def _refusal(sampler: Sampler, spec: Spec) -> str:
    if needs_chains(spec) and not sampler.has_chains:
        return (
            "a threshold, or a parameter that the data may not update, needs chains. Use one of"
            f" {', '.join(name for name, each in BACKENDS.items() if each.has_chains)}"
        )
    if sampler.most_unknowns and (size := Space(spec).size) > sampler.most_unknowns:
        return (
            f"the model has {size} unknowns, and beyond {sampler.most_unknowns} this backend"
            f" would not finish in hours. Use {', '.join(DEFAULT_BACKENDS)}"
        )
    return sampler.refusal(spec) if sampler.refusal else ""
