"""A program that a user wrote, as the two functions that `zoo audit` needs of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from zoo.spec.statements import Array


@dataclass(frozen=True)
class UserProgram:
    """A user's program with its data. Points are its own unconstrained ones, as (point, size).

    Attributes
    ----------
    unknowns
        How many coordinates each of its parameters has, in the order of a point's.
    log_density
        What its sampler would see, Jacobians included. It is not finite where there is none.
    values
        Every quantity that it names, as (point, entry) in row-major order, at points that have a
        density.
    complaint
        What its library says of points that have no density.
    """

    unknowns: Mapping[str, int]
    log_density: Callable[[Array], Array]
    values: Callable[[Array], dict[str, Array]]
    complaint: Callable[[Array], str] = lambda points: ""

    @property
    def size(self) -> int:
        return sum(self.unknowns.values())
