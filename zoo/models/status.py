"""Status priors: what another assessment found about the stock in given years."""

from typing import Any

import numpy as np

from zoo.data.stock import Stock
from zoo.errors import unknown
from zoo.spec import Model, Ref, SpecError, log, mean, normal

KEYS = ("quantity", "years", "median", "sigma")


def status_priors(m: Model, stock: Stock, *quantities: Ref) -> None:
    """For each, log(the quantity's mean over its years) ~ Normal(log(median), sigma)."""
    by_name = {quantity.name: quantity for quantity in quantities}
    tables: list[Any] = m.option("status_priors", [])
    for number, table in enumerate(tables, 1):
        if stock.peeled and max(table["years"]) > stock.years[-1]:
            m.note(f"The status prior for {max(table['years'])} is left out: it came later.")
            continue
        if fault := _fault(table, stock, list(by_name)):
            raise SpecError(f"status_priors, entry {number}: {fault}")
        name, years = f"status_{number}", table["years"]
        quantity = by_name[table["quantity"]]
        over = m.axis(f"{name}_year", f"S{number}", years, letter="s")
        places = m.lookup(
            f"{name}_at", years - stock.years[0], over, quantity.axis, "years of a status prior"
        )
        level = log(mean(quantity[places]))
        m.penalty(name, level, normal(log(table["median"]), table["sigma"]), "status prior")


def _fault(table: Any, stock: Stock, quantities: list[str]) -> str:
    if not isinstance(table, dict):
        return f"expected a table with {', '.join(KEYS)}"
    for key in (*table, *KEYS):
        if key not in KEYS or key not in table:
            return f"{key} is missing" if key in KEYS else unknown("key", key, KEYS)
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
