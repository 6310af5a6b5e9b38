"""The tables of convergence and agreement."""

from functools import partial

from zoo.analysis import agreement, convergence
from zoo.analysis.results import CONVERGED, Results
from zoo.report import parameters
from zoo.report.canvas import Looks
from zoo.report.document import Marked, Section
from zoo.report.notation import symbol
from zoo.report.wording import fixed, listed, number

TONES = {CONVERGED: "good", "agree": "good", "undecided": "unsure"}


def verdict_tables(section: Section, results: Results, looks: Looks) -> None:
    def named(*cells: str | Marked) -> list[str | Marked]:
        return list(cells if len(results.scenarios) > 1 else cells[1:])

    rows = []
    for fit in results.fits:
        figure = fit.diagnosis.figures.get
        counts = (
            fixed(figure(name))
            for name in ("min_ess_bulk", "min_ess_tail", "divergences", "tree_depth_hits")
        )
        state = Marked(fit.status, TONES.get(fit.status, "bad"))
        rows.append(
            named(
                fit.scenario,
                fit.backend,
                state,
                fixed(figure("max_r_hat"), 3),
                *counts,
                fixed(figure("min_bfmi"), 2),
                fit.message,
            )
        )
    header = named(
        "scenario",
        "backend",
        "verdict",
        "largest R-hat",
        "least bulk ESS",
        "least tail ESS",
        "divergences",
        "tree-depth hits",
        "E-BFMI",
        "notes",
    )
    section.table(
        "Chains have converged when every reported variable has an R-hat of at most"
        f" {convergence.LARGEST_R_HAT} and bulk and tail ESS of at least {convergence.LEAST_ESS},"
        " no transition diverged, Geweke's test finds no drift, and no chain copies another. A"
        " dash marks a check that does not apply to that method, or that a fit was too short for.",
        [str(cell) for cell in header],
        rows,
    )
    rows = [
        named(
            p.a.scenario,
            f"{p.a.backend}, {p.b.backend}",
            Marked(a.verdict, TONES.get(a.verdict, "bad")),
            number(a.p_value, 2),
            symbol(a.worst_variable),
            a.detail,
        )
        for p in results.pairs
        for a in [p.agreement]
    ]
    section.table(
        "Each pair's location, spread and 5% tails are compared for every variable, in Monte Carlo"
        " standard errors. The p-value allows for all of these comparisons together, and one under"
        f" {agreement.LEVEL} means disagreement. A pair with nothing to compare has a dash.",
        [
            str(cell)
            for cell in named("scenario", "pair", "verdict", "p-value", "most different", "why")
        ],
        rows,
    )
    for pair in results.pairs:
        if pair.agreement.unshared:
            section.text(
                f"Only one of {pair.a.backend} and {pair.b.backend} has"
                f" {listed(pair.agreement.unshared, 12)}."
            )
    if disagreeing := [pair for pair in results.pairs if pair.agreement.verdict == "disagree"][:12]:
        caption = (
            "Where backends disagree: the difference between their cumulative distributions of the"
            " most different variable."
        )
        drawing = partial(parameters.ecdf_differences, disagreeing, looks)
        section.figure("disagreement", drawing, caption)
