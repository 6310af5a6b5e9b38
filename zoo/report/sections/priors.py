"""How far the data moved each prior."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from zoo.analysis.results import Fit, Results, Scenario
from zoo.analysis.sensitivity import rests_on
from zoo.analysis.variables import median_and_ends, scalars
from zoo.report.document import Marked, Section
from zoo.report.figures.canvas import label
from zoo.report.figures.parameters import distinct_draws, is_skewed
from zoo.report.notation import Notation, symbol
from zoo.report.wording import interval, listed, number, percent, signed
from zoo.spec.roles import YIELD

INFORMED_WIDTH, INFORMED_SHIFT = 0.7, 1.0
FEW_DRAWS = 400


def prior_shifts(fit: Fit) -> dict[str, tuple[str, str, float, float]]:
    """By quantity: prior, posterior, the ratio of their widths, and the shift in prior sds."""
    found, posterior = {}, scalars(fit.posterior, with_status=False)
    sds_wide = 2 * ndtri((1 + fit.interval) / 2)
    for name, before in scalars(fit.groups.get("prior", {}), with_status=False).items():
        ends = np.array(
            [
                np.nanquantile(draws, median_and_ends(fit.interval))
                for draws in (before, posterior[name])
            ]
        )
        scaled = np.log(ends) if ends.min() > 0 and is_skewed(before) else ends
        widths = scaled[:, 2] - scaled[:, 1]
        if widths[0] > 0 and np.isfinite(scaled).all():
            shift = (scaled[1, 0] - scaled[0, 0]) / (widths[0] / sds_wide)
            found[name] = (interval(*ends[0]), interval(*ends[1]), widths[1] / widths[0], shift)
    return found


def _is_informed(width: float, shift: float) -> bool:
    return width < INFORMED_WIDTH or abs(shift) > INFORMED_SHIFT


def _doubt(fit: Fit, name: str, moving_msy: Sequence[str]) -> str:
    """What else sets a quantity that the data have moved. Empty if nothing does."""
    if (priors := rests_on(fit, name)) is None:
        return "with no test of the priors' part"
    found = [f"the prior on {listed([symbol(each) for each in priors])}"] * bool(priors)
    if name == YIELD and moving_msy:
        found.append(f"what a refit changes ({'; '.join(moving_msy)})")
    return f"with {' and '.join(found)}" if found else ""


def _width(share: float) -> str:
    return percent(share) if share < 0.99 else f"{share:.0%}"


def _roughness_note(fit: Fit) -> str:
    """What to say of a prior that was resampled from few draws."""
    if not fit.checks.prior_is_whole:
        return (
            " Too few draws met the priors on derived quantities, so the prior here leaves them"
            " out, and their effect is counted as the data's."
        )
    counts = (distinct_draws(each) for each in scalars(fit.groups.get("prior", {})).values())
    if (fewest := min(counts, default=np.inf)) >= FEW_DRAWS:
        return ""
    return (
        f" Some of the prior's figures are rough: they rest on about {number(fewest, 2)} distinct"
        " draws."
    )


def add_prior_table(
    section: Section, fit: Fit, notation: Notation, moving_msy: Sequence[str] = ()
) -> None:
    """Add one fit's table of priors against posteriors. `moving_msy` are the refits that do so."""

    def named(names: list[str]) -> str:
        return listed(list(map(symbol, names)), 30)

    found = prior_shifts(fit)
    moved = [name for name, (*_, width, shift) in found.items() if _is_informed(width, shift)]
    doubts = {name: doubt for name in moved if (doubt := _doubt(fit, name, moving_msy))}
    informed = [name for name in moved if name not in doubts]
    if others := [name for name in found if name not in informed]:
        said = [f"The data inform {named(informed)}."] * bool(informed)
        if doubts:
            said.append(
                f"Moved by the data, but not known to rest on them alone: {named(list(doubts))}."
            )
        if unmoved := [name for name in others if name not in doubts]:
            said.append(f"Still mostly the prior: {named(unmoved)}.")
        section.text(" ".join(said))

    def set_by(name: str) -> str | Marked:
        if name in informed:
            return "the data"
        return Marked(
            f"the data, {doubts[name]}" if name in doubts else "mostly the prior", "unsure"
        )

    rows: list[list[str | Marked]] = [
        [
            notation.label(name),
            prior,
            posterior,
            _width(width),
            signed(shift, ".1f"),
            set_by(name),
        ]
        for name, (prior, posterior, width, shift) in found.items()
    ]
    section.table(
        f"How far the data moved each prior ({label(fit)}; medians with {notation.level}"
        " intervals). The data count as informing a quantity when they leave its interval under"
        f" {INFORMED_WIDTH:.0%} as wide, or move it by over {INFORMED_SHIFT:g} prior sd, and it"
        " is not sensitive to the power-scaling of any prior. MSY must also stay within its"
        " interval in every refit." + _roughness_note(fit),
        ["quantity", "prior", "posterior", "width left", "shift (prior sds)", "set by"],
        rows,
        "priors",
    )


def add_prior_grid(
    section: Section, results: Results, scenarios: Sequence[Scenario], notation: Notation
) -> None:
    """Add the table of how far each parameter's prior moved, with a row for each scenario."""
    found = {s.name: moved for s in scenarios if (moved := prior_shifts(results.main_fit(s)))}
    names = list(
        dict.fromkeys(
            name
            for s in scenarios
            for name in found.get(s.name, ())
            if name.split("[")[0] in s.parameters
        )
    )

    def cell(moved: tuple[str, str, float, float] | None) -> Marked:
        if not moved:
            return Marked("")
        width, shift = moved[2:]
        tone = "" if _is_informed(width, shift) else "unsure"
        return Marked(f"{_width(width)}, {signed(shift, '.1f')}", tone)

    section.table(
        "How far the data moved each prior: the share of its interval's width that is left, and"
        " the shift in prior sds. Marked cells are still mostly the prior.",
        ["scenario", *map(symbol, names)],
        [
            [scenario, *(cell(moved.get(name)) for name in names)]
            for scenario, moved in found.items()
        ],
        "priors",
    )
