"""A scenario as it is written down, and how it becomes a spec once it meets data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from zoo.config.models import ModelSource, blaming, find_model
from zoo.config.priors import read_prior
from zoo.config.tomlfile import Table
from zoo.data.smoothing import loess_sds
from zoo.data.sources import Series
from zoo.data.stock import Stock
from zoo.errors import InputError, unknown
from zoo.spec.expr import SpecError
from zoo.spec.model import Model, Prior
from zoo.spec.statements import Spec
from zoo.transform import PARAMETERISATIONS

KEYS = ("name", "model", "start", "end", "indices", "parameterisation", "priors", "backends")
LONGEST_NAME = 200


@dataclass(frozen=True)
class Recipe:
    name: str
    model: ModelSource
    table: Table  # the scenario's own keys
    shared_priors: Table
    options: Mapping[str, Any]
    start: int | None
    end: int | None
    indices: list[str] | None
    parameterisation: str

    def select(self, series: Series) -> Series:
        try:
            self.model.check(series)
            return series.select(self.start, self.end, self.indices)
        except InputError as error:
            raise self._error(error) from None

    def build(self, series: Series) -> Spec:
        """The model of these data, which `select` has already chosen."""
        own = self.table.table("priors")
        try:
            builder = Model(self.model.name, self._priors(series), self.options)
            with blaming(self.model.function):
                self.model.function(builder, series)
            spec = builder.finish()
        except SpecError as error:
            raise self._error(error) from None
        self.table.only([*KEYS, *spec.settings])
        for name in own.values:
            if name not in spec.parameter_names:
                raise own.error(name, unknown("parameter", name, spec.parameter_names))
        return spec

    def peeled(self, end: int, name: str) -> "Recipe":
        """As it would have been fitted in that year: a later status prior was not yet known."""
        options = dict(self.options)
        if "status_priors" in options:
            options["status_priors"] = [
                p for p in options["status_priors"] if max(p["years"]) <= end
            ]
        return replace(self, name=name, end=end, options=options, indices=None)

    def _priors(self, series: Series) -> dict[str, Prior]:
        priors = {}
        for table in (self.shared_priors, self.table.table("priors")):
            for name in table.values:
                prior = read_prior(table, name)
                priors[name] = self._loess(series, table) if prior is None else prior
        return priors

    def _loess(self, series: Series, table: Table) -> Prior:
        by_index = self.options.get("sigma_by_index") is True
        try:
            if not isinstance(series, Stock):
                raise InputError("these data have no index to smooth")
            sds = loess_sds(series, pooled=not by_index)
        except InputError as error:
            raise table.error("sigma", error) from None
        return sds if np.size(sds) > 1 else sds[0]

    def _error(self, error: Exception) -> InputError:
        """At the key that the message starts with, where there is one."""
        key, _, cause = str(error).partition(": ")
        if key in self.table:
            return self.table.error(key, cause)
        for table in (self.table.table("priors"), self.shared_priors):
            if key.startswith("prior of ") and key.removeprefix("prior of ") in table:
                return table.error(key.removeprefix("prior of "), cause)
        return self.table.error("", error)


def read_recipe(
    table: Table,
    shared_priors: Table,
    folder: Path,
    model: ModelSource | None = None,
    besides: Collection[str] = (),
) -> Recipe:
    """`model` overrides the table's. The keys `besides` are someone else's to read."""
    table = replace(table, values={k: v for k, v in table.values.items() if k not in besides})
    if model is None:
        if "model" not in table:
            table.only([*KEYS, *(key for key in table.values if not key.lower().startswith("mod"))])
        reference = (
            table.values["model"]
            if callable(table.values.get("model"))
            else table.get("model", str)
        )
        try:
            model = find_model(reference, folder)
        except InputError as error:
            raise table.error("model", error) from None
    name = table.get("name", str, model.name)
    if (
        not name.strip()
        or len(name) > LONGEST_NAME
        or any(ord(c) < 32 or ord(c) == 127 for c in name)
    ):
        raise table.error("name", f"a name has 1 to {LONGEST_NAME} characters, on one line")
    return Recipe(
        name,
        model,
        table,
        shared_priors,
        {key: value for key, value in table.values.items() if key not in KEYS},
        table.get("start", int, None),
        table.get("end", int, None),
        table.list_of("indices", str, None),
        table.choice("parameterisation", PARAMETERISATIONS, "auto"),
    )
