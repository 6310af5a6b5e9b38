"""What the manifest of an earlier release lacks, and the rest of its folder still holds."""

import json
from collections.abc import Sequence
from contextlib import suppress

from zoo.analysis.catches import Catches
from zoo.analysis.results import Fit, Scenario
from zoo.spec.roles import STATUS, has_status
from zoo.store.folder import Folder


def recover_catches(folder: Folder, scenarios: Sequence[Scenario], fits: Sequence[Fit]) -> None:
    """Give each scenario that has no catches those in its programs' data, if they are there."""
    for scenario in (each for each in scenarios if not each.catches):
        members = (each.catches for each in scenarios if each.name in scenario.average_of)
        own = (_given_to(fit, scenario, folder) for fit in fits if fit.scenario == scenario.name)
        scenario.catches = next(filter(None, members if scenario.average_of else own), None)


def _given_to(fit: Fit, scenario: Scenario, folder: Folder) -> Catches | None:
    """The catch in a program's data. Only a surplus-production model's is recognised."""
    axis = fit.posterior[STATUS[1]].axis if has_status(fit.posterior) else None
    if not (axis and axis.years and fit.backend in scenario.programs) or axis.series:
        return None
    name = f"programs/{scenario.stem}.{fit.backend}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        data = json.loads(folder.file(name).read_text("utf-8"))
        totals = [float(each) for each in data["C"]]
        # Its years may run one past the last catch.
        if {"log_I", "year_of"} <= set(data) and len(totals) - axis.size in (0, 1):
            return Catches([int(year) for year in axis.years], totals[: axis.size])
    return None
