"""A rendered program, with what a runner must know to feed it and read its results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from zoo.spec.space import Slot, Space
from zoo.spec.statements import Array, Observation, Spec

A = TypeVar("A")
MOST_REUSED = 8  # programs that a process keeps built


@dataclass(frozen=True)
class Site:
    """A variable that a program samples, and where it lies in the unconstrained vector."""

    name: str
    place: slice
    shape: tuple[int, ...]
    order: tuple[int, ...] = ()  # of its dimensions in the program, where that is another

    def of(self, point: A) -> A:
        vector: Any = point  # NumPy's, JAX's or PyTensor's
        value = vector[self.place].reshape(self.shape) if self.shape else vector[self.place.start]
        return value.transpose(self.order) if self.order else value  # type: ignore[no-any-return]

    def flattened(self, values: Array) -> Array:
        """Its entries as the vector has them. Draws may come first."""
        lead = values.ndim - len(self.shape)
        if self.order:
            values = values.transpose(*range(lead), *(lead + np.argsort(self.order)))
        return values.reshape(*values.shape[:lead], -1)


@dataclass(frozen=True)
class Program:
    text: str
    data: Mapping[str, Any]  # ready for JSON
    slots: tuple[Slot, ...]
    outputs: Mapping[str, str]  # the spec's name of each quantity to return, and the program's
    log_likelihoods: Mapping[str, str]  # the same, for each observed vector's pointwise terms
    # Where a program samples a function of a parameter: its node, and "log" or "reciprocal".
    # With "tail", the parameter is all of that node but its first entry.
    sampled_as: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    sites: tuple[Site, ...] = ()

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return int(self.slots[-1].place.stop)

    @property
    def structure(self) -> dict[str, Any]:
        """The data that are whole numbers: sizes and positions."""
        return {name: v for name, v in self.data.items() if np.asarray(v).dtype.kind == "i"}

    @property
    def numbers(self) -> dict[str, Array]:
        """The rest of the data, which can change with no new compilation."""
        arrays = {name: np.asarray(v) for name, v in self.data.items()}
        return {name: array for name, array in arrays.items() if array.dtype.kind == "f"}


def without_text(spec: Spec) -> Program:
    """The layout of a spec's unknowns and results, for a sampler that evaluates the spec itself."""
    outputs = {name: name for name in spec.outputs}
    observed = {each.name: each.name for each in spec.of(Observation)}
    return Program("", {}, tuple(Space(spec).slots), outputs, observed)
