"""The growth rate, the shape and K, or the reference points that take a prior in their place."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from zoo.data.dataset import Hints
from zoo.data.stock import Stock
from zoo.errors import unknown
from zoo.spec import (
    Expr,
    Model,
    Ref,
    SpecError,
    exp,
    log,
    lognormal,
    maximum,
    mean,
    minimum,
    normal,
)
from zoo.spec.distributions import POSITIVE, Distribution, Interval, lognormal_between, uniform

# CMSY's ranges for Schaefer's r, which is twice Fmsy (Froese et al. 2017).
RESILIENCE = {
    "high": (0.6, 1.5),
    "medium": (0.2, 0.8),
    "low": (0.05, 0.5),
    "very low": (0.015, 0.1),
}
ABOUT = {
    "r": "growth rate",
    "z": "shape of the production curve",
    "K": "carrying capacity",
    "Fmsy": "harvest rate that gives MSY",
    "MSY": "maximum sustainable yield",
    "Bmsy_K": "share of K that gives MSY",
}
FOX_PEAK = math.exp(-1)
NEWTON_ROUNDS = 4  # exact to rounding, from Fox's curve to a peak at 0.999 K
ON_GROWTH = ("r", "Fmsy", "resilience")
BOUND_SD = 1000**-0.5  # JABBA's precision is 1000
STATUS_KEYS = ("quantity", "years", "median", "sigma")


def growth_rate(m: Model, r_per_Fmsy: Expr | float) -> Ref:
    """Declare the growth rate r, whose prior may be on itself, on Fmsy or from `resilience`.

    Args:
        m: The model's builder.
        r_per_Fmsy: r over Fmsy, for this production curve.

    Example:
        >>> from zoo.models.production import growth_rate
        >>> from zoo.spec import Model
        >>> m = Model("example", priors={"Fmsy": 0.1})
        >>> m.evaluate(growth_rate(m, r_per_Fmsy=2))
        0.2
    """
    prior = lognormal(0.25, 0.5)
    if (resilience := m.option("resilience", "unknown", *RESILIENCE)) in RESILIENCE:
        for name in ("r", "Fmsy"):
            if m.given_prior(name) is not None:
                raise SpecError(
                    f"resilience: it sets the prior of {name}, so give one or the other"
                )
        median, sigma = lognormal_between(*RESILIENCE[resilience]).args
        prior = lognormal(median / 2 * r_per_Fmsy, sigma)
    if (Fmsy := _reference_parameter(m, "Fmsy", "r")) is not None:
        return m.report("r", Fmsy * r_per_Fmsy, ABOUT["r"])
    return m.parameter("r", prior, ABOUT["r"])


def shape(m: Model) -> Ref:
    """Pella and Tomlinson's z, whether its prior is on itself or on Bmsy / K = (z + 1)^(-1 / z)."""
    peak = _reference_parameter(m, "Bmsy_K", "z", (FOX_PEAK, 1))
    if peak is None:
        return m.parameter("z", lognormal(1, 0.5), ABOUT["z"])
    if isinstance(prior := m.given_prior("Bmsy_K"), Distribution) and prior.bounds[0] < FOX_PEAK:
        m.note(f"The prior on Bmsy_K is cut at {FOX_PEAK:.3f}, where the curve is Fox's.")
    # With u = log(z + 1), log(z / u) must equal this. Its slope in u stays between 1/2 and 1.
    level = m.let("shape_level", -log(-log(peak)), "log(z / log(z + 1))")
    u = 2 * level
    for n in range(1, NEWTON_ROUNDS + 1):  # written out, since JAGS cannot iterate
        miss, slope = log((exp(u) - 1) / u) - level, 1 / (1 - exp(-u)) - 1 / u
        u = m.let(f"shape_u{n}", u - miss / slope, f"log(z + 1), after Newton's step {n}")
    return m.report("z", exp(u) - 1, ABOUT["z"])


def capacity(m: Model, default: Distribution, Pmsy: Expr | float, Fmsy: Expr) -> Ref:
    """K, whether its prior is on itself or on MSY."""
    MSY = _reference_parameter(m, "MSY", "K")
    scale = m.parameter("K", default, ABOUT["K"]) if MSY is None else MSY
    reason = f"With no process error, {scale.name} follows Fmsy closely."
    m.straighten(scale, log(Fmsy), reason, log(Pmsy))
    return scale if MSY is None else m.report("K", MSY / (Pmsy * Fmsy), ABOUT["K"])


def reference_point(m: Model, name: str, value: Expr) -> Expr:
    """Report a reference point, unless it is a parameter and so reported already."""
    prior = m.given_prior(name)
    if prior is not None and not m.accepts_prior(name):
        raise SpecError(
            f"prior of {name}: this curve has its own growth rate; declare it with growth_rate()"
        )
    return m[name] if isinstance(prior, Distribution) else m.report(name, value, ABOUT[name])


def _reference_parameter(
    m: Model, name: str, instead_of: str, domain: Interval = POSITIVE
) -> Ref | None:
    """The parameter `name`, if it was given a prior. A fixed one leaves that name free."""
    if (prior := m.accept_prior(name)) is None:
        return None
    if m.accept_prior(instead_of) is not None:
        raise SpecError(
            f"prior of {name}: it stands in for that of {instead_of}, so give one or the other"
        )
    own_name = name if isinstance(prior, Distribution) else f"{name}_fixed"
    return m.parameter(own_name, 1.0, ABOUT[name], domain=domain, key=name)


def stock_priors(hints: Hints, already_set: Collection[str]) -> dict[str, Distribution]:
    """The priors that CMSY's file gives a stock, less those that the user has `already_set`."""
    priors = {}
    growth = hints.r_range or RESILIENCE.get(hints.resilience or "")
    if growth and not any(name in already_set for name in ON_GROWTH):
        # CMSY's r is Schaefer's, so half of it is Fmsy whatever the curve.
        priors["Fmsy"] = lognormal_between(growth[0] / 2, growth[1] / 2)
    if hints.depletion_range and "D" not in already_set:
        priors["D"] = uniform(*hints.depletion_range)
    return priors


def missing_prior_notes(hints: Hints) -> list[str]:
    """A note on each prior that the file does not give."""
    given = {"r": hints.r_range or hints.resilience, "the first depletion": hints.depletion_range}
    return [
        f"the stock has no range for {name}, so it takes no prior on that from its file"
        for name, found in given.items()
        if not found
    ]


def depletion_bounds(m: Model, x: Expr) -> None:
    """Add JABBA's soft bounds: a normal penalty on how far x = log(B / K) lies outside them."""
    bounds: list[Any] = m.option("depletion_bounds", [])
    if not bounds:
        return
    numbers = len(bounds) == 2 and all(type(each) in (int, float) for each in bounds)
    if not (numbers and 0 <= bounds[0] < bounds[1]):
        raise SpecError("depletion_bounds: give a lower and a higher B/K, as in [0.02, 1.3]")
    lower, upper = bounds
    sides = [minimum(x - log(lower), 0)] if lower else []
    sides += [maximum(x - log(upper), 0)] if upper < math.inf else []
    if sides:
        outside = sum(sides[1:], sides[0])
        m.penalty("depletion_bounds", outside, normal(0, BOUND_SD), "soft bounds on B / K")


def status_priors(m: Model, stock: Stock, *quantities: Ref) -> None:
    """Add priors on status: log(a quantity's mean over its years) ~ Normal(log(median), sigma)."""
    by_name = {quantity.name: quantity for quantity in quantities}
    tables: list[Any] = m.option("status_priors", [])
    for number, table in enumerate(tables, 1):
        if stock.peeled and max(table["years"]) > stock.years[-1]:
            m.note(f"The status prior for {max(table['years'])} is left out: it came later.")
            continue
        if fault := _status_fault(table, stock, list(by_name)):
            raise SpecError(f"status_priors, entry {number}: {fault}")
        name, years = f"status_{number}", table["years"]
        quantity = by_name[table["quantity"]]
        over = m.axis(f"{name}_year", f"S{number}", years, letter="s")
        places = m.lookup(
            f"{name}_at", years - stock.years[0], over, quantity.axis, "years of a status prior"
        )
        level = log(mean(quantity[places]))
        m.penalty(name, level, normal(log(table["median"]), table["sigma"]), "status prior")


def _status_fault(table: Any, stock: Stock, quantities: list[str]) -> str:
    if not isinstance(table, dict):
        return f"expected a table with {', '.join(STATUS_KEYS)}"
    for key in (*table, *STATUS_KEYS):
        if key not in STATUS_KEYS or key not in table:
            return f"{key} is missing" if key in STATUS_KEYS else unknown("key", key, STATUS_KEYS)
    if table["quantity"] not in quantities:
        return unknown("quantity", str(table["quantity"]), quantities)
    years = table["years"]
    if not (isinstance(years, list) and years and all(type(y) is int for y in years)):
        return "years must be a list of years, as in [1990]"
    if outside := [y for y in years if y not in stock.years]:
        return f"{outside[0]} is outside the years used, {stock.years[0]} to {stock.years[-1]}"
    if table["quantity"] == "F_Fmsy" and np.isnan(stock.catch[years - stock.years[0]]).any():
        return f"{stock.years[-1]} has no catch yet, and so no F_Fmsy"
    if table["quantity"] == "F_Fmsy" and not stock.catch[years - stock.years[0]].any():
        return "there was no catch in those years, so F_Fmsy is 0"
    bad = [k for k in ("median", "sigma") if type(table[k]) not in (int, float) or not table[k] > 0]
    return f"{bad[0]} must be a number above 0" if bad else ""
