"""`SpecError`, and its messages where Python or NumPy would take an expression for a number."""

import sys
from contextvars import ContextVar
from typing import Any, NoReturn


class SpecError(ValueError):
    """The error for a model that is not well formed, or that a target cannot express.

    Example:
        >>> from zoo.spec import *
        >>> normal(0, -1)
        Traceback (most recent call last):
        zoo.spec.error.SpecError: normal: sd must be above 0, not -1
    """


# The operator that NumPy was given, where one of its own numbers stands on the left.
REFLECTED = {
    "add": "__radd__",
    "subtract": "__rsub__",
    "multiply": "__rmul__",
    "divide": "__rtruediv__",
    "power": "__rpow__",
    "greater": "__lt__",
    "greater_equal": "__le__",
    "less": "__gt__",
    "less_equal": "__ge__",
    "equal": "__eq__",
    "not_equal": "__ne__",
}
INSTEAD = {
    **{name: f"{name}(x)" for name in ("exp", "log", "sqrt")},
    **dict.fromkeys(["maximum", "fmax"], "maximum(a, b)"),
    **dict.fromkeys(["minimum", "fmin"], "minimum(a, b)"),
    **dict.fromkeys(["absolute", "fabs"], "maximum(x, -x)"),
    **dict.fromkeys(["mean", "average"], "mean(x, axis)"),
    **dict.fromkeys(["dot", "matmul"], "dot(a, b, axis)"),
    "log1p": "log(1 + x)",
    "log10": "log(x) / log(10)",
    "expm1": "exp(x) - 1",
    "gammaln": "lgamma(x)",
    "logaddexp": "logaddexp(a, b)",
    "expit": "logistic(x)",
    "clip": "minimum(maximum(x, lower), upper)",
    "where": "where(data > 0, a, b)",
    "sum": "total(x, axis)",
    "cumsum": "cumulative(x, axis)",
    "roll": "shift(x, axis, start)",
}


def not_numpy(name: str) -> SpecError:
    advice = f"write {INSTEAD[name]}" if name in INSTEAD else "use + - * / ** and functions"
    return SpecError(f"NumPy's {name}() cannot take an expression; {advice} from zoo.spec")


# The two sides of each == or != on which the model being written has branched.
BRANCHES: ContextVar[list[tuple[Any, object]]] = ContextVar("branches")


class Unequal:
    """What == and != give for an expression and anything else.

    They compare how expressions are written, and not their values. As a plain bool, this would
    make recruits * (age == 0) vanish without a word.
    """

    __array_ufunc__ = None

    def __init__(self, truth: bool, sides: tuple[Any, object]) -> None:
        self._truth, self._sides = truth, sides

    def __bool__(self) -> bool:
        is_ours = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0] == "zoo"
        if not is_ours and (branches := BRANCHES.get(None)) is not None:
            branches.append(self._sides)
        return self._truth

    def __repr__(self) -> str:
        return repr(self._truth)

    def refuse(self, *others: object) -> NoReturn:
        raise SpecError(
            "== cannot compare expressions' values, nor can !=. Compare data with <, <=, > or >=, "
            "as in (a >= 3) * (a <= 3), or bring the 0s and 1s in with data()"
        )

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = refuse
    __truediv__ = __rtruediv__ = __neg__ = __invert__ = __and__ = __or__ = refuse
