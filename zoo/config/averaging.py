"""The model averages under [averaging], or under several [[averaging]]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from zoo.analysis.criteria.averaging import METHODS
from zoo.backends.records import Sampler
from zoo.config.place import Place
from zoo.config.recipe import MOST_SCENARIOS
from zoo.config.tomlfile import Table


@dataclass(frozen=True)
class Averaging:
    """One model average: its scenarios, and the `method` that weighs them."""

    name: str
    scenarios: list[str]
    method: str
    place: Place


def read_averages(table: Table, names: Sequence[str]) -> list[Averaging]:
    """The averages that a whole comparison's `table` asks for, among the scenarios `names`."""
    is_single = isinstance(table.values.get("averaging"), dict)
    tables = [table.table("averaging")] if is_single else table.tables("averaging", MOST_SCENARIOS)
    averages: list[Averaging] = []
    for each in tables:
        average = _read_average(each, names)
        if any(average.name.casefold() == other.name.casefold() for other in averages):
            raise each.error("name", f"another average is also named {average.name!r}")
        averages.append(average)
    return averages


def _read_average(table: Table, names: Sequence[str]) -> Averaging:
    table.only(["name", "scenarios", "weights"])
    members = table.choices("scenarios", "scenario", names, names)
    name = table.get("name", str, "average")
    if len(members) < 2:
        raise table.error("scenarios", "an average needs two scenarios or more")
    if not name.strip() or name.casefold() in (each.casefold() for each in names):
        raise table.error("name", f"the average needs a name of its own, not {name!r}")
    return Averaging(name, members, table.choice("weights", METHODS, "posterior"), table.place)


def averages_to_run(
    averages: Sequence[Averaging], backends: Mapping[str, Sequence[Sampler]]
) -> list[Averaging]:
    """The averages whose scenarios all run. `backends` has an entry for each scenario that does."""
    chosen = [each for each in averages if all(member in backends for member in each.scenarios)]
    for average in chosen:
        if average.method == "akaike" and not all(
            not all(each.has_draws for each in backends[member]) for member in average.scenarios
        ):
            cause = "Akaike weights need laplace or tmb among the backends"
            raise average.place.error("weights", cause)
    return chosen
