"""The section on how far the status moves under other assumptions."""

import math
from collections.abc import Sequence
from functools import partial

from zoo.analysis import sensitivity
from zoo.analysis.checklist.outcomes import ON_FLOOR
from zoo.analysis.power_scaling import SENSITIVE
from zoo.analysis.results import CONVERGED, Results, Scenario
from zoo.analysis.sensitivity import AS_FITTED, LEFT_OUT, REFIT, Outcome
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import Theme
from zoo.report.figures.sensitivity import statuses
from zoo.report.notation import symbol
from zoo.report.wording import fixed, interval, listed, number
from zoo.spec.roles import STATUS, YIELD


def add_sensitivity(section: Section, results: Results, scenario: Scenario, theme: Theme) -> None:
    if not (found := sensitivity.outcomes_of(results, scenario)):
        return
    has_refits = any(each.method == REFIT for each in found)
    shown = [each for each in found if each.state != LEFT_OUT]
    section.text(
        _verdict(shown)
        if has_refits
        else "No refit was asked for. With sensitivity = true under [checks], the scenario is also"
        " fitted with its first depletion freed, another curve, wider priors and each index left"
        " out."
    )
    left_out = {each.alternative: each.note for each in found if each.state == LEFT_OUT}
    if left_out:
        section.text(f"Left out: {'; '.join(f'{a} ({why})' for a, why in left_out.items())}.")
    if has_refits:
        section.figure(
            "sensitivity",
            partial(statuses, shown, theme),
            f"The last year's status under each alternative: medians with {theme.notation.level}"
            " intervals. The grey band is the scenario's own, and the dashed line the reference"
            " point.",
        )
    section.table(
        f"The last year's status under each alternative (medians with {theme.notation.level}"
        " intervals). A weakened prior is raised to the power of one half, by reweighting the"
        f" draws. A sensitivity over {SENSITIVE} means that the status rests on that prior. A flat"
        " prior cannot be weakened, and has no row.",
        ["alternative", "method", *map(symbol, STATUS), YIELD, "sensitivity", "note"],
        [_row(each) for each in shown],
        "sensitivity",
    )


def _verdict(found: Sequence[Outcome]) -> str:
    refits = [each for each in found if each.method == REFIT]
    sound = [each for each in refits if each.state == CONVERGED]
    said = []
    if crossing := [each.label for each in sound if each.crosses]:
        said.append(f"The status crosses a reference point in these refits: {'; '.join(crossing)}.")
    elif sound:
        said.append("No refit that converged takes the status across a reference point.")
    if lost := [each.label for each in refits if each.state != CONVERGED]:
        said.append(f"These gave no converged fit, and show nothing: {'; '.join(lost)}.")
    if down := [each.label for each in sound if each.note == ON_FLOOR]:
        said.append(f"These favour a collapsed stock, so do not rely on them: {'; '.join(down)}.")
    return " ".join(said) or "None of the refits applies to this scenario."


def _row(outcome: Outcome) -> list[str | Marked]:
    halves = [getattr(outcome.status, name) for name in STATUS]
    note = Marked("")
    if outcome.state != CONVERGED:
        note = Marked(": ".join(filter(None, [outcome.state, outcome.note])), "bad")
    elif outcome.note:
        note = Marked(outcome.note, "bad")
    elif outcome.crosses:
        note = Marked(f"{listed([symbol(name) for name in outcome.crosses])} across 1", "unsure")
    value = outcome.sensitivity
    return [
        outcome.label,
        "" if outcome.method == AS_FITTED else outcome.method,
        *(number(None) if math.isnan(each[0]) else interval(*each) for each in halves),
        number(outcome.MSY),
        Marked(fixed(value, 3), "unsure" if value > SENSITIVE else ""),
        note,
    ]
