"""The guided form for a few states that move together, with J and k as a matrix and a vector.

The matrices are written out entry by entry. Each error is integrated out by itself, which
needs no inverse, and leaves a quadratic in the states' expected values. An autocorrelated error
needs one more state, with no error of its own: the value that the last step reached.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from zoo.spec.axes import without
from zoo.spec.distributions import Noise
from zoo.spec.expr import ONE, ZERO, Call, Element, Expr, Ref, fill, unfilled
from zoo.spec.functions import exp, first, head, last, log, maximum, named, sqrt, tail, total
from zoo.spec.statements import Let, Process, Scan, Statement
from zoo.transform.centred import write_process_density
from zoo.transform.draft import Draft
from zoo.transform.guided import (
    COMMENT,
    Pulls,
    linearise,
    slope,
    substituted,
    under_log,
    with_suffix,
)

MOST_STATES = 3
Vector = list[Expr]
Matrix = list[Vector]
Namer = Callable[[str, Expr], Expr]


@dataclass(frozen=True)
class _Error:
    """An independent normal error, and how far it moves each state."""

    variance: Expr
    moves: Vector


def is_coupled(process: Process, noise: Noise, pulls: Pulls) -> bool:
    """Whether a derived guide's process has a few states, and steps that can be linearised."""
    count = len(process.states) + (noise.autocorrelation is not None)
    is_known = pulls.across is not None and all(step is not None for step in pulls.steps)
    return is_known and 1 < count <= MOST_STATES


def write_coupled(out: Draft, process: Process, noise: Noise, pulls: Pulls) -> None:
    time, offset, real = process.axis, int(process.initial_error), process.states
    ws = [
        out.latent(f"{x.name}_w", process.random_axis, None, f"what {x.name} is made from")
        for x in real
    ]
    made, names = (" and ".join(each.name for each in refs) for refs in (ws, real))
    with out.aside(COMMENT.format(w=made, x=names)):
        paths = [out.let("path", path) for path in pulls.paths if path is not None]
        steps = [with_suffix(step, "_mapped") for step in pulls.steps if step is not None]
        A, b = _tangent(out, process, pulls, paths)
        J, k = _own_data(out, process, pulls, paths)
        variances = [out.let("step_var", sd**2) for sd in noise.sds]
        states, starts = list(real), list(process.starts)
        if (rho := noise.autocorrelation) is not None:
            states.append(before := out.ref(f"{real[0].name}_reached", real[0].axis))
            is_first = out.data("is_first", np.eye(time.size)[1 - offset], (time,))
            variances = [out.let("step_var", variances[0] / (1 - is_first * rho**2))]
            reached = named("reached", steps[0])
            steps, starts = [reached + rho * (real[0] - before), reached], starts * 2
            A, b = [[A[0][0] + rho, -rho], [A[0][0], ZERO]], b * 2
            J, k = [[J[0][0], ZERO], [ZERO, ZERO]], [k[0], ZERO]
        errors = [
            _Error(variance, [ONE if i == j else ZERO for j in range(len(states))])
            for i, variance in enumerate(variances)
        ]
        if (rho := noise.correlation) is not None:  # the first error moves both states
            errors[0] = _Error(
                variances[0], [ONE, out.let("follows", rho * noise.sds[1] / noise.sds[0])]
            )
            errors[1] = replace(
                errors[1], variance=out.let("step_var", variances[1] * (1 - rho**2))
            )
        J, k = _filter_backwards(out, process, J, k, A, b, errors)

        # Each error is drawn given those before it, with those after it integrated out.
        draws: list[tuple[Expr, Vector, Vector]] = []
        noisy, spreads = process.at_noisy_times, list[Expr]()
        for error, w in zip(errors[::-1], ws[::-1], strict=True):
            left, gains, pull = _given(J, k, error, out.let)
            spreads.insert(0, out.let("spread", sqrt(fill(noisy(left), w.axes))))
            shift = out.let("shift", noisy(pull) + spreads[0] * w)
            draws.insert(0, (shift, list(map(noisy, gains)), list(map(noisy, error.moves))))
            J, k = _without_error(J, k, error, out.let)

        def drawn(found: Vector, at: Callable[[Expr], Expr], name: Namer) -> Vector:
            for shift, gains, moves in draws:
                error = name("error", at(shift) - _inner(map(at, gains), found))
                found = [y + at(move) * error for y, move in zip(found, moves, strict=True)]
            return found

        body, line = _lines(out)
        expected = [line("expected", out.element(step, 0, time)) for step in steps]
        following = drawn(expected, partial(out.element, offset=offset, along=time), line)
        starts = drawn(starts, partial(first, along=time), out.let) if offset else starts
        loop = Scan(tuple(states), tuple(starts), tuple(following), time, about=process.about)
        out.loop(replace(loop, body=tuple(body)))
        for x, w, spread in zip(real, ws, spreads, strict=True):
            about = f"Jacobian of the change from {w.name} to {x.name}"
            out.density(f"{x.name}_jacobian", total(log(spread)), None, "jacobian", about)
    write_process_density(out, process, noise, [process.at_noisy_times(x) for x in real])


def _tangent(out: Draft, process: Process, pulls: Pulls, paths: Vector) -> tuple[Matrix, Vector]:
    """Write A and b, for each step, such that the next states are about A x + b."""
    time, rough = process.axis, dict(zip(process.state_names, paths, strict=True))
    A, b = [], []
    for i, step in enumerate(pulls.steps):
        assert step is not None
        own, intercept = linearise(out, process, i, step, paths)
        A.append([own] * len(paths))
        level = under_log(step)
        for j in (j for j in range(len(paths)) if j != i):
            rate = substituted(slope(step if level is None else level, process.states[j]), rough)
            rate = head(out.let("rate", rate, suffix="_on_path"), time)
            A[i][j] = out.let("slope", rate if level is None else rate / exp(tail(paths[i], time)))
            intercept -= A[i][j] * head(paths[j], time)
        b.append(out.let("intercept", intercept))
    return A, b


def _own_data(out: Draft, process: Process, pulls: Pulls, paths: Vector) -> tuple[Matrix, Vector]:
    """Write J and k for each time's own data. Only a pair of states has a term across them."""
    diagonal, k = map(list, zip(*(pulls.own(x, paths) for x in process.states), strict=True))
    J = [[each if i == j else ZERO for j in range(len(k))] for i, each in enumerate(diagonal)]
    if len(k) == 2 and pulls.across and unfilled(across := pulls.across(paths)) != ZERO:
        product = named("both", diagonal[0] * diagonal[1])  # which bounds it, or J has no root
        J[0][1] = J[1][0] = out.let(
            "own_J", across * product / maximum(product, across**2 + 1e-100)
        )
        k = [out.let("own_k", k[i] + J[0][1] * paths[1 - i]) for i in range(2)]
    return J, k


def _given(J: Matrix, k: Vector, error: _Error, name: Namer) -> tuple[Expr, Vector, Expr]:
    """An error's variance, gains and pull: at expected states y, its mean is pull - gains'y."""
    along = [name("J_along", _inner(row, error.moves)) for row in J]
    left = name("left", error.variance / (1 + error.variance * _inner(along, error.moves)))
    return left, [name("gain", left * each) for each in along], left * _inner(k, error.moves)


def _without_error(J: Matrix, k: Vector, error: _Error, name: Namer) -> tuple[Matrix, Vector]:
    """The quadratic in the states as they are before an error, which is integrated out."""
    gains, places = _given(J, k, error, name)[1], range(len(k))
    along, pull = [_inner(row, error.moves) for row in J], _inner(k, error.moves)
    pairs = combinations_with_replacement(places, 2)
    found = {(m, n): name("J_less", J[m][n] - gains[m] * along[n]) for m, n in pairs}
    return _symmetric(found), [name("k_less", k[m] - gains[m] * pull) for m in places]


def _lines(out: Draft) -> tuple[list[Statement], Namer]:
    """The body of a loop, and a function that gives a value its own line there."""
    body: list[Statement] = []

    def line(name: str, value: Expr) -> Expr:
        if not isinstance(core := unfilled(value), Call):
            return value
        body.append(Let(ref := Ref.to(out.ref(name, None).name, core), core))
        return fill(ref, value.axes)

    return body, line


def _inner(one: Iterable[Expr], other: Iterable[Expr]) -> Expr:
    return sum((p * q for p, q in zip(one, other, strict=True)), ZERO)


def _symmetric(upper: Mapping[tuple[int, int], Expr]) -> Matrix:
    places = range(1 + max(n for _, n in upper))
    return [[upper[min(m, n), max(m, n)] for n in places] for m in places]


def _filter_backwards(
    out: Draft,
    process: Process,
    own_J: Matrix,
    own_k: Vector,
    A: Matrix,
    b: Vector,
    errors: list[_Error],
) -> tuple[Matrix, Vector]:
    """Write J and k for present and later data together."""
    time, like, places = process.axis, process.states[0], range(len(own_k))
    now = partial(out.element, along=time)
    upper = {pair: out.ref("J", like.axis) for pair in combinations_with_replacement(places, 2)}
    pulls: list[Ref] = [out.ref("k", like.axis) for _ in places]
    J = _symmetric({pair: Element(each, 1, time.name) for pair, each in upper.items()})
    k: Vector = [Element(each, 1, time.name) for each in pulls]
    body, line = _lines(out)
    for error in errors:
        following = _Error(now(error.variance, 1), [now(each, 1) for each in error.moves])
        J, k = _without_error(J, k, following, line)
    A, b = [list(map(now, row)) for row in A], list(map(now, b))

    columns = list(zip(*A, strict=True))
    k = [line("k_met", k[i] - _inner(J[i], b)) for i in places]
    JA = [[line("JA", _inner(row, column)) for row in J] for column in columns]
    steps = [now(own_J[m][n]) + _inner(columns[m], JA[n]) for m, n in upper]
    steps += [now(own_k[m]) + _inner(columns[m], k) for m in places]
    starts = (
        last(fill(each, like.axes), time) for each in [*(own_J[m][n] for m, n in upper), *own_k]
    )
    others = without(like.axes, [time.name])
    steps = [fill(each, others) for each in steps]
    about = "with all later data: they weigh on the states x as exp(k'x - x'Jx / 2)"
    states = (*upper.values(), *pulls)
    out.loop(Scan(states, tuple(starts), tuple(steps), time, True, body=tuple(body), about=about))
    return _symmetric(upper), list(pulls)
