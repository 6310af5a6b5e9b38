"""Stan's draws, as a table with a column for each entry, such as B[1] and B[2]."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from zoo.render.program import Program
from zoo.spec.statements import Array

STATISTICS = {
    "lp": "lp__",
    "acceptance_rate": "accept_stat__",
    "step_size": "stepsize__",
    "tree_depth": "treedepth__",
    "n_steps": "n_leapfrog__",
    "diverging": "divergent__",
    "energy": "energy__",
}


@dataclass(frozen=True)
class DrawTable:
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
        return self.pick(program.outputs), self.pick(program.log_likelihoods)

    def stats(self) -> dict[str, Array]:
        stats = {name: each[..., 0] for name, each in self.pick(STATISTICS).items()}
        return stats | {"diverging": stats["diverging"].astype(bool)}
