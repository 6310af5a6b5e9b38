"""How far to centre each hierarchical parameter: by what the data say of each of its entries."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from zoo.fitting.guides.rough import MOST_SHAPED, peak
from zoo.fitting.starts.modes import in_batches, shape_at, widths
from zoo.fitting.starts.points import with_zero_latents
from zoo.spec.distributions import normal
from zoo.spec.evaluate import value_of
from zoo.spec.expr import fill, names_in
from zoo.spec.space import Space
from zoo.spec.statements import Array, Centring, Parameter, Spec
from zoo.transform import parameterise
from zoo.transform.draft import Draft
from zoo.transform.hierarchical import centre_and_spread, is_logged

Evidence = Mapping[str, tuple[Array, Array] | None]  # the precision and the pull, by parameter
ROUNDS = 2
MOST_CLIMBED = 1000  # unknowns


def hierarchical(model: Spec, standardise: bool) -> list[str]:
    """The parameters whose prior has an unknown spread, and any latent ones to `standardise`."""
    return [
        each.ref.name
        for each in model.of(Parameter)
        if each.coordinate is None and (found := centre_and_spread(each))
        if found[1].unknown or (standardise and each.latent and each.prior != normal(0, 1))
    ]


def with_centrings(model: Spec, evidence: Evidence) -> Spec:
    """The model with a hint for each parameter that is named. With None, it is non-centred."""
    out = Draft(model)
    for each in model.statements:
        if isinstance(each, Parameter) and (name := each.ref.name) in evidence:
            hint, axes = Centring(), each.ref.axes
            if found := evidence[name]:
                J, k = found
                hint = Centring(out.data(f"{name}_J", J, axes), out.data(f"{name}_k", k, axes))
            each = replace(each, coordinate=hint)
        out.statements.append(each)
    return replace(model, statements=tuple(out.statements))


def weighed(model: Spec, names: list[str], rng: np.random.Generator) -> Evidence:
    """Hints for these parameters, which already have one, from the curvature at the mode."""
    # Those that are latent must be climbed over too.
    model = replace(
        model,
        statements=tuple(
            replace(each, latent=False)
            if isinstance(each, Parameter) and each.ref.name in names
            else each
            for each in model.statements
        ),
    )
    hints: Evidence = {}
    for _ in range(ROUNDS):
        space = Space(parameterise(model, "guided"))
        if (~space.latent).sum() > MOST_CLIMBED:
            break
        top, sds = peak(model, space, rng)
        hints = {name: _weighed(model, space, name, top, sds) for name in names}
        model = with_centrings(model, hints)
    return hints


def _weighed(model: Spec, space: Space, name: str, top: Array, sds: Array) -> tuple[Array, Array]:
    """From the marginal precision of its entries, with what its prior rests on held."""
    free = [each for each in model.of(Parameter) if not each.latent]
    parameter = next(each for each in free if each.ref.name == name)
    found = centre_and_spread(parameter)
    assert found is not None
    held = _parameters_under(model, parameter)
    own = np.repeat([each is parameter for each in free], [each.size for each in free])
    moving = np.repeat([each.ref.name not in held for each in free], [each.size for each in free])
    if moving.sum() > MOST_SHAPED:
        moving = own

    def whole(points: Array) -> Array:
        found = np.broadcast_to(top, (*points.shape[:-1], len(top))).copy()
        found[..., moving] = points
        return with_zero_latents(space, found)

    density = in_batches(lambda points: space.log_density(whole(points)))
    widest = np.maximum(sds, 2 * own)[moving]
    if moving.sum() > MOST_SHAPED:
        precision = widths(density, top[moving], widest) ** -2
    else:
        covariance = shape_at(density, top[moving], widest).covariance
        precision = np.diag(np.linalg.inv(covariance[np.ix_(own[moving], own[moving])]))

    values = space.values(whole(np.array([top[moving], top[moving] + 1e-6 * own[moving]])))
    here, moved = np.log(values[name]) if is_logged(parameter) else values[name]
    centre, spread = (
        np.atleast_2d(value_of(fill(part, parameter.ref.axes), values))[0] for part in found
    )
    J = np.maximum(precision / ((moved - here) / 1e-6) ** 2 - spread**-2, 0)
    # At the mode, the data's slope cancels the prior's.
    return J, J * here + (here - centre) / spread**2


def _parameters_under(model: Spec, parameter: Parameter) -> set[str]:
    """The names that a parameter's prior rests on."""
    found = names_in(*parameter.exprs)
    for each in reversed(model.statements):
        if found.intersection(each.defines) and not isinstance(each, Parameter):
            found |= names_in(*each.exprs)
    return found
