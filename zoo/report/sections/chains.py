"""The section on chains, and the choice of the variables that it shows."""

import re
from collections.abc import Sequence
from functools import partial

from zoo.analysis.results import Fit, Scenario
from zoo.errors import InputError, unknown
from zoo.report.document import Section
from zoo.report.figures import chains
from zoo.report.figures.canvas import Theme
from zoo.report.figures.parameters import draws_of, key_quantities

USUAL_TRACES, MOST_TRACES = 5, 24
COMMA = re.compile(r",(?![^\[]*\])")  # but not that of N[1990,3]


def add_chains(
    section: Section, scenario: Scenario, fits: Sequence[Fit], theme: Theme, chosen: Sequence[str]
) -> None:
    """Add traces and rank plots: of the `chosen` variables, if this scenario has any of them."""
    if not (fits := [fit for fit in fits if fit.has_chains]):
        return
    names = [name for name in chosen if any(draws_of(fit, name) is not None for fit in fits)]
    caption = f"Traces after warm-up{'' if names else ', the slowest variable first'}."
    names = names or _usual(scenario, fits)
    shapes = [each.values.shape for fit in fits for each in fit.posterior.values()]
    shades = " Each shade is a chain."
    if any(shape[0] > chains.MOST_CHAINS for shape in shapes):
        shades += f" Only a fit's first {chains.MOST_CHAINS} chains are drawn."
    caption += shades
    if any(shape[1] > chains.MOST_POINTS for shape in shapes):
        caption += f" A chain of over {chains.MOST_POINTS:,} draws is thinned to that or fewer."
    if any((fit.diagnosis.share_kept or 1) < 1 for fit in fits):
        caption += " Iterations that lay beyond a threshold are not counted."
    section.figure("chains", partial(chains.traces, fits, names, theme), caption)
    caption = f"Rank plots. Chains that mix well have flat ranks.{shades}"
    section.figure("ranks", partial(chains.ranks, fits, names, theme), caption)


def _usual(scenario: Scenario, fits: Sequence[Fit]) -> list[str]:
    """The variable that mixed most slowly, and then the first parameters."""
    keys = key_quantities(fits)
    names = [name for name in keys if name.split("[")[0] in scenario.parameters] or keys
    ess = min(
        (fit.summary.set_index("variable")["ess_bulk"].fillna(1e18) for fit in fits),
        key=lambda each: each.min(),
    )
    return list(dict.fromkeys([ess.idxmin(), *names]))[:USUAL_TRACES]


def checked_traces(fits: Sequence[Fit], asked: str | Sequence[str]) -> list[str]:
    """The entries that a user's names stand for. A vector's name stands for all of its own."""
    names = [each.strip() for each in COMMA.split(asked)] if isinstance(asked, str) else asked
    variables = [item for fit in fits if fit.has_chains for item in fit.posterior.items()]
    if names and not variables:
        raise InputError("traces: no fit here has chains")
    entries: dict[str, None] = {}
    for name in map(str, names):
        found = [
            entry
            for base, variable in variables
            if name.startswith(base)
            for entry in variable.entry_names(base)
            if name in (base, entry)
        ]
        if not found:
            own = [
                e
                for base, v in variables
                if name.startswith(f"{base}[")
                for e in v.entry_names(base)
            ]
            if own:
                raise InputError(f"traces: there is no {name}, only {own[0]} to {own[-1]}")
            raise InputError(f"traces: {unknown('variable', name, dict(variables))}")
        entries |= dict.fromkeys(found)
    if len(entries) > MOST_TRACES:
        raise InputError(
            f"traces: these are {len(entries)} quantities, and at most {MOST_TRACES} are drawn."
            f" Name a series' entries one by one, as in {list(entries)[-1]}"
        )
    return list(entries)
