"""From a model to the same model, with coordinates for whatever its author gave none.

Every step gives a map with a known Jacobian, so none can change the posterior. One that fails, or
that fits no better than what went before, is left out.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from zoo.fitting.guides import centring, feedback, paths, whitening
from zoo.fitting.guides.choices import Choices, recorded
from zoo.fitting.guides.rough import SCORED, misfit, rough_draws
from zoo.spec.error import SpecError
from zoo.spec.expr import names_in
from zoo.spec.simulate import has_centred_form
from zoo.spec.space import Space
from zoo.spec.statements import Array, Density, DerivedGuide, Parameter, Process, Spec, needs_chains
from zoo.transform import parameterise
from zoo.transform.whitened import Whitening

FAILURES = (SpecError, np.linalg.LinAlgError)
GOOD_ENOUGH, PER_ERROR = 0.5, 0.02  # a misfit that needs no better map: in all, or for each error
NEAR = 5.0  # a misfit with which rough draws of the parameters can be trusted
GAIN = 1.5  # in misfit, for which a costlier map is taken
FEEDBACK_ROUNDS, SKEWS = 2, (0, 0.7)


def with_derived_guides(model: Spec) -> Spec:
    """The model with hints for its guided form. They depend on its data and priors alone."""
    if model.of(Choices):
        return model
    lean = replace(model, reported={}, kept=())  # so that only its density is ever worked out
    found = _derived(lean)
    return model if found is lean else replace(model, statements=found.statements)


def _derived(model: Spec) -> Spec:
    processes = model.of(Process)
    # A sketch and a block of errors are their author's own coordinates.
    in_blocks = any(each.block for each in model.of(Parameter) if each.latent)
    if any(each.sketch for each in processes) or in_blocks or needs_chains(model):
        return model
    unguided = any(each.noise and not each.guide for each in processes)
    has_errors = any(each.latent for each in model.of(Parameter))
    is_open = unguided or (has_errors and not any(each.guide for each in processes))
    if not (is_open or centring.hierarchical(model, standardise=False)):
        return model
    ordered, rng = _latent_last(model), np.random.default_rng(0)
    whitens = is_open and whitening.is_affordable(ordered)
    # Errors that drive a loop are left as written unless the data's say on them can be found.
    pooled = centring.hierarchical(ordered, whitens)
    driving = feedback.driving(ordered) if pooled else []
    pooled = [name for name in pooled if whitens or name not in driving]
    if not (unguided or whitens or pooled):
        return model
    with np.errstate(all="ignore"):
        plain = centring.with_centrings(ordered, dict.fromkeys(pooled))
        found: dict[str, paths.Path] = {}
        with suppress(*FAILURES):
            found = paths.fitted_paths(plain, rng) if unguided and has_centred_form(model) else {}
        with suppress(*FAILURES):
            if names := [name for name in pooled if name not in driving]:
                evidence = centring.weighed(paths.with_paths(plain, found), names, rng)
                plain = centring.with_centrings(plain, evidence)
        guided = paths.with_paths(plain, found)
        if not is_open:
            return recorded(guided, None)
        contest = _Contest(rng)
        contest.enter(lambda: guided)
        if found:
            contest.enter(lambda: plain)
        if whitens and contest.best:
            _improve(contest, contest.best.model, rng)
    best = contest.best
    return recorded(_with_movable_path(best.model), best.misfit) if best else model


@dataclass(frozen=True)
class _Entrant:
    model: Spec
    space: Space
    points: Array  # rough draws of the parameters
    misfit: float


class _Contest:
    """Keeps the model whose latent coordinates are nearest to standard normal."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.best: _Entrant | None = None
        self._rng = rng

    def enter(self, make: Callable[[], Spec]) -> None:
        """Try a model, unless the best is good enough already, or it cannot be made."""
        best, rng = self.best, self._rng
        if best and best.misfit <= max(GOOD_ENOUGH, PER_ERROR * best.space.latent.sum()):
            return
        with suppress(*FAILURES):
            space = Space(parameterise(model := make(), "guided"))
            points = rough_draws(model, space, SCORED, rng)
            entrant = _Entrant(model, space, points, misfit(space, points, rng))
            # A poor map gives poor draws, which may flatter it, so each also meets the other's.
            if best is None or (
                GAIN**2 * entrant.misfit * misfit(space, best.points, rng)
                < best.misfit * misfit(best.space, points, rng)
            ):
                self.best = entrant


def _improve(contest: _Contest, model: Spec, rng: np.random.Generator) -> None:
    """Enter feedback for errors that drive a loop, and then a whitening of the best so far."""

    def fed() -> Spec:
        found = model
        for _ in range(FEEDBACK_ROUNDS):
            modes = whitening.rough_modes(found, 1, rng)
            found = feedback.with_feedback(model, modes)
        spaces = {skew: Space(parameterise(feedback.skewed(found, skew))) for skew in SKEWS}
        same = {k: misfit(at, modes.points, np.random.default_rng(0)) for k, at in spaces.items()}
        return feedback.skewed(found, min(same, key=same.__getitem__))

    def whitened() -> Spec:
        best = contest.best
        assert best is not None
        rounds = 1 if best.misfit < NEAR else 2
        return whitening.whitened_by(best.model, whitening.rough_modes(best.model, rounds, rng))

    if feedback.driving(model):
        contest.enter(fed)
    contest.enter(whitened)


def _with_movable_path(model: Spec) -> Spec:
    """The model with the path of a lone series open to later fitting, as a written guide's is."""
    match [each for each in model.of(Process) if each.noise], model.of(Whitening):
        case [Process(guide=DerivedGuide(paths=(path,), feedback=None)) as lone], [] if (
            lone.is_plain
        ):
            moved = replace(lone, guide=DerivedGuide(path=path))
            statements = tuple(moved if each is lone else each for each in model.statements)
            return replace(model, statements=statements)
    return model


def _latent_last(model: Spec) -> Spec:
    """The model with its parameters first, then its latent ones, and then its noisy processes.

    A guide can then read what the author declared after the process. Densities keep their order.
    """
    stage_of: dict[str, int] = {}
    stages = []
    for each in model.statements:
        read = names_in(*each.exprs) | each.hinted
        stage = max((stage_of.get(name, 0) for name in read), default=0)
        if isinstance(each, Density) or (isinstance(each, Process) and each.noise):
            stage = 2
        elif isinstance(each, Parameter) and each.latent:
            stage = max(stage, 1)
        stage_of |= dict.fromkeys(each.defines, stage)
        stages.append(stage)
    order = sorted(range(len(stages)), key=stages.__getitem__)
    return replace(model, statements=tuple(model.statements[place] for place in order))
