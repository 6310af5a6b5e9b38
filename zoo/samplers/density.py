"""A program's log density, as JAX functions that a sampler can differentiate and compile."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from zoo.render.program import Program
from zoo.samplers import executables, jax_setup
from zoo.spec.statements import Array

BATCH = 250  # points or draws in one call, so that no compilation depends on the settings

Numbers = dict[str, jax.Array]  # a program's real-valued data, by name


@dataclass(frozen=True)
class Density:
    """A program as functions of one unconstrained point and of `program.numbers`.

    The data are arguments, so that code which is compiled once serves other data of the same size.

    Attributes
    ----------
    engine
        The library and the compiler, with their versions, for the report.
    log_density
        The log posterior density, with the Jacobian of the parameters' bounds.
    row
        The program's outputs, and then its pointwise log-likelihoods.
    terms
        The log density, and each statement's own term of it by name, with no Jacobian.
    libraries
        The packages, besides JAX, on whose versions the compiled code depends.
    """

    engine: str
    program: Program
    log_density: Callable[[jax.Array, Numbers], jax.Array]
    row: Callable[[jax.Array, Numbers], list[jax.Array]]
    terms: Callable[[jax.Array, Numbers], tuple[jax.Array, dict[str, jax.Array]]] | None = None
    libraries: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        jax_setup.configure()

    def with_terms(self, point: jax.Array, data: Numbers) -> tuple[jax.Array, dict[str, jax.Array]]:
        """What `terms` gives, for a sampler that cannot do without it."""
        if self.terms is None:
            raise NotImplementedError(f"{self.engine} does not give a density's separate terms")
        return self.terms(point, data)

    def compile(
        self, purpose: object, function: Callable[..., Any], *example: object, optimise: bool = True
    ) -> jax.stages.Compiled:
        """The function, compiled for arguments like the example, or read from the cache.

        `purpose` must tell it from every other function of this program.
        """
        program = self.program
        shapes = {name: each.shape for name, each in program.numbers.items()}
        names = (program.outputs, program.log_likelihoods)
        identity = (program.text, program.structure, shapes, names, purpose)
        return executables.compiled(identity, self.libraries, function, example, optimise)

    def rows(self, with_gradient: bool, batch: int) -> Callable[[Array], Array]:
        """A compiled function from `batch` points to a row for each: its density and any gradient.

        A density that is not a number becomes -inf.
        """

        def row(point: jax.Array, data: Numbers) -> jax.Array:
            if with_gradient:
                value, gradient = jax.value_and_grad(self.log_density)(point, data)
            else:
                value, gradient = self.log_density(point, data), point[:0]
            return jnp.append(jnp.where(jnp.isnan(value), -jnp.inf, value), gradient)

        def each(points: jax.Array, data: Numbers) -> jax.Array:
            return jax.lax.map(lambda point: row(point, data), points)

        data, example = self.program.numbers, np.zeros((batch, self.program.size))
        function = self.compile(("rows", with_gradient, batch), each, example, data)
        held = jax.device_put(data)
        return lambda points: np.asarray(function(points, held))

    def outputs(self, points: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """The values and the pointwise log-likelihood, each as (..., entry), at any points."""
        flat, data = points.reshape(-1, points.shape[-1]), self.program.numbers
        batches = np.resize(flat, (-(-len(flat) // BATCH), BATCH, flat.shape[1]))
        # Optimising this would take far longer than all its calls.
        batched = jax.vmap(self.row, (0, None))
        rows = self.compile("outputs", batched, batches[0], data, optimise=False)
        columns = (
            np.concatenate(parts)[: len(flat)].reshape(*points.shape[:-1], -1)
            for parts in zip(*(rows(batch, data) for batch in batches), strict=True)
        )
        values = dict(zip(self.program.outputs, columns, strict=False))
        return values, dict(zip(self.program.log_likelihoods, columns, strict=True))
