"""A user's own PyMC model, for `zoo audit`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm

from zoo.backends.pymc.graph import building
from zoo.backends.pymc.tracing import as_function
from zoo.backends.traced_program import Shapes, parts_of, traced_program
from zoo.backends.user_program import UserProgram
from zoo.spec.statements import Array


def from_function(build: Callable[[], Any]) -> UserProgram:
    """The program of the model that a function returns."""
    with building():
        if not isinstance(model := build(), pm.Model):
            raise TypeError(f"it must return its pymc.Model, and not {type(model).__name__}")
        if discrete := model.discrete_value_vars:
            raise ValueError(f"{discrete[0]} is discrete, and only densities can be compared")
        inputs = [model.rvs_to_values[each] for each in model.free_RVs]
        start = model.initial_point(0)
        shapes = {rv.name: start[model.rvs_to_values[rv].name].shape for rv in model.free_RVs}
        named = [*model.free_RVs, *model.deterministics]
        names = [each.name for each in named]
        outputs = [model.logp(), *model.replace_rvs_by_values(named)]
        function = as_function(inputs, outputs)

        def at(free: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
            density, *values = function(*free.values())
            return density, dict(zip(names, values, strict=True))

        try:
            return traced_program(at, shapes)
        except NotImplementedError:  # an operation that JAX lacks
            slow = model.compile_fn(
                outputs, inputs=inputs, point_fn=False, on_unused_input="ignore"
            )
            return _point_by_point(slow, shapes, names)


def _point_by_point(function: Callable[..., Any], shapes: Shapes, names: list[str]) -> UserProgram:
    def at(points: Array) -> list[Array]:
        rows = [map(np.ravel, function(*parts_of(point, shapes).values())) for point in points]
        return [np.array(column) for column in zip(*rows, strict=True)]

    return UserProgram(
        {name: int(np.prod(shape)) for name, shape in shapes.items()},
        lambda points: at(points)[0][:, 0],
        lambda points: dict(zip(names, at(points)[1:], strict=True)),
    )
