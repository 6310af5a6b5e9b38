"""zoo's F/Fmsy beside the official one, for the real stocks whose files give both."""

from dataclasses import replace

import numpy as np
import pandas as pd

from zoo.analysis.grades import GRADES
from zoo.analysis.survey import SurveyRow
from zoo.analysis.warnings.caveats import Remedy
from zoo.config.comparison import Request
from zoo.config.survey import read_survey
from zoo.data import catalogue
from zoo.execution.progress import Progress
from zoo.spec.roles import STATUS
from zoo.studies.survey import unsaved_rows

DATA = "european-stocks"
DEFAULTS, ADVISED = "defaults", "after the next step"


def official_fishing() -> dict[str, float]:
    """By stock, its own assessment's last F over its Fmsy, from the second of CMSY's files."""
    path = catalogue.fetch(catalogue.entries()[DATA])[1]
    table = pd.read_csv(path, encoding="latin-1").drop_duplicates("Stock").set_index("Stock")
    last, limit = (pd.to_numeric(table[name], errors="coerce") for name in ("last_F", "FMSY"))
    return {str(stock): ratio for stock, ratio in (last / limit).dropna().items()}


def official_runs(backend: str, progress: Progress) -> pd.DataFrame:
    """A row for each stock with the defaults, and another once it has taken its next step.

    The official figures are only set beside the results. No fit or advice sees them.
    """
    official, request = official_fishing(), Request(backends=[backend])
    first = unsaved_rows([read_survey(DATA, request, list(official))], progress)
    remedies = {row.stock: r for row in first if row.graded and (r := row.graded.remedy)}
    advised = [read_survey(DATA, following(request, r), [stock]) for stock, r in remedies.items()]
    return pd.DataFrame(
        _record(row, number, official[row.stock])
        for number, rows in enumerate([first, unsaved_rows(advised, progress)])
        for row in rows
    )


def following(request: Request, remedy: Remedy) -> Request:
    """The request with a remedy's settings added to its own."""
    return replace(
        request,
        priors={**(request.priors or {}), **remedy.priors} or None,
        options={**(request.options or {}), **remedy.options} or None,
        sampling={**request.sampling, **remedy.sampling},
        stock_priors=request.stock_priors or remedy.stock_priors,
    )


def _record(row: SurveyRow, number: int, official: float) -> dict[str, object]:
    found = row.graded
    return {
        "stock": row.stock,
        "round": number,
        "official": official,
        **dict(zip(("F_Fmsy", "lower", "upper"), row.last(STATUS[1]), strict=True)),
        "depletion": found.status.depletion if found else np.nan,
        "grade": row.grade or row.status,
        "reasons": "; ".join(found.kinds) if found else row.message,
        "next": found.next_step if found else "",
    }


def stages(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each stock's first fit, and its last. They are the same where there was no step to take."""
    return {
        DEFAULTS: runs.drop_duplicates("stock", keep="first"),
        ADVISED: runs.drop_duplicates("stock", keep="last"),
    }


def against_official(runs: pd.DataFrame) -> pd.DataFrame:
    """By grade, how the fits compare with the official figures."""
    return pd.DataFrame(
        {"fits": stage, "grade": grade, **_comparison(own)}
        for stage, table in stages(runs).items()
        for grade in dict.fromkeys([*GRADES, *table["grade"], "all"])
        if len(own := table if grade == "all" else table[table["grade"] == grade])
    )


def _comparison(table: pd.DataFrame) -> dict[str, object]:
    ours, official = table["F_Fmsy"], table["official"]
    ratio, overfishing = ours / official, official > 1
    return {
        "stocks": len(table),
        "median_official": float(official.median()),
        "median_F_Fmsy": float(ours.median()),
        "official_overfishing": int(overfishing.sum()),
        "found": int((overfishing & (ours > 1)).sum()),
        "false_alarms": int((~overfishing & (ours > 1)).sum()),
        "median_ratio": float(ratio.median()),
        "within_twofold": int(ratio.between(0.5, 2).sum()),
        "in_interval": int(official.between(table["lower"], table["upper"]).sum()),
    }
