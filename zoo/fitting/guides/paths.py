"""The paths about which processes are linearised, as regressions on the parameters.

With its latent coordinates at 0, the guided form takes one step of Gauss-Newton from the path. So
the most probable states, for any parameters, come from feeding it its own result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.fitting.guides.rough import near_the_rest, regressors, rough_draws, term_of
from zoo.spec.axes import names_of, shape_of
from zoo.spec.error import SpecError
from zoo.spec.evaluate import Values, value_of
from zoo.spec.expr import ONE, Expr, Ref, fill
from zoo.spec.functions import exp, mean
from zoo.spec.simulate import simulate
from zoo.spec.space import Space
from zoo.spec.statements import Array, DerivedGuide, Process, Spec, Statement
from zoo.transform import parameterise
from zoo.transform.draft import Draft

DRAWS, ROUNDS, STEPS, DAMPING = 120, 3, 8, 0.7
MOST_TERMS = 16
RIDGE = 0.01  # on standardised terms, for each draw
SETTLED = 0.1  # a path that moves by this share of its states' spread needs no more rounds


@dataclass(frozen=True)
class Path:
    """A state's path: the sum of each term times its weights, or the exponential of that."""

    terms: Sequence[Expr]
    weights: Array  # (term, entry)
    logged: bool = False


def with_paths(model: Spec, paths: Mapping[str, Path]) -> Spec:
    """The model with a derived guide for each process whose states have these paths."""
    out, waiting = Draft(model), [p for p in model.of(Process) if p.state_names[0] in paths]
    guided: dict[Statement, Statement] = {}
    for each in model.statements:
        for process in waiting if each in waiting[:1] else ():  # each guide reads all the paths
            own = tuple(written(out, state, paths[state.name]) for state in process.states)
            guided[process] = replace(process, guide=DerivedGuide(paths=own))
        out.statements.append(guided.get(each, each))
    return replace(model, statements=tuple(out.statements))


def written(out: Draft, state: Ref, path: Path) -> Expr:
    """A path as an expression, after its weights as data."""
    parts = [
        out.data(f"{state.name}_path", row, state.axes) * term
        for term, row in zip(path.terms, path.weights, strict=True)
    ]
    whole = sum(parts[1:], parts[0])
    return exp(whole) if path.logged else whole


def _level_paths(model: Spec, rng: np.random.Generator) -> dict[str, Path]:
    """Paths that stay at each state's typical first value, where no stock has yet collapsed."""
    values, found = simulate(model, rng, 50), {}
    for process in (each for each in model.of(Process) if each.noise and not each.guide):
        for state, start in zip(process.states, process.starts, strict=True):
            drawn = np.atleast_2d(value_of(fill(start, state.axes), values))
            found[state.name] = Path([ONE], np.nanmedian(drawn, axis=0, keepdims=True))
    return found


def fitted_paths(model: Spec, rng: np.random.Generator) -> dict[str, Path]:
    """A path for each state with no guide. Each round draws the parameters under the last's."""
    plain = with_paths(model, paths := _level_paths(model, rng))
    stepping = parameterise(plain, "guided")
    for _ in range(ROUNDS):
        guided = with_paths(model, paths)
        space = Space(parameterise(guided, "guided"))
        points = rough_draws(guided, space, DRAWS, rng)
        before = space.values(points)
        values = _most_probable(plain, stepping, points, before)
        paths = {name: regression(model, model.refs[name], values) for name in paths}
        moved = (np.std(values[n].mean(0) - before[n].mean(0)) / np.std(values[n]) for n in paths)
        if not max(moved) > SETTLED:
            break
    return paths


def _most_probable(plain: Spec, stepping: Spec, points: Array, first: Values) -> Values:
    """The model's values with the states at their mode, for those points where it is found."""
    held = {
        state: path.name
        for each in plain.of(Process)
        if isinstance(each.guide, DerivedGuide)
        for state, path in zip(each.state_names, each.guide.paths, strict=True)
        if isinstance(path, Ref)
    }
    shapes = {state: (len(points), first[state].shape[-1]) for state in held}
    now = {held[state]: np.broadcast_to(first[state], shapes[state]) for state in held}
    for _ in range(STEPS):
        space = Space(stepping.with_data(now))
        values = space.values(points)
        now = {at: now[at] + DAMPING * (values[state] - now[at]) for state, at in held.items()}
    kept = near_the_rest(space, space.log_density(points))
    if kept.sum() < len(points) / 4:
        raise SpecError("Gauss-Newton found no path")
    return {n: each[kept] if each.ndim > 1 else each for n, each in values.items()}


def _terms(model: Spec, state: Ref) -> list[Expr]:
    """A term for each parameter. The axes that the state lacks are averaged."""
    found = []
    for each in regressors(model):
        others = [axis for axis in each.ref.axes if axis.name not in names_of(state.axes)]
        found.append(mean(term_of(each), others) if others else term_of(each))
    return sorted(found, key=lambda term: -len(term.axes))[:MOST_TERMS]


def regression(model: Spec, state: Ref, values: Values) -> Path:
    """Entry by entry, and on the log scale if the state is positive and that fits much better."""
    drawn, terms = np.atleast_2d(values[state.name]), _terms(model, state)
    if not terms:
        return Path([ONE], drawn[:1])
    shape = (len(drawn), int(np.prod(shape_of(state.axes))))
    columns = [np.broadcast_to(value_of(fill(t, state.axes), values), shape) for t in terms]
    design = np.stack(columns, axis=-1).swapaxes(0, 1)  # (entry, draw, term)
    middle, spread = design.mean(axis=1, keepdims=True), design.std(axis=1, keepdims=True) + 1e-9
    scaled = (design - middle) / spread
    normal = scaled.mT @ scaled + RIDGE * len(drawn) * np.eye(len(terms))

    def fitted(target: Array) -> tuple[Array, Array]:
        level = target.mean(axis=0)
        slopes = np.linalg.solve(normal, scaled.mT @ (target - level).T[..., None]).mT / spread
        weights = np.vstack([level - (slopes * middle).sum(axis=(1, 2)), slopes[:, 0].T])
        return weights, weights[0] + (design * slopes).sum(axis=-1).T

    weights, straight = fitted(drawn)
    if (drawn > 0).all():
        log_weights, logs = fitted(np.log(drawn))
        if np.std(np.exp(logs) - drawn) < np.std(straight - drawn):
            return Path([ONE, *terms], log_weights, logged=True)
    return Path([ONE, *terms], weights)
