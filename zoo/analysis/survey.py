"""What a survey of many stocks found, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from zoo.analysis import tables
from zoo.analysis.advice.status import LastStatus
from zoo.analysis.grades import GradedStatus, graded
from zoo.analysis.results import Checks, Fit, Results, Scenario
from zoo.analysis.stocks import ONLY_STOCK
from zoo.analysis.warnings import caveats
from zoo.spec.roles import STATUS

SKIPPED = "skipped"


@dataclass(frozen=True)
class SurveyRow:
    """One stock's fit of one scenario in one backend."""

    stock: str
    fit: Fit
    notes: Sequence[str] = ()  # the reader's
    skipped: str = ""  # why it cannot be fitted
    part: str = ONLY_STOCK  # where the model itself has several stocks: which of them

    @cached_property
    def results(self) -> Results:
        """The fit as a run of its own, which is how it is checked and graded."""
        return _alone(self.fit, self.notes)

    @cached_property
    def graded(self) -> GradedStatus | None:
        return next((each for each in graded(self.results) if each.status.stock == self.part), None)

    @property
    def grade(self) -> str:
        return self.graded.grade if self.graded else ""

    @property
    def label(self) -> str:
        return f"{self.stock} / {self.fit.scenario} / {self.fit.backend}"

    @property
    def status(self) -> str:
        return SKIPPED if self.skipped else self.fit.status

    @property
    def message(self) -> str:
        return self.skipped or self.fit.message

    @property
    def outcome(self) -> str:
        return ": ".join(filter(None, [self.status, self.message]))

    @property
    def warnings(self) -> list[caveats.Caveat]:
        return self.results.warnings(self.results.scenarios[0])

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(each.kind for each in self.warnings))

    @property
    def last_status(self) -> LastStatus | None:
        return self.graded.status if self.graded else None

    @property
    def year(self) -> int | str | None:
        return self.last_status.year if self.last_status else None

    def last(self, name: str) -> list[float]:
        """The median and the interval of one half of the status, in the last year."""
        return getattr(self.last_status, name, [np.nan] * 3)


def _alone(fit: Fit, notes: Sequence[str] = ()) -> Results:
    return Results("", {"notes": notes}, [Scenario(fit.scenario)], [fit])


def without_draws(fit: Fit) -> Fit:
    """A fit cut down to its verdict, its last year's status and its fit to the data."""
    results = _alone(fit)
    statuses, checks = results.statuses(results.scenarios[0]), Checks(fit.series)
    return replace(fit, summary=pd.DataFrame(), last_statuses=statuses, checks=checks, groups={})


def by_model_stock(row: SurveyRow) -> list[SurveyRow]:
    """The row or, if its model reports several stocks, a row for each."""
    parts = [each.stock for each in row.fit.last_statuses if each.stock]
    return [replace(row, stock=f"{row.stock}: {part}", part=part) for part in parts] or [row]


def main_rows(rows: Sequence[SurveyRow]) -> list[SurveyRow]:
    """For each stock and scenario, the row with a status that speaks for it, as `main_fit` does."""
    groups: dict[tuple[str, str], list[SurveyRow]] = {}
    for row in (row for row in rows if row.graded):
        groups.setdefault((row.stock, row.fit.scenario), []).append(row)
    return [min(each, key=lambda row: row.fit.precedence) for each in groups.values()]


def survey_table(rows: Sequence[SurveyRow]) -> pd.DataFrame:
    table = tables.fits(Results("", {}, [], [row.fit for row in rows]))
    table.insert(0, "stock", [row.stock for row in rows])
    return table.assign(
        status=[row.status for row in rows],
        message=[row.message for row in rows],
        **{name: [row.last(name)[0] for row in rows] for name in STATUS},
        warnings=["; ".join(row.kinds) for row in rows],
        year=pd.Series([row.year for row in rows], dtype=object),
        grade=[row.grade for row in rows],
        reasons=["; ".join(row.graded.kinds) if row.graded else "" for row in rows],
    )


def status_table(rows: Sequence[SurveyRow]) -> pd.DataFrame:
    main = main_rows(rows)
    table = tables.status_table([row.graded for row in main if row.graded])
    return table.assign(
        stock=[row.stock for row in main], backend=[row.fit.backend for row in main]
    )


def checks_table(rows: Sequence[SurveyRow]) -> pd.DataFrame:
    return tables.checks_table(
        (row.fit.scenario, replace(check, stock=row.stock))
        for row in main_rows(rows)
        for check in (row.graded.checks if row.graded else ())
    )


def warnings_table(rows: Sequence[SurveyRow]) -> pd.DataFrame:
    found = [
        [row.fit.scenario, each.kind, each.message, row.stock, row.fit.backend, each.arguments]
        for row in rows
        for each in row.warnings
    ]
    columns = ["scenario", "kind", "message", "stock", "backend", "remedy"]
    return pd.DataFrame(found, columns=columns)
