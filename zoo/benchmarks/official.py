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
ROUNDS = 2  # of following the advice
DEFAULTS, ADVISED = "defaults", "advice followed"


def official_fishing() -> dict[str, float]:
    """By stock, its own assessment's last F over its Fmsy, from the second of CMSY's files."""
    path = catalogue.fetch(catalogue.entries()[DATA])[1]
    table = pd.read_csv(path, encoding="latin-1").drop_duplicates("Stock").set_index("Stock")
    last, limit = (pd.to_numeric(table[name], errors="coerce") for name in ("last_F", "FMSY"))
    return {str(stock): ratio for stock, ratio in (last / limit).dropna().items()}


def official_runs(backend: str, progress: Progress) -> pd.DataFrame:
    """A row for each fit: every stock's with the defaults, and then with each next step taken.

    The official figures are only set beside the results. No fit or advice sees them.
    """
    official = official_fishing()
    requests = dict.fromkeys(official, Request(backends=[backend]))
    found = []
    for number in range(ROUNDS + 1):
        rows = unsaved_rows([read_survey(DATA, r, [s]) for s, r in requests.items()], progress)
        found += [_record(row, number, official[row.stock]) for row in rows]
        requests = {
            row.stock: following(requests[row.stock], remedy)
            for row in rows
            if row.graded and (remedy := row.graded.remedy)
        }
    return pd.DataFrame(found)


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


def against_official(runs: pd.DataFrame) -> pd.DataFrame:
    """By grade, how the fits compare with the official figures: at first, and as they end."""
    stages = {
        DEFAULTS: runs[runs["round"] == 0],
        ADVISED: runs.drop_duplicates("stock", keep="last"),
    }
    return pd.DataFrame(
        {"fits": stage, "grade": grade, **_comparison(own)}
        for stage, table in stages.items()
        for grade in dict.fromkeys([*GRADES, *table["grade"], "all"])
        if len(own := table if grade == "all" else table[table["grade"] == grade])
    )


def _comparison(table: pd.DataFrame) -> dict[str, object]:
    ours, official = table["F_Fmsy"], table["official"]
    ratio, overfishing = ours / official, official > 1
    return {
        "stocks": len(table),
        "official_overfishing": int(overfishing.sum()),
        "found": int((overfishing & (ours > 1)).sum()),
        "false_alarms": int((~overfishing & (ours > 1)).sum()),
        "median_ratio": float(ratio.median()),
        "within_twofold": int(ratio.between(0.5, 2).sum()),
        "in_interval": int(official.between(table["lower"], table["upper"]).sum()),
    }
