"""The values that each reported quantity can take, whatever its priors and its estimate."""

import math

import numpy as np

from zoo.spec.distributions import REAL, Interval
from zoo.spec.simulate import simulate
from zoo.spec.space import constrain
from zoo.spec.statements import Array, Parameter, Spec

PROBES = 2000
MOST_VALUES = 10_000_000
FARTHEST = 30.0  # on the log scale


_large_models: dict[str, dict[str, Interval]] = {}


def domains(model: Spec, equations: str = "") -> dict[str, Interval]:
    """The interval that each reported quantity must lie in, by name.

    A large model gets fewer probes, once for all data with the same `equations`.
    """
    size = sum(ref.axis.size for ref in model.refs.values() if ref.axis)
    if size * PROBES <= MOST_VALUES:
        return _probed(model, PROBES)
    if not equations or equations not in _large_models:
        _large_models[equations] = _probed(model, max(MOST_VALUES // size, 20))
    return _large_models[equations]


def _probed(model: Spec, count: int) -> dict[str, Interval]:
    """The domains that `count` runs of the model show.

    A parameter's is declared. A derived quantity's is found by running the model from its priors,
    and from all over its parameters' domains: it keeps a sign, or stays a share, only if it does so
    everywhere.
    """
    rng, parameters = np.random.default_rng(0), model.pruned().of(Parameter)
    usual = simulate(model, rng, count)
    probes = {}
    for each in parameters:
        drawn = usual[each.ref.name]
        far = _anywhere(each.domain, drawn.shape, rng)
        probes[each.ref.name] = np.where(rng.random(drawn.shape) < 0.5, drawn, far)
    values = simulate(model, rng, count, probes)
    found = {name: _domain_of(np.append(usual[name], values[name])) for name in model.reported}
    return found | {each.ref.name: each.domain for each in parameters}


def _anywhere(domain: Interval, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    free = FARTHEST * rng.uniform(-1, 1, shape) ** 3
    if domain == REAL:
        return np.asarray(rng.choice([-1, 1], shape) * np.exp(free))
    return constrain(free, domain)[0]


def _domain_of(values: Array) -> Interval:
    lowest, highest = np.nanmin(values), np.nanmax(values)
    if lowest >= 0:
        return 0.0, 1.0 if highest <= 1 else math.inf
    return -math.inf, 0.0 if highest <= 0 else math.inf
