"""A race's tables: its runs, its cells, and which cells lead on each problem."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from zoo.analysis.results import CONVERGED, FAILED
from zoo.racing import accuracy
from zoo.racing.estimates import ADVICE
from zoo.racing.reference import Reference
from zoo.racing.runs import COSTS, DIAGNOSTICS, REFUSED, STOPPED, scores_in
from zoo.studies.replicates import Row

CELL = ["problem", "parameterisation", "backend"]
RATES = {"ess_per_cpu_second": "cpu_seconds", "ess_per_evaluation": "evaluations"}
SPEED = "ess_per_cpu_second"  # by which cells are ranked
TABLES = ("race", "runs", "references", "estimates", "curves")
LEADS, LEVEL, BEHIND, UNRANKED = "leads", "level", "behind", "unranked"
CONFIDENCE = 0.95
REFERENCE_WORST = ("max_r_hat", "autocorrelation")
WORDS = ["status", "method", "engine", "sampled_as"]
NUMBERS = [
    "attempts", "chains", "draws", "thin", *DIAGNOSTICS, *COSTS, "peak_mb", *RATES, "worst_error",
    *(name + part for name in ADVICE for part in ("", "_mcse")),
]  # fmt: skip


def tables_of(rows: Sequence[Row], references: Mapping[str, Reference]) -> dict[str, pd.DataFrame]:
    """Each of `TABLES`, from the runs' summaries and the problems' references."""
    runs = pd.DataFrame(rows).reindex(columns=[*CELL, "seed", *WORDS, *NUMBERS, "message"])
    runs = runs.astype(dict.fromkeys(NUMBERS, float))
    runs = runs.assign(**{name: [row.get(name, "") for row in rows] for name in WORDS})
    # However many draws an approximation gives, they say nothing of the posterior's ESS.
    ess = runs["min_ess_bulk"].where(runs["method"] != "approximate")
    runs = runs.assign(
        **{rate: ess / runs[cost].replace(0, np.nan) for rate, cost in RATES.items()}
    )
    cells = pd.DataFrame(
        _cell(own, [rows[place] for place in own.index], references[str(problem)])
        for (problem, *_), own in runs.groupby(CELL, sort=False)
    )
    ranked = [_standings(own) for _, own in cells.groupby("problem", sort=False)]
    cells.insert(len(CELL), "standing", pd.concat(ranked))
    return {
        "race": cells,
        "runs": runs,
        "references": pd.DataFrame(_about(name, each) for name, each in references.items()),
        "estimates": _estimates(rows, references),
        "curves": _unfolded(rows, "curve", ["share", *RATES.values(), "worst_error"]),
    }


def _cell(runs: pd.DataFrame, rows: Sequence[Row], reference: Reference) -> Row:
    converged, scored = runs[runs["status"] == CONVERGED], [r for r in rows if "scores" in r]
    found = accuracy.Accuracy()
    if scored:
        found = accuracy.judge([scores_in(row) for row in scored], reference.table)
    cell = {
        **runs.iloc[0][CELL],
        **asdict(found),
        "seeds": len(runs),
        "converged": len(converged),
        "share_converged": len(converged) / len(runs),
    }
    for rate in RATES:
        cell |= {rate: converged[rate].mean(), f"{rate}_se": converged[rate].sem()}
    cell |= {cost: runs[cost].mean() for cost in RATES.values()}
    for name in ADVICE:
        truth, its_error = np.array(reference.advice.get(name, [np.nan] * 2), float)
        own = runs.dropna(subset=name)
        of_runs = np.sqrt((own[f"{name}_mcse"] ** 2).mean() / max(len(own), 1))
        cell |= {
            name: own[name].mean(),
            f"{name}_reference": truth,
            f"{name}_error": own[name].mean() - truth,
            f"{name}_error_se": np.hypot(np.fmax(of_runs, own[name].sem()), its_error),
        }
    cell |= {key: max(runs[key]) for key in ("method", "sampled_as")}
    cell |= {status: int((runs["status"] == status).sum()) for status in (FAILED, REFUSED, STOPPED)}
    return cell | {"message": _why_unranked(cell, runs)}


def _why_unranked(cell: Row, runs: pd.DataFrame) -> str:
    """Why a cell may not win, or "" if it may."""
    if cell["accuracy"] == accuracy.BIASED:
        return f"it is biased, most in the {cell['worst_aspect']} of {cell['worst_variable']}"
    if cell["method"] == "approximate":
        return "it is an approximation, whose draws have no ESS"
    if cell["share_converged"] <= 0.5:
        first = runs[runs["status"] != CONVERGED].iloc[0]
        share = f"{cell['converged']} of {cell['seeds']} runs converged"
        return f"{share} (seed {first['seed']}, {first['status']}: {first['message']})"
    return ""


def _standings(cells: pd.DataFrame) -> "pd.Series[str]":
    """For one problem's cells: the best leads, unless others are level with it."""
    standings = pd.Series(UNRANKED, cells.index)
    ranked = cells[cells["message"] == ""].dropna(subset=SPEED)
    if len(ranked):
        best = (ranked[SPEED] * ranked["share_converged"]).idxmax()
        for place, cell in ranked.iterrows():
            standings[place] = BEHIND if is_ahead(ranked.loc[best], cell) else LEVEL
        if (standings == LEVEL).sum() == 1:
            standings[best] = LEADS
    return standings


def is_ahead(leader: "pd.Series[float]", other: "pd.Series[float]") -> bool:
    """Welch's test on the log of the speeds. The leader also pays for its runs that were lost."""
    if min(leader["converged"], other["converged"]) < 2:
        return False
    parts = np.array([(each[f"{SPEED}_se"] / each[SPEED]) ** 2 for each in (leader, other)]) + 1e-12
    degrees = (
        parts.sum() ** 2 / (parts**2 / [leader["converged"] - 1, other["converged"] - 1]).sum()
    )
    lead = np.log(leader[SPEED] * leader["share_converged"] / other[SPEED])
    return bool(lead > stdtrit(degrees, (1 + CONFIDENCE) / 2) * np.sqrt(parts.sum()))


def _about(problem: str, reference: Reference) -> Row:
    runs = pd.DataFrame(reference.runs, columns=["backend", "chains", "draws", *REFERENCE_WORST])
    return {
        "problem": problem,
        "backends": " and ".join(runs["backend"]),
        "draws": int((runs["chains"] * runs["draws"]).sum()),
        "variables": len(reference.table),
        **{column: float(runs[column].max()) for column in REFERENCE_WORST},
        "why_none": reference.why_none,
    }


def _unfolded(rows: Sequence[Row], key: str, columns: Sequence[str] = ()) -> pd.DataFrame:
    """The lists that runs hold under a key, as one table."""
    identity = [*CELL, "seed"]
    table = pd.DataFrame(
        {name: row[name] for name in identity} | each for row in rows for each in row.get(key, ())
    )
    if not columns:
        return table if len(table) else pd.DataFrame(columns=[*identity, "variable"])
    return table.reindex(columns=[*identity, *columns]).astype(dict.fromkeys(columns, float))


def _estimates(rows: Sequence[Row], references: Mapping[str, Reference]) -> pd.DataFrame:
    """Each run's moments and quantiles of the chief variables, and then the references'."""
    parts = [table := _unfolded(rows, "estimates")]
    for problem, own in table.groupby("problem", sort=False):
        known = references[str(problem)].table
        if len(known := known[known.index.isin(own["variable"])]):
            parts.append(known.reset_index().assign(problem=problem, backend="reference"))
    return pd.concat(parts, ignore_index=True)[table.columns].astype({"seed": "Int64"})
