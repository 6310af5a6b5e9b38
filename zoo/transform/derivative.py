"""The slope of a step with respect to its state, for the guide."""

from zoo.spec.expr import ONE, ZERO, Expr, Ref, unfilled
from zoo.spec.tangent import derivative


def _seen_through(result: Expr, a: Expr, b: Expr, da: Expr, db: Expr) -> Expr:
    return da + db if ZERO in (unfilled(da), unfilled(db)) else (da + db) / 2


def slope(expr: Expr, state: Ref) -> Expr:
    """The derivative, entry by entry, except that a floor or a ceiling is seen through.

    The true slope jumps to 0 at a floor. A guide must not jump, or neither could a sampler's
    path be followed across it; and a guide need not be exact.
    """
    return derivative(expr, {state.name: ONE}, dict.fromkeys(["maximum", "minimum"], _seen_through))
