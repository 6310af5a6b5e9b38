"""Rough fits, in a tenth of a second each, that say what another prior would have given."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from zoo.analysis.warnings.refit import Refit
from zoo.fitting.guides.choices import is_close
from zoo.fitting.starts.points import rough_posterior, with_zero_latents
from zoo.spec.distributions import Distribution
from zoo.spec.error import SpecError
from zoo.spec.evaluate import Values
from zoo.spec.space import Space
from zoo.spec.statements import Definition, Parameter, Process, Spec, needs_chains
from zoo.transform import parameterise

PROPOSALS, KEPT, LEAST_ESS = 1500, 200, 15
TRIES = 3
MOST_PARAMETERS, MOST_UNKNOWNS = 25, 300


class Refits:
    """Rough fits of one model under other priors.

    They are by importance sampling, with the states integrated out by the guided approximation.
    """

    def __init__(self, model: Spec, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng

    def with_prior(self, name: str, prior: Distribution) -> Refit | None:
        """With this prior on a parameter, which may have been fixed.

        None for errors that have no guide, for a large model, and where the weights are poor.
        """
        statements = tuple(
            Parameter(each.ref, prior, about=each.about)
            if isinstance(each, Definition) and each.ref.name == name
            else each
            for each in self._model.statements
        )
        kept = tuple(dict.fromkeys([*self._model.kept, name]))
        base = self._base
        other = base and self._fit(replace(self._model, statements=statements, kept=kept))
        return Refit(other[0] - base[0], other[1]) if base and other else None

    @cached_property
    def log_evidence(self) -> float:
        """The model's own rough log marginal likelihood. Minus infinity if there is none."""
        if self._base is None:
            return -np.inf
        states = Space(parameterise(self._model, "guided")).latent.sum()
        return float(self._base[0] + states / 2 * np.log(2 * np.pi))

    @cached_property
    def _base(self) -> tuple[float, Values] | None:
        return self._fit(self._model)

    def _fit(self, model: Spec) -> tuple[float, Values] | None:
        """The log marginal likelihood, less a constant for the states, and some draws."""
        if not _is_guided(model) or needs_chains(model):
            return None
        space = Space(parameterise(model, "guided"))
        if not 0 < (~space.latent).sum() <= MOST_PARAMETERS or space.size > MOST_UNKNOWNS:
            return None
        for _ in range(TRIES):
            try:
                proposal = rough_posterior(model, space.spec, self._rng)
            except (SpecError, np.linalg.LinAlgError):
                continue
            points = proposal.draw(PROPOSALS, self._rng)
            whole = with_zero_latents(space, points)
            log_weights = space.log_density(whole) - proposal.log_density(points)
            if np.isfinite(log_weights.max()) and (softmax(log_weights) ** 2).sum() < 1 / LEAST_ESS:
                rows = self._rng.choice(PROPOSALS, KEPT, p=softmax(log_weights))
                return float(logsumexp(log_weights) - np.log(PROPOSALS)), space.values(whole[rows])
        return None


def _is_guided(model: Spec) -> bool:
    """Whether the guided form can integrate out all of the model's errors.

    Errors outside a process are left at 0, which is fair only where a process takes them up.
    """
    if (close := is_close(model)) is not None:
        return close
    processes = model.of(Process)
    if not all(each.is_plain and (each.guide or not each.noise) for each in processes):
        return False
    has_errors = any(each.latent for each in model.of(Parameter))
    return not has_errors or any(each.noise for each in processes)
