"""A PyTensor graph as a JAX function, with little rewriting.

XLA simplifies for itself, and JAX needs PyTensor's rewrites only to turn sizes into constants.
That happens here as the graph is traced. PyMC's `get_jaxified_graph` makes all of them: on the
albacore model its build takes 3.3 times as long, and its gradient 1.5 times.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import graph_inputs
from pytensor.scalar.math import Erfcx
from pytensor.tensor.basic import AllocEmpty
from pytensor.tensor.shape import Shape, Shape_i

from zoo.samplers import jax_setup

Value: TypeAlias = jax.Array | np.ndarray
Function = Callable[..., Sequence[jax.Array]]


def as_function(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> Function:
    """The outputs as a JAX function of the inputs. Other shared variables keep today's values."""
    _load_conversions()
    shared = [each for each in graph_inputs(outputs) if isinstance(each, SharedVariable)]
    fixed = {each: each.type.make_constant(each.get_value()) for each in shared}
    graph = FunctionGraph(inputs, graph_replace(outputs, fixed) if fixed else outputs, clone=True)
    MergeOptimizer().rewrite(graph)
    return lambda *arguments: _traced(graph, arguments)


@cache
def _load_conversions() -> None:
    """Teach JAX the operations of PyTensor and PyMC. These imports change JAX's settings."""
    import pymc.sampling.jax  # noqa: F401
    from pytensor.link.jax.dispatch import jax_funcify

    def erfcx(x: jax.Array) -> jax.Array:
        """A truncated normal needs it, and PyTensor's own conversion needs TensorFlow."""
        return 2 * jnp.exp(x**2 + jax.scipy.special.log_ndtr(-(2**0.5) * x))

    jax_funcify.register(Erfcx)(lambda op, **_: erfcx)
    jax_setup.configure()


def _traced(graph: FunctionGraph, arguments: Sequence[jax.Array]) -> list[jax.Array]:
    known: dict[Variable, Value] = dict(zip(graph.inputs, arguments, strict=True))

    def value(variable: Variable) -> Value:
        return variable.data if isinstance(variable, Constant) else known[variable]

    for node in graph.toposort():
        results = _results(node, [value(each) for each in node.inputs])
        known.update(zip(node.outputs, results, strict=True))
    return [jnp.asarray(value(each)) for each in graph.outputs]


def _results(node: Apply, given: list[Value]) -> Sequence[Value]:
    """A node's outputs: in NumPy where they do not depend on the arguments, and else in JAX."""
    from pytensor.link.jax.dispatch import jax_funcify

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
