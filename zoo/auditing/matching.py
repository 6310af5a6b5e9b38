"""The quantities that a program and a model both name, and the shared coordinates among them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from zoo.auditing.coordinates import Map
from zoo.auditing.reference import Reference
from zoo.auditing.renames import Formula
from zoo.backends.user_program import UserProgram
from zoo.report.wording import listed
from zoo.spec.roles import DEPLETION
from zoo.spec.statements import Array


class Unmatched(Exception):
    """The two densities cannot be compared. The message says why."""


@dataclass(frozen=True)
class Quantity:
    """One that both name. Entry i of the program's is entry `places[i]` of zoo's."""

    name: str
    formula: Formula
    places: range
    is_logged: bool
    is_short: bool  # by one entry, which is taken to be the first


class Matching:
    """The shared quantities. `entries` are the coordinates: as few as determine zoo's unknowns."""

    def __init__(
        self,
        reference: Reference,
        program: UserProgram,
        formulas: Mapping[str, Formula],
        data: Mapping[str, Array],
        example: Mapping[str, Array],
    ) -> None:
        self.reference, self.program, self._data = reference, program, data
        self.quantities: list[Quantity] = []
        self.notes: list[str] = []
        for name, formula in formulas.items():
            self._add(name, formula, formula({**data, **example}).shape[1])
        self.quantities.sort(key=lambda each: each.is_short)  # their years are the least sure
        self.entries = [(each, place) for each in self.quantities for place in each.places]
        self._columns = list(range(len(self.entries)))

    def _add(self, name: str, formula: Formula, length: int) -> None:
        ours, labels = self.reference.draws[name], self.reference.labels(name)
        size = ours.shape[1]
        # A series may run on past the data, or leave out its first value, as a scan does.
        first = int(length == size - 1)
        axes = self.reference.space.spec.refs[name].axes
        if length != size and not (
            len(axes) == 1 and self.reference.is_series(name) and length > 1
        ):
            self.notes.append(f"{formula.text} is of length {length}, and zoo's {name} of {size}.")
            return
        places = range(first, min(size, first + length))
        if length != size:
            which = "which" if length == len(places) else f"of which the first {len(places)}"
            self.notes.append(
                f"{formula.text} has {length} entries, {which} are taken"
                f" as {name} from {labels[places[0]]} to {labels[places[-1]]}."
            )
        self.quantities.append(Quantity(name, formula, places, bool((ours > 0).all()), bool(first)))

    def ours(self, free: Array) -> Array:
        """The coordinates of zoo's points."""
        points = self.reference.at(free)
        return self._joined([points[each.name][:, each.places] for each in self.quantities])

    def theirs(self, free: Array) -> Array:
        """The coordinates of the program's points, or NaN where it has no density."""
        found = np.full((len(free), len(self._columns)), np.nan)
        if (is_possible := np.isfinite(self.program.log_density(free))).any():
            found[is_possible] = self._joined(self.their_values(free[is_possible]))
        return found

    def their_values(self, free: Array) -> list[Array]:
        """Each shared quantity, as the program has it."""
        values = {**self._data, **self.program.values(free)}
        parts = [each.formula(values)[:, : len(each.places)] for each in self.quantities]
        return [np.broadcast_to(part, (len(free), part.shape[1])) for part in parts]

    def _joined(self, parts: list[Array]) -> Array:
        pairs = zip(self.quantities, parts, strict=True)
        whole = np.hstack([np.log(part) if each.is_logged else part for each, part in pairs])
        return np.where(np.isfinite(whole), whole, np.nan)[:, self._columns]

    def choose_coordinates(self) -> None:
        """Keep each entry that those before it do not determine, or raise `Unmatched`."""
        size, first = self.reference.space.size, self.reference.draws.free[:1]
        mapping = Map(self.ours, size)
        mapping.scale = np.ones(size)
        spanned, kept = np.zeros((0, size)), []
        for column, row in enumerate(mapping.jacobian(first)[0] if self.entries else ()):
            rest = row - spanned.T @ (spanned @ row)
            if np.linalg.norm(rest) > 1e-5 * np.linalg.norm(row) + 1e-9:
                spanned = np.vstack([spanned, rest / np.linalg.norm(rest)])
                kept.append(column)
        if len(kept) < size:
            raise Unmatched(self._missing(1 - (spanned**2).sum(axis=0) > 1e-6))
        self.entries, self._columns = [self.entries[column] for column in kept], kept

    def _missing(self, is_free: Array) -> str:
        reference, missing = self.reference, []
        for slot in (each for each in reference.space.slots if is_free[each.place].any()):
            name = slot.name.removesuffix("_sq")
            if slot.latent and name not in reference.model.reported:
                name = next((n for n in (DEPLETION, name) if n in reference.names), name)
                name = f"the states ({name})"
            missing.append(name)
        matched = {name for each in self.quantities for name in each.formula.names}
        spare = [name for name in self.program.unknowns if name not in matched]
        return (
            "The shared names do not determine all of zoo's unknowns."
            f" Missing: {listed(missing, 20)}. Name them in the program, or use --rename."
            + (f" The program's unmatched parameters are {listed(spare, 20)}." if spare else "")
        )
