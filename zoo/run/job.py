"""One fit, described so fully that a worker needs nothing else."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from zoo import files
from zoo.analysis.projection import Future
from zoo.analysis.variables import DEFAULT_LEVEL
from zoo.backends import BACKENDS, Backend
from zoo.backends.task import DENSE_METRIC_LIMIT, Settings
from zoo.errors import InputError
from zoo.initialise.ridge import with_fitted_ridges
from zoo.render import RENDERERS
from zoo.render.program import Program
from zoo.spec.conditions import Threshold
from zoo.spec.statements import Spec

MOST_VALUES = 200_000_000  # saved by one fit: 1.6 GB
PAST_THRESHOLD = {"target_accept": 0.95, "draws": 500}  # NUTS makes several for each one kept
LARGE_MODEL_TARGET = 0.95  # a large model is costly to run again, so it starts with a smaller step


@dataclass(frozen=True)
class Extras:
    """What is wanted beside the draws: relatives of the model, and the level of intervals."""

    futures: list[Future] = field(default_factory=list)  # one for each level of catch
    unfished: Spec | None = None
    ahead: Spec | None = None  # one year longer, for a hindcast
    catches: dict[int, float] = field(default_factory=dict)  # by year, from before the model's too
    interval: float = DEFAULT_LEVEL


@dataclass(frozen=True)
class Job:
    scenario: str
    backend: Backend
    model: Spec
    spec: Spec  # the model in the sampler's coordinates
    program: Program
    sampling: dict[str, Any]  # only what the user has set
    extras: Extras = field(default_factory=Extras)

    @property
    def label(self) -> str:
        return f"{self.scenario} / {self.backend.name}"

    @property
    def settings(self) -> Settings:
        given = {
            each.name: self.sampling[each.name]
            for each in fields(Settings)
            if each.name in self.sampling
        }
        defaults = {key: getattr(self.backend, key) for key in ("warmup", "thin", "target_accept")}
        if not self.backend.native and self.program.slots[-1].place.stop > DENSE_METRIC_LIMIT:
            defaults["target_accept"] = LARGE_MODEL_TARGET
        if self.backend.method == "hmc" and not self.backend.native and self.spec.of(Threshold):
            defaults |= PAST_THRESHOLD
        return Settings(**defaults | given)

    @property
    def values_per_draw(self) -> int:
        refs = self.spec.refs
        names = [*self.program.outputs, *self.program.log_likelihoods]
        projected = sum(4 * len(future.catch) for future in self.extras.futures)
        return projected + sum(axis.size if (axis := refs[name].axis) else 1 for name in names)

    def seed(self, *purpose: object) -> int:
        """Depends on the user's seed, the scenario and the purpose, and not on where it runs."""
        return seed_for(self.settings.seed, self.scenario, *purpose)

    def rng(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(self.seed(*purpose))


def seed_for(*identity: object) -> int:
    return int(files.digest(*identity)[:8], 16)


def make_job(
    scenario: str,
    model: Spec,
    form: str,
    name: str,
    sampling: dict[str, Any],
    extras: Extras | None = None,
) -> Job:
    """Raises InputError where the backend cannot run this model."""
    backend = BACKENDS[name]
    if backend.method != "optimum":  # which ignores the priors that a ridge rests on
        model = with_fitted_ridges(model)
    spec = backend.parameterised(model, form)
    if refusal := backend.refusal(spec):
        raise InputError(f"{name} cannot fit the scenario {scenario!r}: {refusal}")
    # A backend with no language of its own has no use for the text, but it tells models apart.
    program = RENDERERS[backend.target or "stan"](spec)
    job = Job(scenario, backend, model, spec, program, sampling, extras or Extras())
    settings, held = job.settings, job.settings.draws
    if backend.method == "hmc":  # some engines hold warm-up's draws, or thin only afterwards
        held = max(settings.warmup, settings.draws) * settings.thin
    if (values := settings.chains * held * job.values_per_draw) > MOST_VALUES:
        raise InputError(
            f"{job.label} would hold {values:,} numbers, and the limit is {MOST_VALUES:,}; "
            "ask for fewer chains or iterations"
        )
    return job
