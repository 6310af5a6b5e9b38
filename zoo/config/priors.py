"""Priors as a comparison file writes them."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

from zoo.config.place import Place
from zoo.config.tomlfile import Table
from zoo.errors import unknown
from zoo.models.kinds import KINDS
from zoo.spec import discrete
from zoo.spec.distributions import (
    FAMILIES,
    Distribution,
    beta_by_cv,
    distribution,
    gamma_by_cv,
    lognormal_between,
    lognormal_by_cv,
)
from zoo.spec.error import SpecError
from zoo.spec.model import OnVariance, Prior

COMMON_KEYS = ("dist", "lower", "upper", "on")
ALSO_STATED: dict[str, dict[tuple[str, ...], Callable[..., Distribution]]] = {
    "lognormal": {("median", "cv"): lognormal_by_cv, ("range",): lognormal_between},
    "beta": {("mean", "cv"): beta_by_cv},
    "gamma": {("mean", "cv"): gamma_by_cv},
}


@dataclass(frozen=True)
class Priors:
    """Priors by their parameter's name. A word in place of one is worked out from the data."""

    by_name: Mapping[str, Prior | str] = field(default_factory=dict)
    place: Place = field(default_factory=Place)
    cvs: Mapping[str, float] = field(default_factory=dict)  # of those that were stated by one
    written: Mapping[str, object] = field(default_factory=dict)  # as the table has them

    def only(self, parameters: Collection[str]) -> None:
        """Refuse a prior for anything but these parameters."""
        for name in self.by_name:
            if name not in parameters:
                raise self.place.error(name, unknown("parameter", name, parameters))


def read_priors(table: Table) -> Priors:
    """The priors of a table: each a distribution, a fixed number or a word."""
    by_name = {name: _read_prior(table, name) for name in table.values}
    cvs = {name: w["cv"] for name, w in table.values.items() if isinstance(w, dict) and "cv" in w}
    return Priors(by_name, table.place, cvs, table.values)


def _read_prior(priors: Table, name: str) -> Prior | str:
    written = priors.values[name]
    if isinstance(written, Distribution | OnVariance):  # given in Python
        return written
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
    try:
        law = _read_law(table).truncated(
            table.get("lower", float, -math.inf), table.get("upper", float, math.inf)
        )
    except SpecError as error:
        raise priors.error(name, error) from None
    return OnVariance(law) if table.choice("on", ("sd", "variance"), "sd") == "variance" else law


def _read_law(table: Table) -> Distribution:
    if "dist" not in table:
        every = (key for family in FAMILIES for keys in _statements(family) for key in keys)
        table.only(dict.fromkeys([*COMMON_KEYS, *every]))
    if (name := table.values.get("dist")) in (*discrete.KEYS, "multinomial"):
        cause = f"a {name} is for counts that are observed. A prior is one of"
        raise table.error("dist", f"{cause} {', '.join(FAMILIES)}")
    family = table.choice("dist", FAMILIES)
    ways = _statements(family)
    table.only(dict.fromkeys([*COMMON_KEYS, *(key for keys in ways for key in keys)]))
    written = set(table.values) - set(COMMON_KEYS)
    keys = next((keys for keys in ways if written <= set(keys)), None)
    if keys is None:
        raise SpecError(f"{family}: give {', or '.join(' and '.join(each) for each in ways)}")
    if keys == ("range",):
        if len(ends := table.numbers("range")) != 2:
            raise table.error("range", "give the 2.5% and 97.5% points, as in [0.2, 0.8]")
        return ways[keys](*ends)
    return ways[keys](*(table.get(key, float) for key in keys))


def _statements(family: str) -> dict[tuple[str, ...], Callable[..., Distribution]]:
    """The ways to state a family, by their keys."""
    return {FAMILIES[family].keys: partial(distribution, family), **ALSO_STATED.get(family, {})}
