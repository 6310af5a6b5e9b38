"""Fits and scenarios to and from the JSON of an output folder."""

import math
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from zoo.analysis.convergence import Diagnosis
from zoo.analysis.criteria import Criterion
from zoo.analysis.levels import CatchLevel, Rule
from zoo.analysis.results import Fit, Scenario
from zoo.analysis.summary import COLUMNS
from zoo.analysis.variables import DEFAULT_LEVEL
from zoo.analysis.warnings import Caveat

PLAIN = (
    "scenario", "backend", "method", "engine", "failure", "attempts",
    "build_seconds", "sample_seconds", "fingerprint", "details",
)  # fmt: skip


def _with_nan(item: Any) -> Any:
    """JSON has no NaN, and holds null in its place."""
    if isinstance(item, dict):
        return {key: _with_nan(value) for key, value in item.items()}
    if isinstance(item, list):
        return [_with_nan(each) for each in item]
    return math.nan if item is None else item


def from_fit(fit: Fit) -> dict[str, Any]:
    return {name: getattr(fit, name) for name in PLAIN} | {
        "diagnosis": asdict(fit.diagnosis),
        "criteria": [asdict(each) for each in fit.criteria.values()],
        "interval": fit.interval,
        "summary": fit.summary.to_dict("list"),
        "warnings": [asdict(each) for each in fit.warnings],
    }


def to_fit(record: dict[str, Any]) -> Fit:
    summary = _with_nan(record["summary"])
    earlier = {"lower": summary.get("q10", []), "upper": summary.get("q90", [])}
    return Fit(
        **{name: record[name] for name in PLAIN} | {"details": _with_nan(record["details"])},
        diagnosis=Diagnosis(**_with_nan(record["diagnosis"])),
        criteria={each["name"]: Criterion(**_with_nan(each)) for each in record["criteria"]},
        summary=pd.DataFrame(earlier | summary, columns=COLUMNS),
        interval=record.get("interval", DEFAULT_LEVEL),
        warnings=[Caveat(**each) for each in record.get("warnings", [])],
    )


def _to_level(record: dict[str, Any]) -> CatchLevel:
    rule = Rule(**_with_nan(record["rule"])) if record.get("rule") else None
    return replace(
        CatchLevel(**_with_nan(record)), rule=rule, interim=(*record.get("interim", ()),)
    )


def to_scenario(record: dict[str, Any]) -> Scenario:
    levels = [_to_level(each) for each in record["levels"]]
    return replace(Scenario(**record), levels=levels)
