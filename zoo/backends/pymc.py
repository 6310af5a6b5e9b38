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
from zoo.backends.in_place import InPlace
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

    Every argument and result adds to the cost of a call, so one vector holds them all: a flag, the
    density, z and the numbers. A call clears the flag, and puts the gradient in place of z. Each
    thread needs a function of its own.
    """
    given = [np.zeros(2), np.zeros_like(centre), centre, root, *program.numbers.values()]
    ends = np.cumsum([each.size for each in given])
    first = np.concatenate([each.ravel() for each in given])

    def lower() -> jax.stages.Lowered:
        density = _graph(program).log_density()

        def once(vector: jax.Array) -> jax.Array:
            _, white, centre, root, *numbers = (
                vector[end - each.size : end].reshape(each.shape)
                for each, end in zip(given, ends, strict=True)
            )

            def at(white: jax.Array) -> jax.Array:
                point = centre + (root * white if root.ndim == 1 else root @ white)
                return density(point, dict(zip(program.numbers, numbers, strict=True)))

            value, slope = jax.value_and_grad(at)(white)
            return vector.at[: 2 + len(slope)].set(jnp.append(jnp.array([0, value]), slope))

        def if_flagged(vector: jax.Array) -> jax.Array:
            # XLA makes one kernel only of a loop, so this loops once.
            return jax.lax.while_loop(lambda vector: vector[0] > 0, once, vector)

        return jax.jit(if_flagged, donate_argnums=0).lower(first)

    function = executables.compiled(program, ("PyMC", "gradient", root.ndim), lower)
    memory, place = InPlace(function, first), slice(2, 2 + len(centre))

    def density_and_gradient(white: Array) -> tuple[float, Array]:
        memory.vector[0], memory.vector[place] = 1, white
        vector = memory.advance()
        return float(vector[1]), vector[place].copy()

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
