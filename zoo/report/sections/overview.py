"""The tables of checks, convergence and agreement."""

from functools import partial

from zoo.analysis.checklist.outcomes import KINDS, Check
from zoo.analysis.diagnostics import agreement, convergence
from zoo.analysis.results import CONVERGED, Results
from zoo.report.document import Marked, Section
from zoo.report.figures import disagreement
from zoo.report.figures.canvas import Theme
from zoo.report.notation import symbol
from zoo.report.verdicts import check_name
from zoo.report.wording import fixed, listed, number, whole

TONES = {CONVERGED: "good", "agree": "good", "undecided": "unsure"}
MOST_DRAWN = 8
MANY_CHECKS = 30  # beyond which their table starts folded
BY_PARETO = (
    " Weighted draws, and those of an approximation that has a density, need that ESS and a Pareto"
    f" k of at most {convergence.LARGEST_PARETO_K}. An approximation's ESS is only its number of"
    " draws."
)


def add_checks(page: Section, results: Results) -> None:
    """Add the table of every scenario's checks, with the failures first."""
    found = [(each.name, check) for each in results.scenarios for check in results.checks(each)]
    found.sort(key=lambda pair: (not pair[1].counts, [False, None, True].index(pair[1].passed)))
    first = 0 if len({name for name, _ in found}) > 1 else 1
    rows: list[list[str | Marked]] = [
        [name, check_name(c), number(c.value), KINDS[c.kind].limit, _outcome(c), c.note]
        for name, c in found
    ]
    page.part("Checks, passed and failed", folded=len(rows) > MANY_CHECKS).table(
        "Among many checks some fail by chance, and a failure that chance could explain does not"
        " lower the grade. Mohn's rho and MASE need `peels` under [checks].",
        ["scenario", "check", "value", "should be", "outcome", "note"][first:],
        [row[first:] for row in rows],
        "checks",
    )


def _outcome(check: Check) -> Marked:
    tones = {True: "good", False: "bad" if check.counts else "unsure", None: ""}
    return Marked(check.outcome, tones[check.passed])


def add_verdict_tables(section: Section, results: Results, theme: Theme) -> None:
    def named(*cells: str | Marked) -> list[str | Marked]:
        return list(cells if len(results.scenarios) > 1 else cells[1:])

    rows = []
    for fit in results.fits:
        found = fit.diagnosis
        counts = [found.min_ess_bulk, found.min_ess_tail, found.divergences, found.tree_depth_hits]
        state = Marked(fit.status, TONES.get(fit.status, "bad"))
        rows.append(
            named(
                fit.scenario,
                fit.backend,
                state,
                fixed(found.max_r_hat, 3),
                *map(whole, counts),
                fixed(found.min_bfmi, 2),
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
    has_independent = any(fit.method in ("importance", "approximate") for fit in results.fits)
    section.table(
        "Chains have converged when every reported variable has an R-hat of at most"
        f" {convergence.LARGEST_R_HAT} and bulk and tail ESS of at least {convergence.LEAST_ESS},"
        " no transition diverged, Geweke's test finds no drift, and no chain copies another."
        f"{BY_PARETO if has_independent else ''} A"
        " dash marks a check that does not apply to that method, or that a fit was too short for.",
        [str(cell) for cell in header],
        rows,
        "convergence",
    )
    rows = [
        named(
            ", ".join(dict.fromkeys([p.a.scenario, p.b.scenario])),
            f"{p.a.backend}, {p.b.backend}",
            Marked(a.verdict, TONES.get(a.verdict, "bad")),
            number(a.p_value, 2),
            " with ".join(map(symbol, filter(None, [a.worst_variable, a.other_variable]))),
            a.detail,
        )
        for p in results.pairs
        for a in [p.agreement]
    ]
    section.table(
        "Each variable's location, spread, and 5% and 1% tails are compared in Monte Carlo standard"
        " errors, and so is the dependence of pairs of variables. The p-value allows for the"
        " number of comparisons, and between fits that converged one under"
        f" {agreement.LEVEL} means disagreement. A pair with nothing to compare has a dash.",
        [
            str(cell)
            for cell in named("scenario", "pair", "verdict", "p-value", "most different", "why")
        ],
        rows,
        "agreement",
    )
    for pair in results.pairs:
        if pair.agreement.unshared:
            section.text(
                f"Only one of {' and '.join(pair.labels)} has"
                f" {listed(pair.agreement.unshared, 12)}."
            )
    if differing := [pair for pair in results.pairs if pair.agreement.difference]:
        differing.sort(key=lambda pair: pair.agreement.p_value)
        drawn = differing[:MOST_DRAWN]
        caption = "Where two fits' draws differ, with a row for each pair of fits."
        if len(drawn) < len(differing):
            caption += f" These are the {len(drawn)} with the smallest p-values."
        if not all(pair.agreement.other_variable for pair in drawn):
            caption += (
                " For one variable: the difference between their cumulative distributions (ECDFs),"
                " with its Monte Carlo error in grey (95%, point by point), and both fits' tails."
            )
        if any(pair.agreement.other_variable for pair in drawn):
            caption += " For the dependence of two variables: each fit's draws, on the same axes."
        section.figure("disagreement", partial(disagreement.differences, drawn, theme), caption)
