"""A PyMC program's own graph of its density, compiled through JAX.

PyTensor's Numba and C code take several times as long to build, and Numba's scans are several
times slower on a long series. PyMC itself is imported only if the compiled code is not yet cached.
"""

from importlib.metadata import version
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from zoo.render.program import Program
from zoo.samplers.density import Density
from zoo.samplers.task import Evaluation, Gradient, repeating
from zoo.spec.statements import Array

if TYPE_CHECKING:
    from zoo.backends.pymc.graph import Graph


def density(program: Program) -> Density:
    """The program as JAX functions."""

    def graph() -> "Graph":
        from zoo.backends.pymc.graph import load

        return load(program)

    return Density(
        f"PyMC {version('pymc')}, compiled by JAX {jax.__version__}",
        program,
        lambda point, data: graph().log_density(point, data),
        lambda point, data: graph().row(point, data),
        libraries=("pymc", "pytensor"),
    )


def whitened_gradient(density: Density, centre: Array, root: Array) -> Gradient:
    """The log density and its gradient, as a function of z at the point centre + root z.

    Each argument and result adds to the cost of a call, so the constants travel as one vector, and
    so do the results.
    """
    names = list(density.program.numbers)
    parts = [centre, root, *density.program.numbers.values()]
    ends = np.cumsum([each.size for each in parts])

    def once(white: jax.Array, constants: jax.Array) -> jax.Array:
        centre, root, *numbers = (
            constants[end - each.size : end].reshape(each.shape)
            for each, end in zip(parts, ends, strict=True)
        )

        def at(white: jax.Array) -> jax.Array:
            point = centre + (root * white if root.ndim == 1 else root @ white)
            return density.log_density(point, dict(zip(names, numbers, strict=True)))

        return jnp.append(*jax.value_and_grad(at)(white))

    def as_one_kernel(white: jax.Array, constants: jax.Array) -> jax.Array:
        """XLA fuses only a loop into one kernel, so this loops once, and hides the count."""
        flagged = jnp.append(constants[-1], white)
        return jax.lax.while_loop(
            lambda state: state[0] > 0,
            lambda state: (state[0] - 1, once(state[1][1:], constants)),
            (constants[-1], flagged),
        )[1]

    constants = np.concatenate([*(each.ravel() for each in parts), [1]])
    function = density.compile(("gradient", root.ndim), as_one_kernel, centre, constants)
    held = jax.device_put(constants)

    def value_and_gradient(white: Array) -> tuple[float, Array]:
        result = np.asarray(function(white, held))
        return float(result[0]), result[1:]

    return value_and_gradient


def _gradient(program: Program) -> Gradient:
    return whitened_gradient(density(program), np.zeros(program.size), np.ones(program.size))


def evaluate(program: Program, points: Array) -> Evaluation:
    """A program's own numbers at these points, from the code that nutpie is given."""
    values, gradients = zip(*map(_gradient(program), points), strict=True)
    own = density(program)
    return Evaluation(own.engine, np.array(values), np.array(gradients), *own.outputs(points))


def gradients(program: Program, count: int) -> Gradient:
    """For timing: the gradient as nutpie calls it, `count` times over."""
    return repeating(_gradient(program), count)
