"""Priors as a comparison file writes them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from zoo.config.place import Place
from zoo.config.tomlfile import Table
from zoo.errors import unknown
from zoo.models.kinds import KINDS
from zoo.spec.distributions import FAMILIES, distribution
from zoo.spec.expr import SpecError
from zoo.spec.model import OnVariance, Prior


@dataclass(frozen=True)
class Priors:
    """A word in place of a prior is worked out from each scenario's data."""

    by_name: Mapping[str, Prior | str] = field(default_factory=dict)
    place: Place = field(default_factory=Place)

    def only(self, parameters: Collection[str]) -> None:
        for name in self.by_name:
            if name not in parameters:
                raise self.place.error(name, unknown("parameter", name, parameters))


def read_priors(table: Table) -> Priors:
    return Priors({name: _read_prior(table, name) for name in table.values}, table.place)


def _read_prior(priors: Table, name: str) -> Prior | str:
    written = priors.values[name]
    if isinstance(written, str) and any((name, written) in kind.words for kind in KINDS):
        return written
    if isinstance(written, str | list | bool):
        raise priors.error(
            name,
            'expected a number, or a table such as { dist = "lognormal", median = 1, sigma = 0.5 }',
        )
    if not isinstance(written, dict):
        return float(priors.get(name, float))
    table = priors.table(name)
    if "dist" not in table:
        table.only(
            [
                "dist",
                "lower",
                "upper",
                "on",
                *(key for each in FAMILIES.values() for key in each.keys),
            ]
        )
    family = table.choice("dist", FAMILIES)
    keys = FAMILIES[family].keys
    table.only(dict.fromkeys(["dist", *keys, "lower", "upper", "on"]))
    try:
        law = distribution(family, *(table.get(key, float) for key in keys))
        law = law.truncated(
            table.get("lower", float, -math.inf), table.get("upper", float, math.inf)
        )
    except SpecError as error:
        raise priors.error(name, error) from None
    return OnVariance(law) if table.choice("on", ("sd", "variance"), "sd") == "variance" else law
