"""Priors as a comparison file writes them."""

import math

from zoo.config.tomlfile import Table
from zoo.spec.distributions import FAMILIES, distribution
from zoo.spec.expr import SpecError
from zoo.spec.model import OnVariance, Prior

LOESS = "loess"


def read_prior(priors: Table, name: str) -> Prior | None:
    """None stands for `sigma = "loess"`, whose value depends on the scenario's data."""
    written = priors.values[name]
    if name == "sigma" and written == LOESS:
        return None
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
