"""A likelihood of the user's own: a log density for each data point, and perhaps a simulator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from zoo.spec.discrete import Discrete
from zoo.spec.distributions import REAL, Distribution, Interval
from zoo.spec.error import SpecError
from zoo.spec.expr import Call, Const, Expr, Named, Ref, Value, call, lift, names_in, unfilled
from zoo.spec.operations import Array

Draw = Callable[[Distribution], Expr]


@dataclass(frozen=True)
class Pointwise(Distribution):
    """Its first argument is the log density. The others are what the simulator reads of the model.

    The simulator works on one entry at a time, in names that no model can take: `#1` for the
    second argument and so on, and `~0` for its first draw.
    """

    draws: tuple[Distribution, ...] = field(default=(), kw_only=True)
    outcome: Expr | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        pass

    @property
    def support(self) -> Interval:
        return REAL

    def log_density(self, value: Any, args: list[Any]) -> Any:
        return args[0] + np.zeros_like(value)

    def draw(self, args: list[Any], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        if self.outcome is None:
            raise SpecError("this likelihood cannot give new data: give pointwise() a simulator")
        known = {f"#{place}": arg for place, arg in enumerate(args)}

        def value(expr: Expr) -> Any:
            if isinstance(expr, Call):
                return expr.operation.evaluate(*map(value, expr.args))
            return known[expr.name] if isinstance(expr, Ref) else np.float64(vars(expr)["value"])

        with np.errstate(all="ignore"):
            for place, law in enumerate(self.draws):
                known[f"~{place}"] = law.draw([value(arg) for arg in law.args], shape, rng)
            return np.asarray(value(self.outcome) + np.zeros(shape))


def pointwise(log_density: Expr, simulator: Callable[[Draw], Value] | None = None) -> Distribution:
    """A likelihood of your own for `Model.observe`, which keeps WAIC and LOO.

    Args:
        log_density: The log density of each data point, with all its constants. zoo cannot check
            that it integrates to 1, and criteria compare models only if it does.
        simulator: A function that writes one new data point, for predictive checks and residuals.
            It is given `draw`, and `draw(law)` is a random value, which `where` may test.

    Example:
        >>> from zoo.spec import *
        >>> m = Model("example")
        >>> y = m.data("y", [0, 0, 7, 4], m.axis("haul", "N", [1, 2, 3, 4]))
        >>> p, rate = m.parameter("p", beta(2, 2)), m.parameter("rate", lognormal(5, 1))
        >>> present = log(p) + log_density(poisson(rate), y)
        >>> term = where(y > 0, present, logaddexp(log(1 - p), present))
        >>> m.observe(y, pointwise(term, lambda draw: draw(binomial(1, p)) * draw(poisson(rate))))
    """
    if callable(log_density) or isinstance(log_density, Distribution):
        raise SpecError("pointwise() takes an expression in the data, such as log_density(law, y)")
    args, draws = [lift(log_density)], list[Distribution]()
    if simulator is None:
        return Pointwise("pointwise", tuple(args))

    def by_entry(expr: Expr) -> Expr:
        """The expression, with an argument in place of each part that holds no draw."""
        if isinstance(expr := unfilled(expr), Const):
            return expr
        if not any(name.startswith("~") for name in names_in(expr)):
            args.append(expr)
            return Ref(f"#{len(args) - 1}", unknown=False)
        if isinstance(expr, Named):
            return by_entry(expr.value)
        if isinstance(expr, Call) and not expr.operation.elementwise:
            raise SpecError("a simulator writes one point, so it cannot work along an axis")
        return call(expr.op, *map(by_entry, expr.args)) if isinstance(expr, Call) else expr

    def draw(law: Distribution) -> Expr:
        if type(law) not in (Distribution, Discrete):
            raise SpecError("draw() takes a distribution of one number, such as normal(0, 1)")
        draws.append(type(law)(law.family, tuple(map(by_entry, law.args)), law.lower, law.upper))
        return Ref(f"~{len(draws) - 1}", unknown=False)  # no sampler meets a jump in it

    outcome = by_entry(lift(simulator(draw)))
    if not draws:
        raise SpecError("the simulator draws nothing; call draw(law) in it")
    return Pointwise("pointwise", tuple(args), draws=tuple(draws), outcome=outcome)


def can_simulate(law: Distribution) -> bool:
    """Whether new data can be drawn from it."""
    return not isinstance(law, Pointwise) or law.outcome is not None
