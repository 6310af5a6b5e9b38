"""The variables on which a difference rests, and the statements that have just those."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from zoo.auditing.difference import Difference
from zoo.auditing.reference import title_of
from zoo.auditing.slips import ROUNDING, Slip
from zoo.spec.statements import Array

MOVE = 0.05  # of one coordinate at a time, in posterior sds
FLAT = 1e-4  # a change in the log density, for each sd, that is no more than noise

Entries = dict[str, list[int]]  # places, by quantity


@dataclass(frozen=True)
class Location:
    """The entries on which a difference rests, and those on which each statement does."""

    entries: Entries
    statements: dict[str, Entries]

    def having(self, exactly: bool) -> list[str]:
        """The statements that have just its variables, or those and more."""
        own = self.entries.keys()
        return [
            title
            for title, each in self.statements.items()
            if own and (each.keys() == own if exactly else each.keys() >= own)
        ]

    def is_confined(self, name: str) -> bool:
        """Whether it spares some entries of a quantity, in every statement that could hold it."""
        holders = self.having(True) or self.having(False) or self.statements
        places = [self.statements[title].get(name, []) for title in holders]
        return all(self.entries[name] != each for each in places) and any(
            len(self.entries[name]) < len(each) for each in places
        )


def locate(difference: Difference, free: Array, reached: Array, slips: list[Slip]) -> Location:
    """Move each shared coordinate alone from these points, and see what changes.

    Confirmed `slips` stand in for the program, since they are the difference and cost far less.
    """
    matching, reference, size = difference.matching, difference.reference, free.shape[1]
    all_draws, here = matching.ours(reference.draws.free), matching.ours(free)
    inwards = np.where(here > np.median(all_draws, axis=0), -1, 1) * MOVE * all_draws.std(axis=0)
    moves = inwards[:, None] * np.eye(size + 1, size, -1)  # the first of each stays where it is
    targets = (here[:, None] + moves).reshape(-1, size)

    def for_each_move(rows: Array) -> Array:
        return np.repeat(rows, size + 1, axis=0)

    def entries(values: Array, most_ignored: float = FLAT) -> Entries:
        table = values.reshape(len(free), size + 1)
        slopes = np.nan_to_num(np.abs(table[:, 1:] - table[:, :1])).max(axis=0) / MOVE
        least = np.clip(slopes.max() / 50, FLAT, most_ignored) + 1e-7 * slopes.max()
        found = defaultdict(list)
        for column in np.flatnonzero(slopes > least):
            quantity, place = matching.entries[column]
            found[quantity.name].append(place)
        return dict(found)

    slopes = for_each_move(difference.ours.jacobian(free))
    moved = reference.at(difference.ours.solve(targets, for_each_move(free), slopes))
    terms: dict[str, Array] = {}
    for each in reference.statements:
        terms[title_of(each)] = terms.get(title_of(each), 0) + moved.terms(each).sum(axis=1)
    statements = {title: entries(values) for title, values in terms.items()}
    if slips:
        return Location(entries(np.sum([slip.change(moved) for slip in slips], axis=0)), statements)
    slopes = for_each_move(difference.theirs.jacobian(reached))
    theirs = difference.theirs.solve(targets, for_each_move(reached), slopes)
    return Location(entries(difference.at(moved.free, theirs), ROUNDING), statements)
