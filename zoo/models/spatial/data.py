"""Fleets' data and a stock's biology, brought into a model, and simulated data taken out again."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from zoo.data.fleets import Fleets
from zoo.data.stock import Array
from zoo.models.biology import KG_IN_A_TONNE, Growth, maturity_at, weight_at
from zoo.spec import Expr, Model, SpecError, log, multinomial, normal, total

LEAST_SHARE = 1e-6  # added to every age's, so that no sample is impossible


class FleetData:
    def __init__(self, m: Model, data: Fleets) -> None:
        self._m, self._data, regions = m, data, data.region_names
        ages = np.arange(data.ages.shape[-1])
        self.year = m.axis("year", "T", data.years.tolist(), letter="t", years=data.years)
        self.fleet = self.region = m.axis("region", "R", regions, letter="r")
        if data.names != data.regions:
            self.fleet = m.axis("fleet", "G", data.names, letter="f")
        self.age = m.axis("age", "A", ages.tolist(), letter="a")
        places = [regions.index(name) for name in data.regions]
        self.home = m.lookup("region_of", places, self.fleet, self.region, "where a fleet fishes")
        self.C = m.data("C", data.catch, (self.year, self.fleet), "catch in numbers")
        self.C_max = m.data("C_max", data.catch.sum(axis=1).max(), None, "largest catch")
        self.I_max = m.data("I_max", np.nanmax(data.index), None, "largest index")
        self.a = m.data("a", ages, self.age, "age in years")
        self.newborn = m.data("newborn", ages == 0, self.age, "1 at the first age")
        self.oldest = m.data("oldest", ages == ages[-1], self.age, "1 in the plus group")
        self.nursery = m.data(
            "nursery", np.arange(len(regions)) == 0, self.region, "1 in the first"
        )

        growth = Growth(*numbers(m, "growth", [50.0, 100.0, 0.35], 3))
        kg = weight_at(growth.length(ages), *numbers(m, "length_weight", [1.5e-5, 3.05], 2))
        mature = maturity_at(ages, numbers(m, "maturity", [0.0, 0.0, 0.0, 0.1, 0.5, 0.9, 1.0]))
        if not (kg > 0).all() or not mature[1:].any():
            raise SpecError("growth: every age needs a weight above 0, and some must be mature")
        tonnes = kg / KG_IN_A_TONNE
        self.weight = m.data("weight", tonnes, self.age, "weight in t", "w")
        self.spawning = m.data("spawning", tonnes * mature * (ages > 0), self.age, "mature w")

    def observe(self, caught: Expr, expected_index: Expr) -> None:
        """Add the likelihoods of the catch, the indices and the ages.

        `caught` is by age, and may be anything above 0 where a fleet did not fish.
        """
        m, data = self._m, self._data
        catch = m.let("catch", total(caught, self.age))
        self._observe_log("C", data.catch, data.catch_cv, catch, "the catch")
        self._observe_log("I", data.index, data.index_cv, expected_index, "the index")
        counts = m.data("ages", data.ages, (self.year, self.fleet, self.age), "sampled ages")
        m.observe(counts, multinomial(caught / catch + LEAST_SHARE, self.age), "the catch's ages")

    def _observe_log(self, name: str, table: Array, cv: Array, mean: Expr, about: str) -> None:
        m, data = self._m, self._data
        fleets, years = np.nonzero(table.T > 0)
        series = [data.names[place] for place in fleets]
        labels = [f"{fleet},{year}" for fleet, year in zip(series, data.years[years], strict=True)]
        point = m.axis(
            f"point_{name}", f"N_{name}", labels, letter="n", years=data.years[years], series=series
        )
        when = m.lookup(f"year_of_{name}", years, point, self.year)
        which = m.lookup(f"fleet_of_{name}", fleets, point, self.fleet)
        sd = m.data(f"cv_{name}", cv[years, fleets], point)
        seen = m.data(f"log_{name}", np.log(table[years, fleets]), point)
        m.observe(seen, normal(log(mean[when, which]), sd), about)


def numbers(m: Model, name: str, default: list[float], count: int | None = None) -> list[float]:
    """An option that is a list of numbers."""
    values = m.option(name, default)
    if any(type(each) not in (int, float) for each in values) or count not in (None, len(values)):
        raise SpecError(f"{name}: expected a list of {count or 'plain'} numbers")
    return values


def observing(data: Fleets, values: Mapping[str, Array]) -> Fleets:
    """The same design, with these values of the arrays that `FleetData.observe` names."""

    def filled(table: Array, logs: Array) -> Array:
        new = table.T.copy()
        new[new > 0] = np.exp(logs)
        return new.T

    catch, index = filled(data.catch, values["log_C"]), filled(data.index, values["log_I"])
    return replace(data, catch=catch, index=index, ages=values["ages"].reshape(data.ages.shape))
