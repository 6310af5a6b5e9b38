"""What a survey of many stocks found, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from zoo.analysis import tables, warnings
from zoo.analysis.results import Fit, Results
from zoo.analysis.variables import last_status
from zoo.spec.roles import STATUS, has_status

SKIPPED = "skipped"


@dataclass(frozen=True)
class Surveyed:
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
    def warnings(self) -> list[warnings.Caveat]:
        return [*self.fit.all_warnings, *warnings.of_data(self.notes)]

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(each.kind for each in self.warnings))

    @property
    def year(self) -> int | str | None:
        return self.fit.details.get("year")

    def last(self, name: str) -> list[float]:
        """The median and the interval of one half of the status, in the last year."""
        return self.fit.details.get(name, [np.nan] * 3)  # type: ignore[no-any-return]


def cut_down(fit: Fit) -> Fit:
    """Its verdict and its last year's status, without its draws."""
    details: dict[str, object] = {}
    if has_status(fit.posterior):
        last = last_status(fit.posterior)
        for name in STATUS:
            details[name] = fit.rows(name).iloc[last][["median", "lower", "upper"]].tolist()
        if axis := fit.posterior[STATUS[0]].axis:
            details["year"] = axis.labels[last]
    return replace(fit, summary=pd.DataFrame(), details=details, groups={})


def survey_table(rows: Sequence[Surveyed]) -> pd.DataFrame:
    table = tables.fits(Results("", {}, [], [row.fit for row in rows]))
    table.insert(0, "stock", [row.stock for row in rows])
    return table.assign(
        status=[row.status for row in rows],
        message=[row.message for row in rows],
        **{name: [row.last(name)[0] for row in rows] for name in STATUS},
        warnings=["; ".join(row.kinds) for row in rows],
        year=pd.Series([row.year for row in rows], dtype=object),
    )


def warnings_table(rows: Sequence[Surveyed]) -> pd.DataFrame:
    found = [
        [row.fit.scenario, each.kind, each.message, row.stock, row.fit.backend]
        for row in rows
        for each in row.warnings
    ]
    return pd.DataFrame(found, columns=["scenario", "kind", "message", "stock", "backend"])
