"""A user's program that JAX can trace, compiled once for batches of points."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from zoo.backends.user_program import UserProgram
from zoo.samplers import jax_setup
from zoo.spec.statements import Array

BATCH = 64
Shapes = Mapping[str, tuple[int, ...]]


def parts_of(point: Any, shapes: Shapes) -> dict[str, Any]:
    """A point, cut into arrays of these shapes."""
    parts, start = {}, 0
    for name, shape in shapes.items():
        parts[name] = point[start : (start := start + math.prod(shape))].reshape(shape)
    return parts


def traced_program(
    function: Callable[[dict[str, Any]], tuple[Any, dict[str, Any]]], shapes: Shapes
) -> UserProgram:
    """The program whose `function` takes its unconstrained parameters to its density and values."""
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    batched = jax.jit(jax.vmap(lambda point: function(parts_of(point, shapes))))
    lowered = batched.lower(np.zeros((BATCH, sum(sizes.values()))))
    compiled = lowered.compile(jax_setup.compile_options(optimise=False))

    def at(points: Array) -> Any:
        batches = np.resize(points, (-(-len(points) // BATCH), BATCH, points.shape[1]))
        return jax.tree.map(
            lambda *parts: np.concatenate(parts)[: len(points)].reshape(len(points), -1),
            *map(compiled, batches),
        )

    return UserProgram(sizes, lambda points: at(points)[0][:, 0], lambda points: at(points)[1])
