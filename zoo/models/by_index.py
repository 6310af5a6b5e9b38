"""Priors for single indices, written as "q[survey]"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.spec import Axis, Expr, Model
from zoo.spec.distributions import FAMILIES, Distribution
from zoo.spec.expr import Const
from zoo.spec.model import Prior


class ByIndex:
    """A parameter stays one vector where its entries' priors allow, and is otherwise split."""

    def __init__(self, m: Model, names: Sequence[str], axis: Axis | None) -> None:
        self._m, self.names, self.axis = m, names, axis
        self._marks: list[Expr] = []

    def own_priors(self, name: str) -> list[Prior | None]:
        """What the user has set for each entry alone."""
        return [self._m.accept_prior(f"{name}[{index}]") for index in self.names]

    def as_one(self, name: str, priors: Sequence[Prior | None]) -> Prior | None:
        """One prior for the vector that says the same as these, if there is one."""
        if all(each == priors[0] for each in priors):
            return priors[0]
        laws = [each for each in priors if isinstance(each, Distribution)]
        shapes = {(law.family, law.lower, law.upper) for law in laws}
        if len(laws) < len(priors) or len(shapes) > 1:
            return None
        family = FAMILIES[laws[0].family]
        table = np.array(
            [[arg.value for arg in law.args if isinstance(arg, Const)] for law in laws]
        )
        if laws[0].is_truncated or not family.support or family.support[0] < 0:
            return None
        args = [
            self._m.data(f"{name}_{key}", column, self.axis, f"of the prior on {name}")
            for key, column in zip(family.keys, table.T, strict=True)
        ]
        return replace(laws[0], args=tuple(args))

    def key(self, name: str, place: int) -> str:
        """Under which this entry's prior was written."""
        own = f"{name}[{self.names[place]}]"
        return name if self._m.given_prior(own) is None else own

    def stacked(self, entries: Sequence[Expr]) -> Expr:
        if self.axis is None:
            return entries[0]
        self._marks = self._marks or [
            self._m.data(f"is_index{n}", row, self.axis, f"1 for index {n}")
            for n, row in enumerate(np.eye(len(entries)), 1)
        ]
        first, *rest = (mark * entry for mark, entry in zip(self._marks, entries, strict=True))
        return sum(rest, first)
