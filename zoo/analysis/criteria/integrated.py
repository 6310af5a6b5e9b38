"""Each observation's likelihood with its own time's latent state integrated out.

Given the parameters and all other states, the state at time t enters only a few terms of the
density. An observation's integrated likelihood is the integral of those terms over that state,
divided by the same integral without the observation (Vehtari et al. 2016; Li et al. 2016).
Both are done by adaptive Gauss-Hermite quadrature. Which terms a state enters is found by
moving it, so this holds for any spec with one latent state at each time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from zoo.spec.evaluate import Values, evaluate, join, log_terms, value_of
from zoo.spec.statements import Array, Density, Let, Observation, Parameter, Process, Spec
from zoo.transform import parameterise

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
PROBES = 5


def integrated_log_likelihood(model: Spec, values: Values) -> Array | None:
    """The integrated log-likelihood as (draw, point). None unless each time has one state."""
    latent = [each for each in model.of(Process) if each.noise and not each.sketch]
    if len(latent) != 1 or [state.axis for state in latent[0].states] != [latent[0].axis]:
        return None
    terms = _Terms(model, latent[0], values)
    path = values[latent[0].defines[0]]
    touches = terms.touched_by(path)  # (time, term)
    result = terms(path)[:, terms.observed].copy()
    # Of several states, an observation has its first integrated out. With none, it stays as it is.
    moved = np.flatnonzero(touches[:, terms.observed].any(axis=0))
    time_of = touches[:, terms.observed].argmax(axis=0)
    for times in _separate(touches):
        waiting = [[point for point in moved if time_of[point] == t] for t in times]
        if not any(waiting):
            continue
        whole = _integrals(terms, path, times, touches[times])
        for layer in range(max(map(len, waiting))):
            rows = [row for row, points in enumerate(waiting) if len(points) > layer]
            points = [waiting[row][layer] for row in rows]
            without = touches[times[rows]].copy()
            without[np.arange(len(rows)), terms.observed[points]] = False
            result[:, points] = whole[:, rows] - _integrals(terms, path, times[rows], without)
    return result


class _Terms:
    """Every term of the centred density but the parameters' priors, as a function of the path."""

    def __init__(self, model: Spec, process: Process, values: Values) -> None:
        spec = parameterise(model, "centred")
        self._state, self._random = process.defines[0], process.initial_error
        self._later = [p for p in spec.of(Parameter) if p.latent and p.origin is not None]
        needed = [
            s for s in spec.needed_by() if not (isinstance(s, Let) and s.ref.name == self._state)
        ]
        self._spec = replace(spec, statements=tuple(needed))
        self._given = {p.ref.name: values[p.ref.name] for p in model.of(Parameter)}
        self._densities = spec.of(Density)
        sizes = [term.shape[-1] for term in self._each(values[self._state][:1], slice(1))]
        is_observed = [isinstance(each, Observation) for each in self._densities]
        self.observed = np.flatnonzero(np.repeat(is_observed, sizes))

    def _each(self, path: Array, draws: slice) -> list[Array]:
        given = {name: each[draws] for name, each in self._given.items()} | {self._state: path}
        given |= {
            p.ref.name: value_of(p.origin, given) for p in self._later if p.origin is not None
        }
        values = evaluate(self._spec, given)
        return [log_terms(each, values) for each in self._densities]

    def __call__(self, path: Array, draws: slice = slice(None)) -> Array:
        return np.nan_to_num(join(*self._each(path, draws)), nan=-1e100, neginf=-1e100)

    def touched_by(self, path: Array) -> Array:
        moves = 1e-3 * np.eye(path.shape[-1])
        moves[0, 0] *= self._random
        probes = [slice(n, n + 1) for n in np.linspace(0, len(path) - 1, PROBES, dtype=int)]
        changes = [self(path[one] + moves, one) - self(path[one], one) for one in probes]
        return np.asarray((np.abs(changes) > 1e-10).any(axis=0))


def _separate(touches: Array) -> list[Array]:
    """Sets of times that share no term, and so can be integrated over in one pass."""
    sets: list[list[int]] = []
    for time in np.flatnonzero(touches.any(axis=1)).tolist():
        home = next((each for each in sets if not touches[each][:, touches[time]].any()), None)
        if home is None:
            sets.append(home := [])
        home.append(time)
    return [np.array(each) for each in sets]


def _integrals(
    terms: Callable[[Array], Array], path: Array, times: Array, included: Array
) -> Array:
    """The log of the integral, over each of these times' state, of the terms included for it."""
    selector = included.T.astype(float)

    def log_integrand(offset: Array | float) -> Array:
        moved = path.copy()
        moved[:, times] += offset
        return np.asarray(terms(moved) @ selector)

    below, here, above = (log_integrand(offset) for offset in (-0.01, 0.0, 0.01))
    precision = np.maximum((2 * here - below - above) / 0.01**2, 1.0)
    centre, sd = (above - below) / 0.02 / precision, precision**-0.5
    at_nodes = np.array([log_integrand(centre + sd * node) + node**2 / 2 for node in NODES])
    return np.asarray(logsumexp(at_nodes + np.log(WEIGHTS)[:, None, None], axis=0) + np.log(sd))
