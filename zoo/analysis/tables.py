"""The tables of an output folder."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from zoo.analysis import advice, summary
from zoo.analysis.levels import CatchLevel
from zoo.analysis.results import Fit, Results
from zoo.analysis.variables import Variables

KEYS = ["scenario", "backend"]
FIT_FIGURES = ["max_r_hat", "min_ess_bulk", "min_ess_tail", "divergences"]


def _frame(rows: Iterable[Iterable[Any]], columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame([list(row) for row in rows], columns=columns)


def _stacked(parts: list[tuple[Fit, pd.DataFrame]], columns: list[str]) -> pd.DataFrame:
    keyed = [part.assign(scenario=fit.scenario, backend=fit.backend) for fit, part in parts]
    return (pd.concat(keyed, ignore_index=True) if keyed else pd.DataFrame()).reindex(
        columns=KEYS + columns
    )


def fits(results: Results) -> pd.DataFrame:
    times = ["build_seconds", "sample_seconds", "ess_per_second"]
    more = [
        "tree_depth_hits",
        "min_bfmi",
        "floor_share",
        "gradients",
        "step_size",
        "mean_tree_depth",
        "share_kept",
    ]
    rows = (
        [
            f.scenario, f.backend, f.engine, f.status, *map(f.diagnosis.figures.get, FIT_FIGURES),
            f.build_seconds, f.sample_seconds, f.ess_per_second, f.message,
            len(f.attempts) or None, *map(f.diagnosis.figures.get, more),
        ]
        for f in results.fits
    )  # fmt: skip
    table = _frame(
        rows, [*KEYS, "engine", "status", *FIT_FIGURES, *times, "message", "attempts", *more]
    )
    counts = dict.fromkeys(["divergences", "attempts", "tree_depth_hits", "gradients"], "Int64")
    return table.astype(dict.fromkeys([*FIT_FIGURES, *times, *more], "float64") | counts)


def agreement(results: Results) -> pd.DataFrame:
    fields = ["verdict", "p_value", "worst_variable", "aspect", "resolution", "detail"]
    rows = (
        [p.a.scenario, p.a.backend, p.b.backend, *(getattr(p.agreement, name) for name in fields)]
        for p in results.pairs
    )
    return _frame(rows, ["scenario", "backend_a", "backend_b", *fields])


def criteria(results: Results) -> pd.DataFrame:
    rows = (
        [fit.scenario, fit.backend, c.name, c.value, c.se, c.p_eff, c.warning]
        for fit in results.fits
        for c in fit.criteria.values()
    )
    return _frame(rows, [*KEYS, "criterion", "value", "se", "p_eff", "warning"])


def _projected(results: Results) -> Iterator[tuple[Fit, Variables, list[CatchLevel]]]:
    for scenario in results.scenarios:
        for fit in results.of(scenario):
            if fit.projection:
                yield fit, fit.projection, scenario.levels


def kobe2(results: Results) -> pd.DataFrame:
    parts = [
        (fit, advice.kobe2(draws, levels, fit.independent_ess))
        for fit, draws, levels in _projected(results)
    ]
    return _stacked(parts, advice.KOBE2_COLUMNS)


def catch_options(results: Results) -> pd.DataFrame:
    parts = [
        (fit, advice.catch_options(draws, levels, fit.interval))
        for fit, draws, levels in _projected(results)
    ]
    return _stacked(parts, advice.OPTION_COLUMNS)


def summaries(results: Results) -> pd.DataFrame:
    return _stacked(
        [(fit, fit.summary) for fit in results.fits if not fit.failure], summary.COLUMNS
    )


def weights(results: Results) -> pd.DataFrame:
    return pd.DataFrame(results.weights, columns=["average", *KEYS, "method", "weight"])


def warnings(results: Results) -> pd.DataFrame:
    rows = ([s.name, w.kind, w.message] for s in results.scenarios for w in results.warnings(s))
    return _frame(rows, ["scenario", "kind", "message"])


TABLES = {
    "fits": fits,
    "summary": summaries,
    "agreement": agreement,
    "criteria": criteria,
    "kobe2": kobe2,
    "catch_options": catch_options,
    "weights": weights,
    "warnings": warnings,
}


def all_tables(results: Results) -> dict[str, pd.DataFrame]:
    return {name: make(results) for name, make in TABLES.items()}
