"""How far the data moved each prior."""

from collections.abc import Sequence

import numpy as np

from zoo.analysis.results import Fit, Results, Scenario
from zoo.analysis.variables import singles
from zoo.report.document import Marked, Section
from zoo.report.parameters import is_skewed
from zoo.report.wording import interval, listed, percent

INFORMED_WIDTH, INFORMED_SHIFT = 0.7, 1.0


def movements(fit: Fit) -> dict[str, tuple[str, str, float, float]]:
    """By quantity: prior, posterior, the ratio of their widths, and the shift in prior sds."""
    found, posterior = {}, singles(fit.posterior, with_status=False)
    for name, before in singles(fit.groups.get("prior", {}), with_status=False).items():
        ends = np.array(
            [np.nanquantile(draws, [0.5, 0.1, 0.9]) for draws in (before, posterior[name])]
        )
        scaled = np.log(ends) if ends.min() > 0 and is_skewed(before) else ends
        widths = scaled[:, 2] - scaled[:, 1]
        if widths[0] > 0:
            shift = (scaled[1, 0] - scaled[0, 0]) / (widths[0] / 2.563)
            found[name] = (interval(*ends[0]), interval(*ends[1]), widths[1] / widths[0], shift)
    return found


def _is_informed(width: float, shift: float) -> bool:
    return width < INFORMED_WIDTH or abs(shift) > INFORMED_SHIFT


def prior_table(section: Section, fit: Fit) -> None:
    found = movements(fit)
    informed = [name for name, (*_, width, shift) in found.items() if _is_informed(width, shift)]
    if others := [name for name in found if name not in informed]:
        section.text(
            f"The data inform {listed(informed, 30) or 'none of these'}. Still mostly the prior:"
            f" {listed(others, 30)}."
        )
    rows: list[list[str | Marked]] = [
        [
            name,
            prior,
            posterior,
            percent(width) if width < 0.99 else f"{width:.0%}",
            f"{shift:+.1f}",
            "the data" if name in informed else Marked("mostly the prior", "unsure"),
        ]
        for name, (prior, posterior, width, shift) in found.items()
    ]
    section.table(
        f"How far the data moved each prior ({fit.backend}; medians with 80% intervals). The data"
        f" count as informing a quantity when they leave its interval under {INFORMED_WIDTH:.0%} as"
        f" wide, or move it by over {INFORMED_SHIFT:g} prior sd.",
        ["quantity", "prior", "posterior", "width left", "shift (prior sds)", "set by"],
        rows,
    )


def prior_grid(section: Section, results: Results, scenarios: Sequence[Scenario]) -> None:
    found = {s.name: moved for s in scenarios if (moved := movements(results.lead(s)))}
    names = list(
        dict.fromkeys(
            name
            for s in scenarios
            for name in found.get(s.name, ())
            if name.split("[")[0] in s.parameters
        )
    )

    def cell(moved: tuple[str, str, float, float] | None) -> Marked:
        return (
            Marked(f"{moved[2]:.0%}, {moved[3]:+.1f}", "" if _is_informed(*moved[2:]) else "unsure")
            if moved
            else Marked("")
        )

    section.table(
        "How far the data moved each prior: the share of its 80% interval's width that is left, and"
        " the shift in prior sds. Shaded cells are still mostly the prior.",
        ["scenario", *names],
        [
            [scenario, *(cell(moved.get(name)) for name in names)]
            for scenario, moved in found.items()
        ],
    )
