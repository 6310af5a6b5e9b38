"""The warnings that failed checks raise."""

from collections.abc import Callable, Sequence

from zoo.analysis.checklist import outcomes
from zoo.analysis.checklist.outcomes import Check
from zoo.analysis.warnings.caveats import (
    IMPLAUSIBLE,
    MISFIT,
    NO_CONTRAST,
    RETROSPECTIVE,
    Caveat,
    rounded,
)
from zoo.spec.roles import SYMBOLS

MOST_NAMED = 4
ADVICE = {
    outcomes.FINAL_DEPLETION: (
        "That usually means that the stock was already fished in the first year, or that the index"
        " rises for another reason. Give the first depletion a prior, or start earlier."
    ),
    outcomes.PEAK_FISHING: (
        "So light a catch leaves no mark on an index, and the stock's size, and with it the status,"
        " comes from the priors. Check the priors on size and catchability, and the catch's units."
    ),
    outcomes.INDEX_CONFLICT: (
        "The status is a compromise that may match none of them. Fit each group of indices that"
        " agree as a scenario of its own, and report them all."
    ),
    outcomes.RUNS_TEST: (
        "Look in the residuals for a change in catchability or productivity, and split the series"
        " where one is known."
    ),
    outcomes.MOHNS_RHO: (
        "The latest estimate will probably be revised the same way. Look for a change in"
        " catchability, or in the reporting of catch, and allow for the bias in any advice."
    ),
    outcomes.MASE: (
        "Do not rely on its projections until you have found what changed in the last years."
    ),
}
# For each kind of check: its warning, and its sentence about the subjects that failed.
SENTENCES: dict[str, tuple[str, str, Callable[[Check], str]]] = {
    outcomes.FINAL_DEPLETION: (
        IMPLAUSIBLE,
        "The median biomass ends at {} times the stock's unfished size.",
        lambda check: rounded(check.value),
    ),
    outcomes.PEAK_FISHING: (
        NO_CONTRAST,
        "By this fit, F/Fmsy was never above {}.",
        lambda check: rounded(check.value, 2),
    ),
    outcomes.INDEX_CONFLICT: (
        MISFIT,
        "The indices trend apart: {}.",
        lambda check: f"{check.subject}, by a factor of {rounded(check.value, 2)}",
    ),
    outcomes.RUNS_TEST: (
        MISFIT,
        "The fit stays above or below the data for years on end: the runs test fails for {}.",
        lambda check: f"{check.subject} (p = {check.value:.2g})",
    ),
    outcomes.MOHNS_RHO: (
        RETROSPECTIVE,
        "The estimates move one way as years are added: Mohn's rho is {}.",
        lambda check: f"{check.value:+.2f} for {SYMBOLS.get(check.subject, check.subject)}",
    ),
    outcomes.MASE: (
        RETROSPECTIVE,
        "The model predicts a year ahead worse than repeating the last value does: MASE is {}.",
        lambda check: f"{check.value:.2f} for {check.subject}",
    ),
}


def of_checks(checks: Sequence[Check]) -> list[Caveat]:
    """A warning for each stock and kind of check with a failure that counts."""
    found = []
    for kind, (warning, sentence, words) in SENTENCES.items():
        failed = [each for each in checks if each.kind == kind and each.counts]
        for stock in dict.fromkeys(each.stock for each in failed):
            named = [words(each) for each in failed if each.stock == stock]
            if len(named) > MOST_NAMED:
                named[MOST_NAMED:] = [f"and {len(named) - MOST_NAMED} more"]
            where = f"Stock {stock}: " if stock else ""
            message = f"{where}{sentence.format('; '.join(named))} {ADVICE[kind]}"
            found.append(Caveat(warning, message, stock=stock))
    return found
