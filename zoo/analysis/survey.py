"""What a survey of many stocks found, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.analysis import tables
from zoo.analysis.advice.status import median_and_interval
from zoo.analysis.results import Fit, LastStatus, Results
from zoo.analysis.variables import last_status
from zoo.analysis.warnings import caveats
from zoo.spec.roles import STATUS, has_status

SKIPPED = "skipped"


@dataclass(frozen=True)
class SurveyRow:
    """One stock's fit of one scenario in one backend."""

    stock: str
    fit: Fit
    notes: Sequence[str] = ()  # the reader's
    skipped: str = ""  # why it cannot be fitted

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
        return [*self.fit.warnings, *self.fit.retry_warnings, *caveats.of_data(self.notes)]

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(each.kind for each in self.warnings))

    @property
    def year(self) -> int | str | None:
        return self.fit.last_status.year if self.fit.last_status else None

    def last(self, name: str) -> list[float]:
        """The median and the interval of one half of the status, in the last year."""
        return getattr(self.fit.last_status, name, [np.nan] * 3)


def without_draws(fit: Fit) -> Fit:
    """A fit cut down to its verdict and its last year's status."""
    status = None
    if has_status(fit.posterior):
        last, axis = last_status(fit.posterior), fit.posterior[STATUS[0]].axis
        biomass, fishing = (
            median_and_interval(name, fit.posterior[name].pooled[:, last], fit.interval)
            if fit.has_draws
            else fit.rows(name).iloc[last][["median", "lower", "upper"]].tolist()
            for name in STATUS
        )
        status = LastStatus(biomass, fishing, axis.labels[last] if axis else None)
    return replace(fit, summary=pd.DataFrame(), last_status=status, groups={})


def survey_table(rows: Sequence[SurveyRow]) -> pd.DataFrame:
    table = tables.fits(Results("", {}, [], [row.fit for row in rows]))
    table.insert(0, "stock", [row.stock for row in rows])
    return table.assign(
        status=[row.status for row in rows],
        message=[row.message for row in rows],
        **{name: [row.last(name)[0] for row in rows] for name in STATUS},
        warnings=["; ".join(row.kinds) for row in rows],
        year=pd.Series([row.year for row in rows], dtype=object),
    )


def warnings_table(rows: Sequence[SurveyRow]) -> pd.DataFrame:
    found = [
        [row.fit.scenario, each.kind, each.message, row.stock, row.fit.backend]
        for row in rows
        for each in row.warnings
    ]
    return pd.DataFrame(found, columns=["scenario", "kind", "message", "stock", "backend"])
