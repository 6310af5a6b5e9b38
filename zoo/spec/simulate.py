"""Run a model forwards: draw its parameters, its processes and its data."""

from collections.abc import Mapping

import numpy as np

from zoo.spec.distributions import Distribution
from zoo.spec.evaluate import Values, define, value_of
from zoo.spec.expr import Expr, Ref, walk
from zoo.spec.noise import FAT_TAIL_DEGREES, Noise
from zoo.spec.statements import Array, Observation, Parameter, Process, Spec


def draw(
    law: Distribution, values: Values, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    args = [value_of(arg, values) for arg in law.args]
    if law.family == "normal" and not law.is_truncated:
        return args[0] + args[1] * rng.standard_normal(shape)
    return np.asarray(law.quantile(rng.random(shape), args))


def simulate(
    model: Spec, rng: np.random.Generator, draws: int, given: Mapping[str, Array] | None = None
) -> Values:
    """Every named value, with parameters from their priors unless `given`.

    States in `given` that stop short of their axis are carried on from there, which is a
    projection. Priors on derived quantities take no part.
    """
    values = dict(given or {})
    with np.errstate(all="ignore"):
        for statement in model.pruned().statements:
            if isinstance(statement, Parameter):
                if statement.prior and statement.ref.name not in values:
                    shape = (draws, statement.size)
                    values[statement.ref.name] = draw(statement.prior, values, shape, rng)
            elif isinstance(statement, Process):
                _run_process(statement, values, draws, rng)
            else:
                define(statement, values)
    return values


def replicate(model: Spec, values: Values, draws: int, rng: np.random.Generator) -> Values:
    """New data for each draw, in place of each observed vector."""
    return {
        each.name: draw(each.law, values, (draws, values[each.name].shape[-1]), rng)
        for each in model.of(Observation)
    }


def _run_process(process: Process, values: Values, draws: int, rng: np.random.Generator) -> None:
    known = values[process.defines[0]].shape[-1] if process.defines[0] in values else 0
    for name in process.defines:
        path = np.zeros((draws, process.axis.size), order="F")
        path[:, :known] = values.get(name, 0.0)
        values[name] = path
    vectors = set(process.defines) | {
        node.name
        for expr in process.exprs
        for node in walk(expr)
        if isinstance(node, Ref) and node.axis == process.axis
    }

    def at(t: int) -> Values:
        return values | {name: values[name][..., t, None] for name in vectors}

    errors: list[Array] | None = None
    for t in range(max(known - 1, 0), process.axis.size):
        exprs, scope = (process.steps, at(t - 1)) if t else (process.starts, values)
        expected = [value_of(expr, scope) for expr in exprs]
        if process.noise and (t or process.initial_error):
            if t < known:
                errors = [
                    at(t)[n] - mean for n, mean in zip(process.defines, expected, strict=True)
                ]
            else:
                errors = _draw_errors(process.noise, at(t), errors, draws, rng)
            expected = [mean + error for mean, error in zip(expected, errors, strict=True)]
        if t >= known:
            for name, state in zip(process.defines, expected, strict=True):
                values[name][:, t] = state[..., 0]


def _draw_errors(
    noise: Noise, scope: Values, previous: list[Array] | None, draws: int, rng: np.random.Generator
) -> list[Array]:
    def now(expr: Expr) -> Array:
        return value_of(expr, scope)

    standard = list(rng.standard_normal((len(noise.sds), draws, 1)))
    if noise.fat_share is not None:
        fat = rng.random((draws, 1)) < now(noise.fat_share)
        standard[0] = np.where(fat, rng.standard_t(FAT_TAIL_DEGREES, (draws, 1)), standard[0])
    if noise.correlation is not None:
        rho = now(noise.correlation)
        standard[1] = rho * standard[0] + np.sqrt(1 - rho**2) * standard[1]
    if noise.autocorrelation is not None:
        if previous is None:
            return [now(noise.stationary_sd) * standard[0]]
        return [now(noise.autocorrelation) * previous[0] + now(noise.sds[0]) * standard[0]]
    return [now(sd) * each for sd, each in zip(noise.sds, standard, strict=True)]
