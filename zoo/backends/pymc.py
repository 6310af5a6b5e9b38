"""PyMC: its own graph of the density, compiled through JAX, and sampled by nutpie's NUTS.

nutpie is PyMC 6's default sampler. PyTensor's Numba and C code take several times as long to
build, and Numba's scans are several times slower on a long series. PyMC itself is imported only
to compile.
"""

from importlib.metadata import version
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np

from zoo.backends import executables, nutpie_chains
from zoo.backends.task import Draws, Evaluation, Gradient, Stopwatch, Task, repeating
from zoo.render.program import Program
from zoo.spec.statements import Array

if TYPE_CHECKING:
    from zoo.backends.pymc_graph import Graph

ENGINE = (
    f"PyMC {version('pymc')}, compiled by JAX {jax.__version__}, "
    f"in nutpie {version('nutpie')}'s NUTS"
)


def _graph(program: Program) -> "Graph":
    from zoo.backends.pymc_graph import load

    return load(program)


def _whitened(program: Program, centre: Array, root: Array) -> Gradient:
    """The log density and its gradient, as functions of z at the point centre + root z.

    Every argument and result adds to the cost of a call, so the numbers go in as one vector, and
    the density comes back at the end of the gradient.
    """
    given = [centre, root, *program.numbers.values()]
    ends = np.cumsum([each.size for each in given])
    vector = jax.device_put(np.concatenate([*(each.ravel() for each in given), [1.0]]))

    def lower() -> jax.stages.Lowered:
        density = _graph(program).log_density()

        def at(white: jax.Array, vector: jax.Array) -> jax.Array:
            centre, root, *numbers = (
                vector[end - each.size : end].reshape(each.shape)
                for each, end in zip(given, ends, strict=True)
            )
            point = centre + (root * white if root.ndim == 1 else root @ white)
            return density(point, dict(zip(program.numbers, numbers, strict=True)))

        def packed(white: jax.Array, vector: jax.Array) -> jax.Array:
            def once(turn: jax.Array, last: jax.Array) -> jax.Array:
                numbers = jax.lax.dynamic_slice(vector, (turn,), (len(vector) - 1,))
                value, slope = jax.value_and_grad(at)(last[:-1], numbers)
                return jnp.append(slope, value)

            # XLA makes one kernel only of a loop, so this loops once. The numbers seem to depend on
            # its turn, or their share of the work would be moved out, and handed to other threads.
            return jax.lax.fori_loop(0, vector[-1].astype(int), once, jnp.append(white, 0))

        return jax.jit(packed).lower(centre, vector)

    function = executables.compiled(program, ("PyMC", "gradient", root.ndim), lower)

    def density_and_gradient(white: Array) -> tuple[float, Array]:
        both = np.asarray(function(white, vector))
        return float(both[-1]), both[:-1]

    return density_and_gradient


def _plain(program: Program) -> Gradient:
    size = program.slots[-1].place.stop
    return _whitened(program, np.zeros(size), np.ones(size))


def _outputs(program: Program, points: Array) -> tuple[dict[str, Array], dict[str, Array]]:
    return executables.outputs(program, "PyMC", lambda: _graph(program).row(), points)


def sample(task: Task) -> Draws:
    watch, program = Stopwatch(), task.program
    _whitened(program, task.starts[0], task.metric)  # these two calls compile
    _outputs(program, task.starts)
    build_seconds = watch.lap()
    kept, resume = nutpie_chains.sample(task, lambda centre, root: _whitened(program, centre, root))
    values, log_likelihood = _outputs(program, kept.points)
    return Draws(
        ENGINE, values, log_likelihood, kept.stats, build_seconds, watch.lap(), resume=resume
    )


def evaluate(program: Program, points: Array) -> Evaluation:
    densities, gradients = zip(*map(_plain(program), points), strict=True)
    return Evaluation(ENGINE, np.array(densities), np.array(gradients), *_outputs(program, points))


def gradients(program: Program, count: int) -> Gradient:
    return repeating(_plain(program), count)
