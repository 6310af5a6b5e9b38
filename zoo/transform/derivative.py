"""The slope of a step with respect to its state, for the guide."""

from zoo.spec.expr import ELEMENTWISE, ONE, ZERO, Call, Expr, Named, Ref, SpecError, names_in
from zoo.spec.functions import log


def slope(expr: Expr, state: Ref) -> Expr:
    """The derivative, entry by entry, except that a floor is seen through.

    The true slope jumps to 0 at a floor. A guide must not jump, or neither could a sampler's
    path be followed across it; and a guide need not be exact.
    """
    if state.name not in names_in(expr):
        return ZERO
    if expr == state:
        return ONE
    inner = expr
    while isinstance(inner, Named):
        inner = inner.value
    if not isinstance(inner, Call):
        return slope(inner, state)
    if inner.op not in ELEMENTWISE:
        raise SpecError(f"a step may use {state.name} only at the time that it steps from")
    a, da = inner.args[0], slope(inner.args[0], state)
    b, db = inner.args[-1], slope(inner.args[-1], state)
    match inner.op:
        case "add":
            return da + db
        case "sub":
            return da - db
        case "neg":
            return -da
        case "mul":
            return da * b + a * db
        case "div":
            return (da - expr * db) / b
        case "square":
            return 2 * a * da
        case "pow":
            return expr * (b * (da / a) + log(a) * db)
        case "exp":
            return expr * da
        case "log":
            return da / a
        case "sqrt":
            return da / (2 * expr)
        case "logistic":
            return expr * (1 - expr) * da
        case "maximum":
            return da + db if ZERO in (da, db) else (da + db) / 2
    raise SpecError(f"no derivative is known for {inner.op}")
