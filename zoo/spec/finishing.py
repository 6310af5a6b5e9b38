"""What is settled only once all of a model's statements have been written."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from zoo.spec.error import SpecError
from zoo.spec.evaluate import evaluate, value_of
from zoo.spec.expr import Expr, described, names_in
from zoo.spec.statements import Parameter, Process, Spec, Statement


def check_branches(spec: Spec, branches: Sequence[tuple[Expr, object]]) -> None:
    """`if x == 0` was false as the model was written. That is a fault only where x is 0."""
    known = [(x, n) for x, n in branches if not x.unknown and isinstance(n, Real | np.ndarray)]
    values = evaluate(spec.constants(), {}) if known else {}
    for x, number in known:
        is_at_hand = names_in(x) <= values.keys()  # and not a step's own
        if not is_at_hand or np.isin(value_of(x, values), np.asarray(number)).any():
            raise SpecError(
                f"`if` cannot tell whether {described(x)} is {number}, since an expression has no "
                "numbers in it yet. Test the numbers before data(), or given_prior() for a fixed "
                f"parameter, or write where((x >= {number}) * (x <= {number}), a, b)"
            )


def with_hints_in_order(statements: Sequence[Statement]) -> list[Statement]:
    """What a parameter's hint reads comes before that parameter, wherever it was written."""
    sources = {name: each for each in statements for part in each.nested for name in part.defines}
    placed: dict[Statement, None] = {}

    def place(statement: Statement, waiting: tuple[Statement, ...]) -> None:
        if statement in waiting:
            name = next(s.ref.name for s in waiting[::-1] if isinstance(s, Parameter) and s.hinted)
            raise SpecError(f"the hint for {name} rests on {name} itself, or on a hint that does")
        if statement not in placed:
            own = {name for part in statement.nested for name in part.defines}
            read = (names_in(*statement.exprs) - own) | statement.hinted
            for name in sorted(read & sources.keys()):
                place(sources[name], (*waiting, statement))
            placed[statement] = None

    for statement in statements:
        place(statement, ())
    return list(placed)


def without_idle_noise(statements: Sequence[Statement]) -> list[Statement]:
    """Noise whose sds are all fixed at 0 is none. A guide needs every sd to be above 0."""
    sketched = [each.noise for each in statements if isinstance(each, Process) and each.sketch]

    def settled(each: Statement) -> Statement:
        if not isinstance(each, Process) or each.noise is None or each.noise in sketched:
            return each
        fixed = [sd for sd in each.noise.sds if not sd.unknown]
        if not fixed:
            return each
        values = evaluate(Spec("", tuple(statements), {}, ()).constants(), {})
        sds = [value_of(sd, values) for sd in fixed]
        if len(sds) == len(each.noise.sds) and not any(sd.any() for sd in sds):
            return replace(each, noise=None, initial_error=False, guide=None)
        # With no initial error, nothing reads the first sd of a series.
        unread = int(not each.initial_error and sds[0].size > 1)
        return each if sds[0][..., unread:].all() else replace(each, guide=None)

    return [settled(each) for each in statements]
