"""What is raced: the scenarios of a comparison, or the shipped suite."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from zoo import places
from zoo.backends.records import Sampler
from zoo.comparison.building import build_models
from zoo.config.comparison import Comparison, Request, read_comparison, read_outline
from zoo.config.data import DATA_KEYS
from zoo.data.dataset import Dataset
from zoo.errors import InputError, unknown
from zoo.spec.fingerprint import digest
from zoo.spec.statements import Spec
from zoo.transform import parameterise

SUITE = "suite"
# The suite and its parts, each as its comparison files in suite/, from easy to hard.
PARTS = {
    "quick": ("simulated",),
    "production": ("simulated", "albacore", "swordfish"),
    "large": ("age-structured", "mhi"),
    SUITE: ("simulated", "albacore", "swordfish", "age-structured", "mhi"),
}


@dataclass(frozen=True)
class Problem:
    """A posterior, and the samplers that are to race on it."""

    name: str
    model: Spec
    function: Callable[..., Any]  # which wrote the model
    data: Dataset
    form: str  # the scenario's own parameterisation
    samplers: Sequence[Sampler]
    sampling: dict[str, Any]

    @cached_property
    def tie(self) -> str:
        """A checksum of the model and data, the same on any machine and for any guide."""
        model = parameterise(self.model, "centred")
        return digest([model.statements, list(model.reported)], portable=True)[:32]


def read_problems(request: Request) -> tuple[str, list[Problem]]:
    """The race's name and problems. With no comparison, model or data, they are the suite's."""
    keys = ("model", "priors", "stock_priors", *DATA_KEYS)
    own = [key for key in keys if _is_set(getattr(request, key))]
    part = SUITE if request.source is None and not own else request.source
    if not (isinstance(part, str) and part in PARTS):
        comparison = read_comparison(request)
        return comparison.name, _problems_of(comparison)
    if own:
        raise InputError(f"{part}: the suite has its own models and data, and takes no {own[0]}")
    # Outlines open no data, so nothing is downloaded for a problem that is left out.
    outlines = [read_outline(replace(request, source=_file(name))) for name in PARTS[part]]
    known = [recipe.name for outline in outlines for recipe in outline.recipes]
    for name in (name for name in request.scenarios or () if name not in known):
        raise InputError(f"scenarios: {unknown('problem', name, known)}")
    problems = []
    for outline in outlines:
        if chosen := [r.name for r in outline.recipes if r.name in (request.scenarios or known)]:
            problems += _problems_of(read_comparison(replace(outline.request, scenarios=chosen)))
    return part, problems


def _is_set(value: object) -> bool:
    return value is not None and value is not False


def _file(name: str) -> Path:
    return places.shipped(SUITE) / f"{name}.toml"


def _problems_of(comparison: Comparison) -> list[Problem]:
    return [
        Problem(
            recipe.name,
            model,
            recipe.model.function,
            comparison.data,
            recipe.parameterisation,
            comparison.backends[recipe.name],
            comparison.sampling,
        )
        for recipe, _, model in build_models(comparison)
    ]
