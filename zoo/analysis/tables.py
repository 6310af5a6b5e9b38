"""The tables of an output folder."""

from collections.abc import Iterable, Sequence

import pandas as pd

from zoo.analysis import sensitivity
from zoo.analysis.advice import risks
from zoo.analysis.advice.levels import CatchLevel
from zoo.analysis.checklist.outcomes import KINDS, Check
from zoo.analysis.diagnostics import summary
from zoo.analysis.grades import GradedStatus, graded
from zoo.analysis.results import Fit, Results
from zoo.analysis.warnings.caveats import as_json
from zoo.spec.roles import STATUS

KEYS = ["scenario", "backend"]
FIT_COLUMNS = [
    *KEYS, "engine", "status", "max_r_hat", "min_ess_bulk", "min_ess_tail", "divergences",
    "build_seconds", "sample_seconds", "ess_per_second", "message", "attempts", "tree_depth_hits",
    "min_bfmi", "floor_share", "gradients", "step_size", "mean_tree_depth", "share_kept",
    "cpu_seconds", "evaluations", "cores", "thin", "pareto_k",
]  # fmt: skip
FIT_TEXTS = [*KEYS, "engine", "status", "message"]
FIT_COSTS = [
    "build_seconds", "sample_seconds", "ess_per_second", "cpu_seconds", "evaluations", "cores",
    "thin",
]  # fmt: skip
FIT_COUNTS = [
    "divergences",
    "attempts",
    "tree_depth_hits",
    "gradients",
    "evaluations",
    "cores",
    "thin",
]
STATUS_COLUMNS = [
    "scenario", "stock", "year",
    *(f"{name}{end}" for name in STATUS for end in ("", "_lower", "_upper")),
    "depletion", "p_overfished", "p_overfishing", "p_green", "grade", "reasons", "why", "next",
    "remedy",
]  # fmt: skip
CHECK_COLUMNS = [
    "scenario", "check", "subject", "value", "passed", "stock", "limit", "counts", "note",
]  # fmt: skip


def _stacked(parts: list[tuple[Fit, pd.DataFrame]], columns: list[str]) -> pd.DataFrame:
    keyed = [part.assign(scenario=fit.scenario, backend=fit.backend) for fit, part in parts]
    table = pd.concat(keyed, ignore_index=True) if keyed else pd.DataFrame()
    return table.reindex(columns=KEYS + columns)


def fits(results: Results) -> pd.DataFrame:
    rows = [
        {name: getattr(fit, name) for name in FIT_TEXTS + FIT_COSTS}
        | {"attempts": len(fit.attempts) or None, **fit.diagnosis.numbers}
        for fit in results.fits
    ]
    numbers = {name: "float64" for name in FIT_COLUMNS if name not in FIT_TEXTS}
    table = pd.DataFrame(rows, columns=FIT_COLUMNS)
    return table.astype(numbers | dict.fromkeys(FIT_COUNTS, "Int64"))


def agreement(results: Results) -> pd.DataFrame:
    fields = "verdict p_value worst_variable aspect resolution detail other_variable".split()
    rows = [
        [
            *(p.a.scenario, p.a.backend, p.b.backend),
            *(getattr(p.agreement, name) for name in fields),
            p.b.scenario,
        ]
        for p in results.pairs
    ]
    return pd.DataFrame(rows, columns=["scenario", "backend_a", "backend_b", *fields, "scenario_b"])


def criteria(results: Results) -> pd.DataFrame:
    rows = [
        [fit.scenario, fit.backend, c.name, c.value, c.se, c.p_eff, c.warning]
        for fit in results.fits
        for c in fit.criteria.values()
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "criterion", "value", "se", "p_eff", "warning"])


def _projected(results: Results) -> list[tuple[Fit, list[CatchLevel]]]:
    return [(fit, s.levels) for s in results.scenarios for fit in results.of(s) if fit.projection]


def kobe2(results: Results) -> pd.DataFrame:
    parts = [
        (fit, risks.kobe2(fit.projection, levels, fit.independent_ess))
        for fit, levels in _projected(results)
    ]
    return _stacked(parts, risks.KOBE2_COLUMNS)


def catch_options(results: Results) -> pd.DataFrame:
    parts = [
        (fit, risks.catch_options(fit.projection, levels, fit.interval))
        for fit, levels in _projected(results)
    ]
    return _stacked(parts, risks.OPTION_COLUMNS)


def summaries(results: Results) -> pd.DataFrame:
    parts = [(fit, fit.summary) for fit in results.fits if not fit.failure]
    return _stacked(parts, summary.COLUMNS)


def weights(results: Results) -> pd.DataFrame:
    return pd.DataFrame(results.weights, columns=["average", *KEYS, "method", "weight"])


def warnings(results: Results) -> pd.DataFrame:
    rows = [
        [s.name, w.kind, w.message, w.arguments]
        for s in results.scenarios
        for w in results.warnings(s)
    ]
    return pd.DataFrame(rows, columns=["scenario", "kind", "message", "remedy"])


def status_table(found: Sequence[GradedStatus]) -> pd.DataFrame:
    rows = [
        [
            *(each.scenario, last.stock, last.year, *last.B_Bmsy, *last.F_Fmsy, last.depletion),
            *(last.p_overfished, last.p_overfishing, last.p_green, each.grade),
            *("; ".join(each.kinds), each.why, each.next_step),
            as_json(each.remedy),
        ]
        for each in found
        for last in [each.status]
    ]
    years = pd.Series([each.status.year for each in found], dtype=object)
    return pd.DataFrame(rows, columns=STATUS_COLUMNS).assign(year=years)


def status(results: Results) -> pd.DataFrame:
    return status_table(graded(results))


def checks_table(found: Iterable[tuple[str, Check]]) -> pd.DataFrame:
    """The table of checks, each given with its scenario's name."""
    rows = [
        [name, c.kind, c.subject, c.value, c.passed, c.stock, KINDS[c.kind].limit, c.counts, c.note]
        for name, c in found
    ]
    return pd.DataFrame(rows, columns=CHECK_COLUMNS).astype({"passed": "boolean"})


def checks(results: Results) -> pd.DataFrame:
    return checks_table((s.name, check) for s in results.scenarios for check in results.checks(s))


TABLES = {
    "fits": fits,
    "summary": summaries,
    "agreement": agreement,
    "criteria": criteria,
    "kobe2": kobe2,
    "catch_options": catch_options,
    "weights": weights,
    "warnings": warnings,
    "status": status,
    "checks": checks,
    "sensitivity": sensitivity.table,
}


def all_tables(results: Results) -> dict[str, pd.DataFrame]:
    """Every table of an output folder, by the name of its file. docs/report.md has the columns."""
    return {name: make(results) for name, make in TABLES.items()}
