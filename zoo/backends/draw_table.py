"""Draws as Stan and JAGS write them: a table with a column for each entry, such as B[1]."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from zoo.render.program import Program
from zoo.spec.statements import Array


@dataclass(frozen=True)
class DrawTable:
    """Named columns of draws."""

    columns: Sequence[str]
    rows: Array  # the columns are its last dimension

    def pick(self, wanted: Mapping[str, str]) -> dict[str, Array]:
        """Each variable flat, in row-major order, though Stan writes a matrix by columns."""
        entries = defaultdict(list)
        for place, column in enumerate(self.columns):
            name, *position = re.findall(r"\w+", column)
            entries[name].append((tuple(map(int, position)), place))
        if missing := [own for own in wanted.values() if own not in entries]:
            raise RuntimeError(f"the engine did not write {', '.join(missing[:5])}")
        return {
            name: self.rows[..., [place for _, place in sorted(entries[own])]]
            for name, own in wanted.items()
        }

    def results(self, program: Program) -> tuple[dict[str, Array], dict[str, Array]]:
        """The program's outputs, and its pointwise log-likelihoods."""
        return self.pick(program.outputs), self.pick(program.log_likelihoods)
