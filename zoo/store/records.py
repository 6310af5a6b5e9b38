"""Fits and scenarios to and from the JSON of an output folder, in format 1.

That format has a fit's checks, its sampler's details and a survey's status side by side under
"details", and a diagnosis's numbers under "figures". What is None is left out of both.
"""

import math
from dataclasses import asdict, fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import pandas as pd

from zoo.analysis.advice.status import LastStatus
from zoo.analysis.criteria.information import Criterion
from zoo.analysis.diagnostics.convergence import Diagnosis
from zoo.analysis.diagnostics.summary import COLUMNS
from zoo.analysis.results import (
    AttemptRecord,
    Checks,
    Fit,
    RevisedProgram,
    SamplerDetails,
    Scenario,
)
from zoo.analysis.variables import DEFAULT_LEVEL
from zoo.analysis.warnings.caveats import Caveat, Remedy

Json = dict[str, Any]
PLAIN = (
    "scenario", "backend", "method", "engine", "failure",
    "build_seconds", "sample_seconds", "fingerprint",
)  # fmt: skip
COSTS = ("cpu_seconds", "evaluations", "cores")  # which a folder of release 0.1 lacks


def from_fit(fit: Fit) -> Json:
    """A fit's record: all of it but its draws."""
    details = _present(fit.sampler) | ({} if fit.checks == Checks() else _present(fit.checks))
    if fit.peak_mb is not None:
        details["peak_mb"] = fit.peak_mb
    if fit.last_statuses:
        details["statuses"] = list(map(asdict, fit.last_statuses))
    if fit.program:
        details["program"] = asdict(fit.program)
    if fit.remedy:
        details["remedy"] = asdict(fit.remedy)
    verdict = {name: getattr(fit.diagnosis, name) for name in ("faults", "remarks", "too_short")}
    return {name: getattr(fit, name) for name in PLAIN + COSTS} | {
        "attempts": from_attempts(fit.attempts),
        "details": details,
        "diagnosis": verdict | {"figures": fit.diagnosis.numbers},
        "criteria": [asdict(each) for each in fit.criteria.values()],
        "interval": fit.interval,
        "summary": fit.summary.to_dict("list"),
        "warnings": [asdict(each) for each in fit.warnings],
    }


def from_attempts(attempts: list[AttemptRecord]) -> list[Json]:
    """Each attempt's settings and outcome in one flat record, as the manifest has them too."""
    return [each.pop("settings") | each for each in map(asdict, attempts)]


def to_fit(record: Json) -> Fit:
    """The fit of a record, without its draws. Raises KeyError or TypeError if it is damaged."""
    details, diagnosis = record["details"], record["diagnosis"]
    summary = _read(dict[str, list[float]], record["summary"])
    earlier = {"lower": summary.get("q10", []), "upper": summary.get("q90", [])}
    one_status = [details] if "B_Bmsy" in details else []  # as release 0.1 kept it
    plain: Json = {name: record[name] for name in PLAIN} | {n: record.get(n) for n in COSTS}
    return Fit(
        **plain,
        attempts=[_to_attempt(each) for each in record["attempts"]],
        sampler=_read(SamplerDetails, details),
        checks=_read(Checks, details),
        peak_mb=details.get("peak_mb"),
        last_statuses=_read(list[LastStatus], details.get("statuses", one_status)),
        program=_read(RevisedProgram, details.get("program")),
        remedy=_read(Remedy, details.get("remedy")),
        diagnosis=_read(Diagnosis, diagnosis | diagnosis["figures"]),
        criteria={each.name: each for each in _read(list[Criterion], record["criteria"])},
        summary=pd.DataFrame(earlier | summary, columns=COLUMNS),
        interval=record.get("interval", DEFAULT_LEVEL),
        warnings=_read(list[Caveat], record.get("warnings", [])),
    )


def to_scenario(record: Json) -> Scenario:
    """A scenario, from its entry in the manifest."""
    return _read(Scenario, record)  # type: ignore[no-any-return]


def _to_attempt(record: Json) -> AttemptRecord:
    own = {each.name for each in fields(AttemptRecord)}
    settings = {name: value for name, value in record.items() if name not in own}
    return AttemptRecord(settings, **{name: record[name] for name in own & record.keys()})


def _present(record: Any) -> Json:
    return asdict(record, dict_factory=lambda items: {k: v for k, v in items if v is not None})


def _read(kind: Any, item: Any) -> Any:
    """JSON as the annotated type. A field that an older folder lacks keeps its default."""
    origin, args = get_origin(kind), get_args(kind)
    if item is None:  # JSON has no NaN, and holds null in its place
        return math.nan if float in (kind, *args) else None
    if origin is UnionType:
        return _read(args[0], item)
    if origin in (list, tuple):
        return origin(_read(args[0], each) for each in item)
    if origin is dict:
        return {key: _read(args[1], each) for key, each in dict(item).items()}
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind).items()
        return kind(**{name: _read(hint, item[name]) for name, hint in hints if name in item})
    return item
