"""A PyTensor graph as a JAX function, with little rewriting.

PyTensor's rewrites take three times as long as XLA's compilation, and XLA simplifies for itself.
JAX needs them only to turn sizes into constants, which happens here as the graph is traced.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from pytensor.compile.mode import JAX
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.tensor.basic import AllocEmpty
from pytensor.tensor.shape import Shape, Shape_i

Value: TypeAlias = jax.Array | np.ndarray
Function = Callable[..., Sequence[jax.Array]]


def as_function(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> Function:
    graph = FunctionGraph(inputs, outputs, clone=True)
    MergeOptimizer().rewrite(graph)

    def function(*arguments: jax.Array) -> Sequence[jax.Array]:
        try:
            return _traced(graph, arguments)
        except Exception:  # an operation that JAX can take only once it is rewritten
            return rewritten(graph)(*arguments)

    return function


def rewritten(graph: FunctionGraph) -> Function:
    """PyTensor's own way, but for the slowest of the rewrites that XLA has no need of."""
    graph = graph.clone()
    JAX.excluding("fusion", "scan_pushout").optimizer.rewrite(graph)
    return jax_funcify(graph)  # type: ignore[no-any-return]


def _traced(graph: FunctionGraph, arguments: Sequence[jax.Array]) -> list[jax.Array]:
    known: dict[Variable, Value] = dict(zip(graph.inputs, arguments, strict=True))

    def value(variable: Variable) -> Value:
        return variable.data if isinstance(variable, Constant) else known[variable]

    for node in graph.toposort():
        results = _results(node, [value(each) for each in node.inputs])
        known.update(zip(node.outputs, results, strict=True))
    return [jnp.asarray(value(each)) for each in graph.outputs]


def _results(node: Apply, given: list[Value]) -> Sequence[Value]:
    """In NumPy where they do not depend on the arguments, and in JAX where they do."""
    op = node.op
    if isinstance(op, Shape | Shape_i):
        given = [np.broadcast_to(0, np.shape(given[0]))]
    traced = [isinstance(each, jax.Array) for each in given]
    if not (any(traced) or isinstance(op, HasInnerGraph | AllocEmpty)):
        cells: list[list[Value | None]] = [[None] for _ in node.outputs]
        with np.errstate(all="ignore"):
            op.perform(node, given, cells)
        return [cell[0] for cell in cells]
    # Some conversions look in the graph for their constants.
    inputs = [
        variable if is_traced else variable.type.make_constant(each)
        for variable, each, is_traced in zip(node.inputs, given, traced, strict=True)
    ]
    convert = jax_funcify(op, node=Apply(op, inputs, [each.type() for each in node.outputs]))
    results = convert(*(jnp.asarray(each) if _is_real(each) else each for each in given))
    return [jnp.asarray(each) for each in (results if len(node.outputs) > 1 else [results])]


def _is_real(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "f"
