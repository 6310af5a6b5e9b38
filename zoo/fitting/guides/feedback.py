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
from zoo.spec.statements import Array, Feedback, Process, Spec
from zoo.transform.draft import Draft
from zoo.transform.fed_back import Errors, driven_loop, errors_of, feedback_of, with_hint

RIDGE = 0.01  # of a signal's mean variance, so that near copies get no large, opposed gains
LEAST_WEIGHT = 0.02  # of the data, against the prior's, so that its log exists
NEGLIGIBLE = 0.05  # of all the gains
LEAST_SHARE = 0.02  # of a state's usual size: below this, its log levels off


def driving(model: Spec) -> list[str]:
    """The names of the latent series that can be fed back."""
    return [each.defines[0] for each in model.statements if driven_loop(model, each)]


def with_feedback(model: Spec, modes: Modes) -> Spec:
    """The model with feedback for each such series, from the modes of its guided form."""
    out = Draft(model)
    for each in model.statements:
        if (errors := errors_of(each)) and (loop := driven_loop(model, each)):
            each = with_hint(each, _hint(out, model, errors, loop, modes))
        out.statements.append(each)
    return replace(model, statements=tuple(out.statements))


def skewed(model: Spec, skew: float) -> Spec:
    """The model with this skew in all its feedback."""
    statements = (
        with_hint(each, replace(hint, skew=skew)) if (hint := feedback_of(each)) else each
        for each in model.statements
    )
    return replace(model, statements=tuple(statements))


def _hint(out: Draft, model: Spec, errors: Errors, loop: Process, modes: Modes) -> Feedback:
    """The data weigh on an error as a reading of it, which moves with the states that it meets."""
    ref, values = errors.ref, modes.space.values(modes.points)
    error, expected = log(ref) if errors.logged else ref, fill(errors.centre, ref.axes)
    centre, spread = (value_of(fill(part, ref.axes), values) for part in (expected, errors.spread))
    states = [each for each in loop.states if set(ref.axes) <= set(each.axes)]
    signals = [log(state) if _is_positive(state, values) else state for state in states]

    def curve(target: Array) -> Expr:
        return written(out, ref, regression(model, ref, values | {ref.name: target}))

    slopes, variances = _on_states([error, expected, *signals], modes, spread**2)
    precisions = np.maximum(1 / variances - spread**-2, LEAST_WEIGHT * spread**-2)
    J = exp(curve(np.log(precisions)))
    gains = np.median(slopes / (variances * precisions)[..., None], axis=0)
    feedback = _write_feedback(out, ref, states, gains, values)
    # The rest of the reading is what puts each error at its mode.
    known = values | replace(model, statements=tuple(out.statements)).data
    at, weight, fed = (value_of(each, known) for each in (error, J, feedback))
    rest = curve(at + (at - centre) / (spread**2 * weight) - fed)
    return Feedback(J, J * (rest + feedback), curve(at))


def _on_states(exprs: list[Expr], modes: Modes, prior_variances: Array) -> tuple[Array, Array]:
    """Each error's slopes on its own signals, and the variance that is left, for each mode.

    The expressions are the errors, their prior centres, and then the signals.
    """
    slopes, variances, axes = [], [], exprs[0].axes
    size = math.prod(shape_of(axes))
    for rows in modes.batches():
        # Each row of this root is an independent move in the Gaussian approximation.
        root = np.linalg.inv(np.linalg.cholesky(modes.precisions[rows]))
        moved = np.repeat(modes.points[rows, None], 1 + root.shape[1], axis=1)
        moved[:, 1:, modes.moving] += DIFFERENCE * root
        near, changes = modes.space.values(moved), []
        for expr in exprs:
            order = (*axes, *without(expr.axes, names_of(axes)))
            array = aligned(shaped(value_of(expr, near), expr.axes), expr.axes, order)
            array = np.broadcast_to(array, (*moved.shape[:2], *shape_of(order)))
            change = (array[:, 1:] - array[:, :1]).reshape(*root.shape[:2], size, -1)
            changes.append(change.swapaxes(1, 2) / DIFFERENCE)  # (mode, error, move, signal)
        own, given = np.split(join(*changes), [1], axis=-1)
        prior = np.broadcast_to(prior_variances, (len(modes.points), size))[rows]
        left = ((own - given @ _least_squares(given, own)) ** 2).sum(axis=(-2, -1))
        variances.append(np.where(left > 0, np.minimum(left, prior), prior))  # 0 if it is fixed
        # The centre's own weight is known: it is the share of the prior's variance that is left.
        own = own - (variances[-1] / prior)[..., None, None] * given[..., :1]
        slopes.append(_least_squares(given[..., 1:], own))
    return np.concatenate(slopes)[..., 0], np.concatenate(variances)


def _least_squares(design: Array, target: Array) -> Array:
    normal = design.mT @ design
    ridge = RIDGE * np.einsum("meii->mei", normal).mean(axis=(0, 1)) + 1e-12
    return np.linalg.solve(normal + np.diag(ridge), design.mT @ target)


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
