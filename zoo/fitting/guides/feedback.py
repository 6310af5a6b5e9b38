"""Feedback for latent errors that drive a loop, as recruitment deviations do.

Errors that are sampled by themselves add up, through a step that is not linear, and precise data
then confine them to a thin, curved sheet. So each is sampled as its distance from its regression on
the states that it meets, in the Gaussian approximation. It then makes up for those before it.
"""

import math
from dataclasses import replace

import numpy as np

from zoo.fitting.guides.newton import DIFFERENCE, Modes
from zoo.fitting.guides.paths import regression, written
from zoo.spec.axes import names_of, shape_of, without
from zoo.spec.evaluate import Values, join, value_of
from zoo.spec.expr import ZERO, Expr, Ref, fill
from zoo.spec.functions import dot, exp, log
from zoo.spec.operations import aligned, shaped
from zoo.spec.statements import Array, Centring, Parameter, Process, Spec
from zoo.transform.draft import Draft
from zoo.transform.hierarchical import centre_and_spread, driven_loop, is_logged

RIDGE = 0.01  # of the states' mean variance, so that near copies get no large, opposed gains
LEAST_WEIGHT = 0.02  # of the data, against the prior's, so that its log exists
NEGLIGIBLE = 0.05  # of all the gains
LEAST_SHARE = 0.02  # of a state's usual size: below this, its log levels off


def driving(model: Spec) -> dict[str, Process]:
    """The loop that each latent series drives, by the series' name, where it can be fed back."""
    return {
        each.ref.name: loop
        for each in model.of(Parameter)
        if each.latent and each.prior and not each.prior.is_truncated and centre_and_spread(each)
        if (loop := driven_loop(model, each, each.ref))
    }


def with_feedback(model: Spec, modes: Modes) -> Spec:
    """The model with feedback for each such series, from the modes of its guided form."""
    out, loops = Draft(model), driving(model)
    for each in model.statements:
        if isinstance(each, Parameter) and each.ref.name in loops:
            each = replace(each, coordinate=_hint(out, model, each, loops[each.ref.name], modes))
        out.statements.append(each)
    return replace(model, statements=tuple(out.statements))


def _hint(out: Draft, model: Spec, parameter: Parameter, loop: Process, modes: Modes) -> Centring:
    """The data weigh on an error as a reading of it, which moves with the states that it meets."""
    ref, values = parameter.ref, modes.space.values(modes.points)
    error, found = log(ref) if is_logged(parameter) else ref, centre_and_spread(parameter)
    assert found is not None
    centre, spread = (value_of(fill(part, ref.axes), values) for part in found)
    states = [each for each in loop.states if set(ref.axes) <= set(each.axes)]
    signals = [log(state) if _is_positive(state, values) else state for state in states]

    def curve(target: Array) -> Expr:
        return written(out, ref, regression(model, ref, values | {ref.name: target}))

    slopes, variances = _on_states(error, signals, modes)
    precisions = np.maximum(1 / variances - spread**-2, LEAST_WEIGHT * spread**-2)
    J = exp(curve(np.log(precisions)))
    gains = np.median(slopes / (variances * precisions)[..., None], axis=0)
    feedback = _write_feedback(out, ref, states, gains, values)
    # The rest of the reading is what puts each error at its mode.
    known = values | replace(model, statements=tuple(out.statements)).data
    at, weight, fed = (value_of(each, known) for each in (error, J, feedback))
    rest = curve(at + (at - centre) / (spread**2 * weight) - fed)
    return Centring(J, J * (rest + feedback), fed_back=True)


def _on_states(error: Expr, signals: list[Expr], modes: Modes) -> tuple[Array, Array]:
    """Each error's slopes on its own signals, and the variance that is left, for each mode."""
    slopes, variances = [], []
    size = math.prod(shape_of(error.axes))
    for rows in modes.batches():
        # Each row of this root is an independent move in the Gaussian approximation.
        root = np.linalg.inv(np.linalg.cholesky(modes.precisions[rows]))
        moved = np.repeat(modes.points[rows, None], 1 + root.shape[1], axis=1)
        moved[:, 1:, modes.moving] += DIFFERENCE * root
        near, changes = modes.space.values(moved), []
        for expr in [error, *signals]:
            order = (*error.axes, *without(expr.axes, names_of(error.axes)))
            array = aligned(shaped(value_of(expr, near), expr.axes), expr.axes, order)
            array = np.broadcast_to(array, (*moved.shape[:2], *shape_of(order)))
            change = (array[:, 1:] - array[:, :1]).reshape(*root.shape[:2], size, -1)
            changes.append(change.swapaxes(1, 2) / DIFFERENCE)  # (mode, error, move, signal)
        own, met = np.split(join(*changes), [1], axis=-1)
        normal, count = met.mT @ met, met.shape[-1]
        ridge = RIDGE * np.einsum("meii->", normal) / max(normal[..., :1].size, 1) + 1e-12
        slopes.append(np.linalg.solve(normal + ridge * np.eye(count), met.mT @ own))
        variances.append(((own - met @ slopes[-1]) ** 2).sum(axis=(-2, -1)))
    return np.concatenate(slopes)[..., 0], np.concatenate(variances)


def _write_feedback(out: Draft, ref: Ref, states: list[Ref], gains: Array, values: Values) -> Expr:
    """What has these slopes, as (error, signal), on the states or on the logs of positive ones.

    Data see sums of numbers or weights, so it takes the log of a sum, and not a sum of logs.
    """
    others = [without(state.axes, names_of(ref.axes)) for state in states]
    sizes = [math.prod(shape_of(each)) for each in others]
    positive = np.repeat([_is_positive(state, values) for state in states], sizes).astype(bool)

    def weighted(name: str, weights: Array, relative: bool) -> Expr:
        found = fill(ZERO, ref.axes)
        parts = np.split(weights, np.cumsum(sizes), axis=1)
        for state, own, part in zip(states, others, parts, strict=False):
            if part.any():
                usual = shaped(np.median(np.atleast_2d(values[state.name]), axis=0), state.axes)
                usual = aligned(usual, state.axes, (*ref.axes, *own)).reshape(part.shape)
                part = part / usual if relative else part
                weight = out.data(f"{state.name}_{name}", part, (*ref.axes, *own))
                found += dot(weight, state, own) if own else weight * state
        return found

    feedback = weighted("gain", gains * ~positive, relative=False)
    for sign in (-1, 1):
        part = np.maximum(sign * gains, 0) * positive
        if (whole := part.sum(axis=1, keepdims=True)).sum() > NEGLIGIBLE * abs(gains).sum():
            level = weighted("share", part / (whole + 1e-12), relative=True)
            gain = out.data(f"{ref.name}_gain", sign * whole / 2, ref.axes)
            feedback += gain * log(level**2 + LEAST_SHARE**2)
    return feedback


def _is_positive(state: Ref, values: Values) -> bool:
    return bool((values[state.name] > 0).all())
