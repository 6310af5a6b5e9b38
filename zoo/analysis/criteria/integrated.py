"""Each observation's likelihood with its own time's latent state integrated out.

Given the parameters and all other states, the state at time t enters only a few terms of the
density. An observation's integrated likelihood is the integral of those terms over that state,
divided by the same integral without the observation (Vehtari et al. 2016; Li et al. 2016).
Both are done by quadrature. Which terms a state enters is found by
moving it, so this holds for several states too, and for latent parameters. Only one entry is
integrated out for each observation. LOO's target is the same whichever that is.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from zoo.spec.axes import Axis, shape_of
from zoo.spec.distributions import REAL
from zoo.spec.evaluate import Values, evaluate, join, log_terms, value_of
from zoo.spec.expr import Ref, names_in
from zoo.spec.simulate import has_centred_form
from zoo.spec.statements import Array, Density, Let, Observation, Parameter, Process, Spec
from zoo.transform import parameterise

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
SIDE_POINTS, REACH = 12, 8  # of the trapezium rule: on each side, and out to so many sds
PROBES = 5
SDS_TO_UNIT = 5  # of an entry's draws: its differences and its widest rule are in this unit
MOST_ENTRIES = 1500  # of several series together


def integrated_log_likelihood(model: Spec, values: Values) -> Array | None:
    """The integrated log-likelihood as (draw, point). None where `why_none` gives a reason."""
    if why_none(model):
        return None
    terms = _Terms(model, values)
    path, bends = terms.path, terms.bends()
    touches = bends > 0  # (entry, term)
    result = terms(path)[:, terms.observed].copy()
    # An observation that reads no state stays as it is. One that reads several times of one state
    # has its first integrated out, and otherwise the entry on which it weighs most.
    moved = np.flatnonzero(touches[:, terms.observed].any(axis=0))
    shares = bends / np.maximum(bends.sum(axis=1, keepdims=True), 1e-300)
    entry_of = (shares if len(terms.latent) > 1 else touches)[:, terms.observed].argmax(axis=0)
    for entries in _separate(touches, np.unique(entry_of[moved])):
        waiting = [[point for point in moved if entry_of[point] == each] for each in entries]
        whole = _integrals(terms, entries, touches[entries])
        for layer in range(max(map(len, waiting))):
            rows = [row for row, points in enumerate(waiting) if len(points) > layer]
            points = [waiting[row][layer] for row in rows]
            without = touches[entries[rows]].copy()
            without[np.arange(len(rows)), terms.observed[points]] = False
            result[:, points] = whole[:, rows] - _integrals(terms, entries[rows], without)
    return result


def why_none(model: Spec) -> str:
    """Why a model with latent errors has no integrated likelihood. Empty if it has one."""
    latent = _latent(model)
    moving = {each.name for each in latent}
    looped = set[str]()
    for each in model.needed_by():
        read = names_in(*each.exprs)
        if isinstance(each, Process) and not each.noise and read & (moving | looped):
            looped.update(each.defines)
        elif isinstance(each, Let):
            moving.update(each.defines if read & moving else ())
            looped.update(each.defines if read & looped else ())
        elif isinstance(each, Observation) and read & looped:
            return "each error passes through a recursion to all later observations"
    if not latent:
        return "the latent errors have bounds"
    if not has_centred_form(model):
        return "a process error has an sd of 0"
    if any(each.sketch for each in model.of(Process)) or _is_large(latent):
        return "it would take too long with so many latent states"
    return ""


def _is_large(latent: list[Ref]) -> bool:
    is_one_series = len(latent) == 1 and len(latent[0].axes) == 1
    return not is_one_series and sum(math.prod(shape_of(x.axes)) for x in latent) > MOST_ENTRIES


def _latent(model: Spec) -> list[Ref]:
    """The states of the noisy processes or, with none, the latent parameters."""
    noisy = [each for each in model.of(Process) if each.noise and not each.sketch]
    errors = [each.ref for each in model.of(Parameter) if each.latent and each.bounds == REAL]
    return [state for each in noisy for state in each.states] or errors


class _Terms:
    """The terms of the centred density, as a function of all latent entries laid end to end."""

    def __init__(self, model: Spec, values: Values) -> None:
        spec, self.latent = parameterise(model, "centred"), _latent(model)
        self._names = names = [each.name for each in self.latent]
        self.path = join(*(values[name] for name in names))
        self._ends = np.cumsum([values[name].shape[-1] for name in names])
        spread = self.path.std(axis=0)
        self.units = np.where(spread > 0, SDS_TO_UNIT * spread, 1)
        self._later = [p for p in spec.of(Parameter) if p.latent and p.origin is not None]
        needed = [s for s in spec.needed_by() if not (isinstance(s, Let) and s.ref.name in names)]
        self._spec = replace(spec, statements=tuple(needed))
        self._given = {p.ref.name: values[p.ref.name] for p in model.of(Parameter)}
        random = {*names, *(name for each in spec.of(Let) for name in each.defines)}
        laws = [p for p in spec.of(Parameter) if p.prior and random & names_in(p.ref, *p.exprs)]
        self._densities: list[Density | Parameter] = [*spec.of(Density), *laws]
        sizes = [term.shape[-1] for term in self._each(self.path[:1], slice(1))]
        is_observed = [isinstance(each, Observation) for each in self._densities]
        self.observed = np.flatnonzero(np.repeat(is_observed, sizes))
        is_normal = [
            not isinstance(s, Observation) or s.law.family == "normal" for s in self._densities
        ]
        self.not_normal = ~np.repeat(is_normal, sizes)
        fixed = [p for p in model.of(Process) if p.noise and not (p.initial_error or p.sketch)]
        firsts = {state.name: (state, each.axis) for each in fixed for state in each.states}
        self._is_random = np.concatenate(
            [
                _after_first(*firsts[n]) if n in firsts else np.ones(values[n].shape[-1])
                for n in names
            ]
        )

    def _each(self, path: Array, draws: slice) -> list[Array]:
        given = {name: each[draws] for name, each in self._given.items()}
        given |= dict(zip(self._names, np.split(path, self._ends, axis=-1), strict=False))
        given |= {
            p.ref.name: value_of(p.origin, given) for p in self._later if p.origin is not None
        }
        values = evaluate(self._spec, given)
        return [log_terms(each, values) for each in self._densities]

    def __call__(self, path: Array, draws: slice = slice(None)) -> Array:
        return np.nan_to_num(join(*self._each(path, draws)), nan=-1e100, neginf=-1e100)

    def bends(self) -> Array:
        """How much each term curves with each entry, at a few draws. It is above 0 if it moves."""
        moves, found = np.diag(1e-3 * self.units * self._is_random), []
        for draw in np.linspace(0, len(self.path) - 1, PROBES, dtype=int):
            one = slice(draw, draw + 1)
            here = self(self.path[one], one)
            up, down = (self(self.path[one] + each, one) - here for each in (moves, -moves))
            found.append((abs(up) > 1e-10) * (abs(up + down) + 1e-20))
        return np.asarray(np.mean(found, axis=0))


def _after_first(state: Ref, time: Axis) -> Array:
    """For each entry of a state, whether its time is not the first."""
    return np.asarray(np.indices(shape_of(state.axes))[state.axes.index(time)].ravel() > 0)


def _separate(touches: Array, entries: Array) -> list[Array]:
    """Sets of these entries that share no term, and so can be integrated over in one pass."""
    sets: list[list[int]] = []
    for entry in entries.tolist():
        home = next((each for each in sets if not touches[each][:, touches[entry]].any()), None)
        if home is None:
            sets.append(home := [])
        home.append(entry)
    return [np.array(each) for each in sets]


def _integrals(terms: _Terms, entries: Array, included: Array) -> Array:
    """The log of the integral, over each of these entries, of the terms included for it."""
    selector = included.T.astype(float)

    def moved_by(offset: Array | float) -> Array:
        moved = terms.path.copy()
        moved[:, entries] += offset * terms.units[entries]
        return terms(moved)

    below, here, above = (moved_by(offset) for offset in (-0.01, 0.0, 0.01))
    bends = (2 * here - below - above) / 0.01**2
    precision = np.maximum(bends @ selector, 1.0)
    if not included[:, terms.not_normal].any():
        centre, sd = (above - below) @ selector / 0.02 / precision, precision**-0.5
        heights = [moved_by(centre + sd * node) @ selector + node**2 / 2 for node in NODES]
        return np.asarray(logsumexp(heights + np.log(WEIGHTS)[:, None, None], axis=0) + np.log(sd))
    # Heavy tails would throw Newton's step far off. So this is the trapezium rule, with its points
    # close about the draw, and ever further apart out to where the state's own law ends.
    bends[:, terms.observed] = 0
    unobserved = np.maximum(bends @ selector, 1.0)
    sd = np.maximum(precision, unobserved) ** -0.5
    gap = np.arcsinh(REACH * unobserved**-0.5 / sd) / SIDE_POINTS
    places = [count * gap for count in range(-SIDE_POINTS, SIDE_POINTS + 1)]
    heights = [moved_by(sd * np.sinh(at)) @ selector + np.log(np.cosh(at)) for at in places]
    return np.asarray(logsumexp(heights, axis=0) + np.log(sd * gap))
