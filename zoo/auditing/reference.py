"""zoo's side of an audit: the centred model, its statements, and draws from its posterior."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.errors import InputError
from zoo.fitting.fit import run_fit
from zoo.fitting.job import make_job
from zoo.fitting.starts.points import from_natural
from zoo.spec.error import SpecError
from zoo.spec.evaluate import Values, log_terms
from zoo.spec.space import Space
from zoo.spec.statements import Array, Density, Observation, Parameter, Spec
from zoo.transform import parameterise

Term = Parameter | Density


def title_of(statement: Term) -> str:
    """A statement in words: the prior of K, the process, the index."""
    if isinstance(statement, Parameter):
        return f"the {'law' if statement.latent else 'prior'} of {statement.ref.name}"
    if statement.role == "process":
        return "the process"
    if isinstance(statement, Observation) and statement.about.startswith("the "):
        return statement.about
    return f"the {statement.role} term {statement.name}"


class Points:
    """Unconstrained points of the centred model, with its values and terms there."""

    def __init__(self, space: Space, free: Array) -> None:
        self.space, self.free = space, free
        self.values: Values = space.values(free)
        self._terms: dict[Term, Array] = {}

    def __getitem__(self, name: str) -> Array:
        """A quantity, as (point, entry)."""
        return np.broadcast_to(self.values[name], (len(self.free), self.values[name].shape[-1]))

    def terms(self, statement: Term) -> Array:
        """A statement's log density, as (point, entry)."""
        if statement not in self._terms:
            found = log_terms(statement, self.values)
            self._terms[statement] = np.broadcast_to(found, (len(self.free), found.shape[-1]))
        return self._terms[statement]


@dataclass(frozen=True)
class Reference:
    """A model and its posterior draws, in a random order. `faults` are those of their fit."""

    model: Spec
    draws: Points
    faults: list[str]

    @property
    def space(self) -> Space:
        return self.draws.space

    def at(self, free: Array) -> Points:
        return Points(self.space, free)

    @cached_property
    def names(self) -> list[str]:
        """The quantities that a fit returns, which a program may share. Parameters come first."""
        random, refs = self.space.spec.random, self.space.spec.refs
        named = [*self.model.reported, *self.model.kept, *(s.name for s in self.space.slots)]
        return [name for name in dict.fromkeys(named) if name in random and name in refs]

    @cached_property
    def inner_names(self) -> list[str]:
        """Those that a program would share only by chance: unreported, and not needed to match."""
        parameters = [slot.name for slot in self.space.slots if not slot.latent]
        known = [name for name in self.names if name in (*self.model.reported, *parameters)]
        if not known:
            return []
        moved = self.at(
            self.draws.free[0] + 1e-5 * np.eye(self.space.size + 1, self.space.size, -1)
        )
        values = np.hstack([moved[name] for name in known])
        slopes = np.nan_to_num((values[1:] - values[0]) / (np.abs(values[0]) + 1e-12))
        is_determined = np.linalg.matrix_rank(slopes, tol=1e-9) == self.space.size
        return [name for name in self.names if name not in known and is_determined]

    @cached_property
    def statements(self) -> list[Term]:
        """Those that add to the density."""
        return [
            each
            for each in self.space.spec.statements
            if isinstance(each, Density) or (isinstance(each, Parameter) and each.prior)
        ]

    def labels(self, name: str) -> list[str]:
        """The label of each entry of a quantity, such as its year."""
        axis = self.space.spec.refs[name].axis
        return [str(each) for each in axis.labels[-axis.size :]] if axis else [""]

    def is_series(self, name: str) -> bool:
        return any(axis.whole.years for axis in self.space.spec.refs[name].axes)


def fit_reference(scenario: str, model: Spec, form: str, sampling: dict[str, Any]) -> Reference:
    """Fit a model with the first of the default backends that can say it."""
    refusals = []
    for backend in DEFAULT_BACKENDS:
        try:
            job = make_job(scenario, model, form, BACKENDS[backend], sampling)
        except SpecError as error:
            refusals.append(str(error))
            continue
        fit, draws = run_fit(job)
        centred = parameterise(model, "centred")
        values = {name: each.reshape(-1, each.shape[-1]) for name, each in draws.values.items()}
        free = from_natural(centred, values)
        free = job.rng("audit").permutation(free[np.isfinite(free).all(axis=1)])
        return Reference(model, Points(Space(centred), free), list(fit.diagnosis.faults))
    raise InputError(f"{model.name}: {refusals[0]}")
