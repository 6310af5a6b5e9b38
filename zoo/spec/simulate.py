"""Run a model forwards: draw its parameters, its processes and its data."""

from collections.abc import Mapping

import numpy as np

from zoo.spec.axes import shape_of
from zoo.spec.distributions import Distribution, Multinomial, Noise, fat_tailed_normal
from zoo.spec.evaluate import Scope, Values, arguments, define, stacked, value_of
from zoo.spec.expr import Expr, Ref
from zoo.spec.likelihood import can_simulate
from zoo.spec.operations import flat
from zoo.spec.statements import Array, Observation, Parameter, Process, Spec


def simulate(
    model: Spec, rng: np.random.Generator, draws: int, given: Mapping[str, Array] | None = None
) -> Values:
    """Every named value, with parameters from their priors unless `given`.

    States and latent errors in `given` that stop short in time are carried on from there, which
    is a projection. A state's entries that are NaN are run anew. Priors on derived quantities take
    no part.
    """
    values = dict(given or {})
    with np.errstate(all="ignore"):
        for statement in model.pruned().statements:
            if isinstance(statement, Parameter):
                _draw_parameter(statement, values, draws, rng)
                continue
            if isinstance(statement, Process) and (
                statement.noise or statement.defines[0] in values
            ):
                _run_process(statement, values, draws, rng)
            define(statement, values)
    return values


def has_centred_form(model: Spec) -> bool:
    """Whether the states have a density, which an error's sd of 0 at some times takes away."""
    noisy = [(each, each.noise) for each in model.of(Process) if each.noise and not each.sketch]
    sds = [each.at_noisy_times(sd) for each, noise in noisy for sd in noise.sds]
    values = simulate(model, np.random.default_rng(0), 8)
    return not any((np.atleast_2d(value_of(sd, values)) == 0).all(axis=0).any() for sd in sds)


def replicate(model: Spec, values: Values, draws: int, rng: np.random.Generator) -> Values:
    """New data for each draw, in place of each observed array that has a simulator."""
    observed = (each for each in model.of(Observation) if can_simulate(each.law))
    return {each.name: _draw(each.law, each.value, values, draws, rng) for each in observed}


def _draw(
    law: Distribution, ref: Ref, values: Values, draws: int, rng: np.random.Generator
) -> Array:
    shape = (draws, ref.axis.size if ref.axis else 1)
    args = arguments(law, ref.axes, values)
    if isinstance(law, Multinomial):
        return law.redrawn(np.broadcast_to(values[ref.name], shape), args[0], ref.axes, rng)
    return np.asarray(law.draw(args, shape, rng))


def _draw_parameter(
    parameter: Parameter, values: Values, draws: int, rng: np.random.Generator
) -> None:
    ref, known = parameter.ref, values.get(parameter.ref.name)
    is_short = known is not None and parameter.latent and known.shape[-1] < parameter.size
    if parameter.prior and (known is None or is_short):
        values[ref.name] = drawn = _draw(parameter.prior, ref, values, draws, rng)
        if known is not None:
            time = next((axis for axis in ref.axes if axis.years), ref.axes[0])
            past = _so_far(known, ref, time.name)
            drawn.reshape(draws, *shape_of(ref.axes))[
                tuple(map(slice, (draws, *past.shape[1:])))
            ] = past


def _so_far(known: Array, ref: Ref, time: str) -> Array:
    """As (draw, *axes), with as many times as it has."""
    sizes = [-1 if axis.name == time else axis.size for axis in ref.axes]
    return known.reshape(int(np.prod(known.shape[:-1])), *sizes)


def _run_process(process: Process, values: Values, draws: int, rng: np.random.Generator) -> None:
    time, noise, scope = process.axis, process.noise, Scope(values)
    histories = []
    for state in (each for each in process.states if each.name in values):
        past, place = _so_far(values[state.name], state, time.name), state.axes.index(time) + 1
        histories.append(np.split(past, past.shape[place], place))
    path = [list(states) for states in zip(*histories, strict=True)]
    whole = [not any(np.isnan(each).any() for each in states) for states in path]
    known = whole.index(False) if False in whole else len(path)
    path, partly = path[:known], path
    errors: list[Array] | None = None
    for t in range(max(known - 1, 0), time.size):
        states = scope.step(process, t - 1, path[t - 1]) if t else scope.starts(process)
        if noise and (t or process.initial_error):
            if t < known:
                errors = [state - mean for state, mean in zip(path[t], states, strict=True)]
            else:
                errors = _draw_errors(process, noise, scope, t, errors, draws, rng)
            states = [mean + error for mean, error in zip(states, errors, strict=True)]
        if known <= t < len(partly):
            kept = [np.where(np.isnan(a), b, a) for a, b in zip(partly[t], states, strict=True)]
            if errors:
                errors = [e + k - new for e, k, new in zip(errors, kept, states, strict=True)]
            states = kept
        if t >= known:
            path.append(states)
    for place, state in enumerate(process.states):
        series = flat(stacked([states[place] for states in path], state, time), state.axes)
        values[state.name] = np.broadcast_to(series, (draws, series.shape[-1]))


def _draw_errors(
    process: Process,
    noise: Noise,
    scope: Scope,
    t: int,
    previous: list[Array] | None,
    draws: int,
    rng: np.random.Generator,
) -> list[Array]:
    axes = process.states[0].axes
    shape = (draws, *(1 if axis == process.axis else axis.size for axis in axes))

    def now(expr: Expr) -> Array:
        scope.now = {process.axis.name: t}
        return scope.over(expr, axes)

    if noise.fat_share is not None:
        law = fat_tailed_normal(0, noise.sds[0], noise.fat_share)
        return [law.draw([now(arg) for arg in law.args], shape, rng)]
    standard = list(rng.standard_normal((len(noise.sds), *shape)))
    if noise.correlation is not None:
        rho = now(noise.correlation)
        standard[1] = rho * standard[0] + np.sqrt(1 - rho**2) * standard[1]
    if noise.autocorrelation is not None:
        if previous is None:
            return [now(noise.stationary_sd) * standard[0]]
        return [now(noise.autocorrelation) * previous[0] + now(noise.sds[0]) * standard[0]]
    return [now(sd) * each for sd, each in zip(noise.sds, standard, strict=True)]
