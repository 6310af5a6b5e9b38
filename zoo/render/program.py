"""A rendered program, with what a runner must know to feed it and read its results."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from zoo.render.page import Page
from zoo.spec.axes import shape_of
from zoo.spec.error import SpecError
from zoo.spec.space import Slot, Space
from zoo.spec.statements import Array, Data, Density, Observation, Positions, Spec

A = TypeVar("A")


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
    stand_ins: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    sites: tuple[Site, ...] = ()

    @property
    def structure(self) -> dict[str, Any]:
        """The data that are whole numbers: sizes and positions."""
        return {name: v for name, v in self.data.items() if np.asarray(v).dtype.kind == "i"}

    @property
    def numbers(self) -> dict[str, Array]:
        """The rest of the data, which can change with no new compilation."""
        arrays = {name: np.asarray(v) for name, v in self.data.items()}
        return {name: array for name, array in arrays.items() if array.dtype.kind == "f"}


class Names:
    """The spec's own names, with an underscore added where the target has reserved one."""

    def __init__(self, spec: Spec, reserved: Collection[str]) -> None:
        if not spec.parameterisation:
            raise SpecError("choose a parameterisation before rendering a program")
        self._reserved = reserved
        self._taken = {n for s in spec.statements for each in s.nested for n in each.defines}
        self._taken |= {axis.size_name for axis in spec.axes}
        self._taken |= {each.name for each in spec.of(Density)}

    def __call__(self, name: str) -> str:
        # No name in a spec ends with an underscore, so this cannot clash.
        return f"{name}_" if name in self._reserved else name

    def is_free(self, name: str) -> bool:
        return name not in self._taken

    def fresh(self, name: str) -> str:
        """A name for the renderer's own use."""
        fresh, count = name, 1
        while fresh in self._taken or fresh in self._reserved:
            count += 1
            fresh = f"{name}{count}"
        self._taken.add(fresh)
        return fresh


class Writer(ABC):
    """What every renderer keeps while it writes a program, and the program that it ends with."""

    reserved: Collection[str]
    first_position: int  # of a vector, in the target language

    def __init__(self, spec: Spec, page: Page) -> None:
        self.outputs, self.slots = spec.outputs, tuple(Space(spec).slots)
        self.sites = {each.name: Site(each.name, each.place, each.shape) for each in self.slots}
        spec = self.arranged(spec)
        self.names = names = Names(spec, self.reserved)
        self.spec, self.page = self.lowered(spec), page
        self.data: dict[str, Any] = {names(axis.size_name): axis.size for axis in spec.axes}
        for positions in spec.of(Positions):
            self.data[names(positions.lookup.name)] = (
                positions.values + self.first_position
            ).tolist()
        for each in spec.of(Data):
            self.data[names(each.ref.name)] = each.values.reshape(shape_of(each.ref.axes)).tolist()
        self.observed = [each.name for each in spec.of(Observation)]
        model = "".join(c if c.isalnum() or c in "-_" else " " for c in spec.name)
        self.title = f"The {model} model, in its {spec.parameterisation} form. Written by zoo."

    def arranged(self, spec: Spec) -> Spec:
        """The same model, with its processes written as suits the target."""
        return spec

    @abstractmethod
    def lowered(self, spec: Spec) -> Spec:
        """The same spec, in statements that the target can write one by one."""

    @cached_property
    def log_lik(self) -> dict[str, str]:
        """The program's name for each observed vector's pointwise log-likelihood."""
        alone = len(self.observed) == 1
        return {n: self.names.fresh("log_lik" if alone else f"log_lik_{n}") for n in self.observed}

    def program(self) -> Program:
        outputs = {name: self.names(name) for name in self.outputs}
        sites = tuple(sorted(self.sites.values(), key=lambda site: site.place.start))
        return Program(str(self.page), self.data, self.slots, outputs, self.log_lik, sites=sites)
