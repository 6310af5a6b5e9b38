"""One audit: from a loaded program and zoo's posterior to what is found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from zoo.auditing.bounds import Bound, limits, tighter_bounds, wider_bounds
from zoo.auditing.difference import Difference
from zoo.auditing.impact import TOO_FAR, impact, worth
from zoo.auditing.locating import Location, locate
from zoo.auditing.matching import Matching, Unmatched
from zoo.auditing.reference import Reference
from zoo.auditing.renames import Formula, formulas, numbers_in
from zoo.auditing.slips import NOISE, ROUNDING, Slip, explain
from zoo.auditing.starts import program_starts
from zoo.backends.user_program import UserProgram
from zoo.report.wording import listed, number
from zoo.spec.statements import Array

SAME, ANOTHER, UNMATCHED = "the same posterior", "another posterior", "cannot be matched"
COMPARED, LEAST_COMPARED = 40, 12  # draws, beside those at which a quantity is most extreme
WEIGHED = 400  # draws, where no slip stands in for the program
HOPELESS = 2  # if the compared draws' weights are worth fewer than this, no more are weighed
MOST_LOST = 0.05  # the share of draws that the solver may miss, with a note


@dataclass
class Audit:
    """What was found. `differing` and `details` are by matched variable, under zoo's name."""

    verdict: str = SAME
    lines: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: dict[str, str] = field(default_factory=dict)
    differing: set[str] = field(default_factory=set)

    @property
    def table(self) -> pd.DataFrame:
        """The table of audit.csv. With no match, nothing is known to differ or to agree."""
        rows = [
            (name, None if self.verdict == UNMATCHED else name in self.differing, detail)
            for name, detail in self.details.items()
        ]
        table = pd.DataFrame(rows, columns=["variable", "differs", "detail"])
        table.attrs = {"verdict": self.verdict, "lines": [*self.lines, *self.notes]}
        return table

    def blame(self, name: str, detail: str) -> None:
        earlier = [self.details[name]] if name in self.differing else []
        self.details[name] = "; ".join([*earlier, detail])
        self.differing.add(name)


def audit_program(
    reference: Reference,
    program: UserProgram,
    data: Mapping[str, Any],
    renames: list[tuple[Formula, Formula]],
    where: str,
) -> Audit:
    """Hold a program against the reference. `where` names the program in an error."""
    with np.errstate(all="ignore"):
        starts, numbers = program_starts(program, reference, where), numbers_in(data)
        example = program.values(starts[:1])
        shared = formulas(renames, reference.names, example, numbers, reference.inner_names)
        matching = Matching(reference, program, shared, numbers, example)
        names = [each.name for each in matching.quantities]
        found = Audit(notes=matching.notes, details=dict.fromkeys(names, ""))
        try:
            matching.choose_coordinates()
            _compare(Difference(matching, starts), found)
        except Unmatched as error:
            details = dict.fromkeys(names, "not compared")
            return Audit(UNMATCHED, [str(error)], matching.notes, details)
    if reference.faults:
        found.notes.append(
            f"zoo's own fit did not converge ({'; '.join(reference.faults)}). The densities are"
            " compared only where it went, and any move in MSY or the status is rough."
        )
    return found


def _compare(difference: Difference, found: Audit) -> None:
    reference = difference.reference
    rows, reached, gaps, bounds = _measure(difference, found)
    free, spread = reference.draws.free[rows], float(gaps.std())
    slips = explain(reference, reference.at(free), gaps) if spread > NOISE else []
    differs = bool(slips) or spread > ROUNDING
    if differs and not difference.is_exact:
        raise Unmatched(_not_integrated(difference))
    if difference.extra:
        extra = listed(difference.extra)
        found.notes.append(f"The program's further unknowns, in {extra}, are integrated out.")
    coordinates = list(dict.fromkeys(each.name for each, _ in difference.matching.entries))
    measured = f"At {len(rows)} of zoo's posterior draws, in {listed(coordinates, 20)}, the log"
    if differs:
        bases = list(dict.fromkeys([0, 1, int(np.abs(gaps - np.median(gaps)).argmax())]))
        _describe(reference, locate(difference, free[bases], reached[bases], slips), slips, found)
        found.notes.append(f"{measured} densities' difference has an sd of {number(spread, 2)}.")
    else:
        rounded = ", as from rounded numbers" if spread > NOISE else ""
        (found.notes if bounds else found.lines).append(
            f"{measured} densities differ by a constant, to an sd of {spread:.1g}{rounded}."
        )
    for bound in bounds:
        found.lines.append(f"Confirmed at the bound: {bound.words}.")
        found.blame(bound.name, bound.words)
    if differs or bounds:
        found.verdict = ANOTHER
        found.lines.append(_impact(difference, gaps if differs else None, slips, bounds))
    _check_derived(difference, free, reached, coordinates, found)


def _measure(difference: Difference, found: Audit) -> tuple[Array, Array, Array, list[Bound]]:
    """The draws that were compared, the program's points, the difference, and unshared bounds."""
    draws, quantities = difference.reference.draws, difference.matching.quantities
    possible = limits(difference.reference, [each.name for each in quantities])
    extremes = [each.height(draws).argmax() for each in possible]
    rows = np.array(list(dict.fromkeys([*range(min(COMPARED, len(draws.free))), *extremes])))
    reached = difference.reach(draws.free[rows])
    bounds = tighter_bounds(difference, possible, rows, reached)
    if bounds:
        within = np.flatnonzero(np.all([b.kept for b in bounds if b.kept is not None], axis=0))
        is_within, more = np.isin(rows, within), np.setdiff1d(within[:COMPARED], rows)
        rows, reached = np.append(rows[is_within], more), reached[is_within]
        if more.size:
            reached = np.vstack([reached, difference.reach(draws.free[more])])
    gaps = difference.at(draws.free[rows], reached)
    has = np.isfinite(gaps)
    lost = f"The program has no density, or could not be solved, at {(~has).sum()} of {len(rows)}"
    lost += " of zoo's posterior draws, and no bound on one quantity explains that."
    if has.sum() < LEAST_COMPARED or ((~has).mean() > MOST_LOST and gaps[has].std() < ROUNDING):
        raise Unmatched(lost if difference.is_exact else _not_integrated(difference))
    if not has.all():
        found.notes.append(lost)
    return rows[has], reached[has], gaps[has], bounds + wider_bounds(difference)


def _not_integrated(difference: Difference) -> str:
    return (
        f"The program has further unknowns, in {listed(difference.extra)}, that cannot be"
        " integrated out. Fix them, or move them out of its parameters."
    )


def _describe(reference: Reference, location: Location, slips: list[Slip], found: Audit) -> None:
    if location.entries:
        found.lines.append(f"The difference rests on {listed(list(location.entries), 20)}.")
    if statements := location.having(exactly=True):
        found.lines.append(f"The statement that has just those: {' or '.join(statements)}.")
    elif wider := location.having(exactly=False):
        found.lines.append(f"No statement has just those. They are all in {' and '.join(wider)}.")
    elif location.entries:
        found.lines.append("No one statement has them all, so there may be several faults.")
    statements = [each.statement for each in slips if each.statement] or statements
    causes = [each.words for each in slips]
    for name, places in location.entries.items():
        parts = causes or ["the difference rests on it"]
        if statements and not all(each in " ".join(parts) for each in statements):
            parts = [*parts, f"in {' or '.join(statements)}"]
        if location.is_confined(name):
            labels = _in_words(reference, name, places)
            found.lines.append(f"In {name}, it is confined to {labels}.")
            parts = [*parts, f"only in {labels}"]
        found.blame(name, "; ".join(parts))
    if causes:
        found.lines.append(f"Confirmed by removing the difference: {'; and '.join(causes)}.")
    else:
        found.lines.append("No known slip removes the difference, so no cause is claimed.")


def _in_words(reference: Reference, name: str, places: list[int]) -> str:
    """The labels of some entries, with a run of years as its two ends."""
    labels, parts = reference.labels(name), []
    for run in np.split(places, np.flatnonzero(np.diff(places) != 1) + 1):
        is_span = len(run) > 2 and reference.is_series(name)
        parts += [f"{labels[run[0]]} to {labels[run[-1]]}"] if is_span else [labels[i] for i in run]
    return listed(parts, len(parts))


def _impact(
    difference: Difference, gaps: Array | None, slips: list[Slip], bounds: list[Bound]
) -> str:
    draws = difference.reference.draws
    if any(each.kept is None for each in bounds):
        return f"{TOO_FAR}, none of which lies past its bound."
    if slips or gaps is None:
        weights = sum((each.change(draws) for each in slips), np.zeros(len(draws.free)))
    elif worth(gaps[:COMPARED]) < HOPELESS:
        return f"{TOO_FAR}: one of them takes most of the importance weight."
    else:
        free = draws.free[:WEIGHED]
        weights = difference.at(free, difference.reach(free))
    for kept in (each.kept for each in bounds if each.kept is not None):
        weights = np.where(kept[: len(weights)], weights, -np.inf)
    return impact(difference.reference, weights)


def _check_derived(
    difference: Difference, free: Array, reached: Array, coordinates: list[str], found: Audit
) -> None:
    """Say how each quantity was matched, and blame any that the two work out differently."""
    matching, points = difference.matching, difference.reference.at(free)
    values = matching.their_values(difference.whole(reached))
    for each, theirs in zip(matching.quantities, values, strict=True):
        ours = points[each.name][:, each.places]
        is_close = partial(np.isclose, theirs, rtol=1e-3, atol=1e-6 * np.abs(ours).max())
        is_off = ~np.asarray(is_close(ours))
        if each.is_short and is_close(points[each.name][:, :-1]).all():
            is_off[:] = False  # it lacks the last year, and not the first
            found.notes[:] = [n for n in found.notes if f" as {each.name} from " not in n]
        elif not np.isnan(theirs).all():  # a library may blank a whole draw for one other failure
            is_off &= ~np.isnan(theirs).all(axis=1, keepdims=True)
        if is_off.any() and each.name in difference.reference.model.reported:
            row, place = np.argwhere(is_off)[0]
            label = difference.reference.labels(each.name)[each.places[place]]
            words = (
                f"worked out differently: {number(theirs[row, place], 4)} where zoo has"
                f" {number(ours[row, place], 4)}{f', in {label}' if label else ''}"
            )
            found.lines.append(f"At the same unknowns, {each.name} is {words}.")
            found.blame(each.name, words)
        elif is_off.any():
            del found.details[each.name]  # an inner name of the model's, shared by chance
        elif each.name not in found.differing:
            role = "the difference does not rest on it" if found.verdict == ANOTHER else "agrees"
            role = role if each.name in coordinates else "follows from the others, as in zoo"
            source = "" if each.formula.text == each.name else f" (matched as {each.formula.text})"
            found.details[each.name] = role + source
