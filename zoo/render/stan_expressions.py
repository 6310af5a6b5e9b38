"""Stan's expressions. An array is held as vectors along its last axis, and written one by one."""

from collections.abc import Iterator

from zoo.render.indexed import REARRANGING, IndexedPrinter
from zoo.render.lowering import Loops
from zoo.render.printer import ATOM, At, Printed, free_axes
from zoo.spec.axes import without
from zoo.spec.expr import Call, Expr, Ref, walk

REDUCING = ("sum", "mean", "dot")


class StanPrinter(IndexedPrinter):
    """It writes scalars and vectors: `at` gives a position along every axis but one."""

    target = "Stan"
    functions = {  # noqa: RUF012
        "exp": "exp({0})",
        "log": "log({0})",
        "sqrt": "sqrt({0})",
        "square": "square({0})",
        "pow": "pow({0}, {1})",
        "logistic": "inv_logit({0})",
        "maximum": "fmax({0}, {1})",
        "minimum": "fmin({0}, {1})",
        "where": "({0} > {1} ? {r2} : {r3})",
        "sum": "sum({0})",
        "mean": "mean({0})",
        "dot": "dot_product({0}, {1})",
        "cumulative": "cumulative_sum({0})",
        "head": "{a0}[1:{m} - 1]",
        "tail": "{a0}[2:{m}]",
        "prepend": "append_row({0}, {1})",
        "fill": "rep_vector({0}, {n})",
        "gather": "{a0}[{i}]",
        "sum_by": "sum_by({0}, {i}, {n})",
    }

    def entry(self, ref: Ref, positions: list[str | None]) -> Printed:
        if None not in positions[:-1]:
            return super().entry(ref, [each for each in positions if each is not None])
        text, _ = super().entry(ref, [each or ":" for each in positions])
        return f"to_vector({text})", ATOM

    def operator(self, call: Call, at: At) -> str:
        left, right = (free_axes(arg, at) for arg in call.args)
        is_elementwise = right and (call.op == "div" or (call.op == "mul" and left))
        plain = super().operator(call, at)
        return f".{plain}" if is_elementwise else plain


def goes_entry_by_entry(expr: Expr, loops: Loops) -> bool:
    """Whether Stan has no vectorised form of this operation."""
    if not isinstance(expr, Call) or not without(expr.axes, loops):
        return False
    if expr.op == "gather":
        others = without(expr.args[0].axes, [axis.name for axis in expr.along])
        return len(expr.lookups) > 1 or expr.lookups[0].over in others
    return expr.op == "where"


def works_on_vectors(expr: Expr) -> bool:
    """Whether each entry of the result rests on a whole vector."""
    return isinstance(expr, Call) and not expr.operation.elementwise and expr.op not in REARRANGING


def is_one_line(expr: Expr, loops: Loops) -> bool:
    return not any(
        len(without(node.axes, loops)) > 1 or goes_entry_by_entry(node, loops)
        for node in walk(expr)
    )


def parts_with_loops(expr: Expr, is_line: bool, loops: Loops) -> Iterator[Expr]:
    """The parts of an expression that need loops of their own."""

    def search(node: Expr, by_entry: bool) -> Iterator[Expr]:
        if works_on_vectors(node) or (goes_entry_by_entry(node, loops) and not by_entry):
            yield node
        elif isinstance(node, Call):
            for arg in node.args:
                yield from search(arg, by_entry)

    if is_one_line(expr, loops):
        return
    for part in expr.args if is_line and isinstance(expr, Call) else [expr]:
        yield from search(part, is_line and goes_entry_by_entry(expr, loops))
