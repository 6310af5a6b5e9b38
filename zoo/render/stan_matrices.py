"""Copies of arrays as Stan's matrices, so that a `dot` is one product and not a loop of many."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from zoo.spec.axes import Axis
from zoo.spec.expr import Call, Expr, Ref
from zoo.spec.statements import Definition, Let, Scan, Spec, Statement

LEAST_ENTRIES = 20  # of a matrix: a smaller one is not worth its lines


@dataclass(frozen=True, eq=False)
class AsMatrix(Let):
    """Its columns run along the value's last axis."""

    rows: Axis = field(kw_only=True)


def with_matrices(spec: Spec, fresh: Callable[[str], str]) -> Spec:
    """Of a lowered spec. A `dot` that it changes has the matrix as its first argument."""
    whole = {each.ref.name for each in spec.of(Definition)}
    copies: dict[tuple[str, Axis], AsMatrix] = {}

    def product(node: Expr, loops: set[Axis]) -> Expr:
        if not (isinstance(node, Call) and node.op == "dot"):
            return node
        for array, vector in (node.args, node.args[::-1]):
            if (
                isinstance(array, Ref)
                and array.name in whole
                and (rows := _rows(node, array, vector, loops))
            ):
                if (array.name, rows) not in copies:
                    ref = replace(array, name=fresh(f"{array.name}_matrix"))
                    copies[array.name, rows] = AsMatrix(ref, array, rows=rows)
                return replace(node, args=(copies[array.name, rows].ref, vector))
        return node

    def changed(each: Statement, loops: set[Axis]) -> Statement:
        if isinstance(each, Scan):
            return replace(each, body=tuple(changed(s, loops | {each.axis}) for s in each.body))
        return replace(each, value=product(each.value, loops)) if isinstance(each, Let) else each

    statements: list[Statement] = []
    for each in [changed(each, set()) for each in spec.statements]:
        own = [copy for (name, _), copy in copies.items() if name in each.defines]
        statements += [each, *(replace(copy, aside=each.aside) for copy in own)]
    return replace(spec, statements=tuple(statements))


def _rows(dot: Call, array: Ref, vector: Expr, loops: set[Axis]) -> Axis | None:
    """The matrix must join the vector's last axis, which is summed, to the result's last."""
    if not (dot.axes and vector.axes):
        return None
    summed, kept, columns = vector.axes[-1], dot.axes[-1], array.axes[-1]
    fits = summed in dot.along and kept not in vector.axes and columns in (summed, kept)
    if not fits or {summed, kept} & loops or summed.size * kept.size < LEAST_ENTRIES:
        return None
    return kept if columns == summed else summed
