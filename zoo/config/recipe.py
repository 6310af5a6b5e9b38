"""A scenario as it is written down, and how it becomes a spec once it meets data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from zoo.config.models import ModelSource, blaming, find_model
from zoo.config.place import Place
from zoo.config.priors import Priors, read_priors
from zoo.config.sampling import read_backends
from zoo.config.tomlfile import Table
from zoo.data.sources import Series
from zoo.errors import InputError, unknown
from zoo.spec.error import SpecError
from zoo.spec.model import Model, Prior
from zoo.spec.statements import Spec
from zoo.transform import PARAMETERISATIONS

KEYS = ("name", "model", "start", "end", "indices", "parameterisation", "priors", "backends")
MOST_SCENARIOS = 200


@dataclass(frozen=True)
class Recipe:
    name: str
    model: ModelSource
    place: Place
    shared_priors: Priors
    priors: Priors = field(default_factory=Priors)
    options: Mapping[str, Any] = field(default_factory=dict)  # only the model can check these
    start: int | None = None
    end: int | None = None
    indices: list[str] | None = None
    parameterisation: str = "auto"
    backends: list[str] = field(default_factory=list)  # none, unless it has its own

    @classmethod
    def plain(cls, model: ModelSource, shared_priors: Priors, source: str = "") -> "Recipe":
        """The model as it comes. Errors name `source`, since no table describes it."""
        return cls(model.name, model, Place(source), shared_priors)

    def select(self, series: Series) -> Series:
        try:
            self.model.check(series)
            return series.select(self.start, self.end, self.indices)
        except InputError as error:
            raise self._error(error) from None

    def build(self, series: Series) -> Spec:
        """The model of these data, which `select` has already chosen."""
        try:
            builder = Model(self.model.name, self._priors(series), self.options)
            with blaming(self.model.function):
                self.model.function(builder, series)
            spec = builder.finish()
        except SpecError as error:
            raise self._error(error) from None
        except InputError as error:
            gap = self.model.kind.gap(series) if "finite number" in str(error) else ""
            raise InputError(f"{error}{gap}") from None
        for key in self.options:
            if key not in spec.settings and key in spec.parameter_names:
                cause = f"{key} is a parameter, so set it as in priors = {{ {key} = … }}"
                raise self.place.error(key, cause)
            if key not in spec.settings:
                raise self.place.error(key, unknown("key", key, [*KEYS, *spec.settings]))
        self.priors.only(spec.parameter_names)
        return spec

    def _priors(self, series: Series) -> dict[str, Prior]:
        priors: dict[str, Prior] = {}
        for written in (self.shared_priors, self.priors):
            for name, prior in written.by_name.items():
                try:
                    priors[name] = (
                        self.model.kind.work_out(name, prior, series, self.options)
                        if isinstance(prior, str)
                        else prior
                    )
                except InputError as error:
                    raise written.place.error(name, error) from None
        return priors

    def _error(self, error: Exception) -> InputError:
        """At the key that the message starts with, where there is one."""
        key, _, cause = str(error).partition(": ")
        if key in self.place:
            return self.place.error(key, cause)
        for place in (self.priors.place, self.shared_priors.place):
            if key.startswith("prior of ") and key.removeprefix("prior of ") in place:
                return place.error(key.removeprefix("prior of "), cause)
        return self.place.error("", error)


def read_recipe(
    table: Table,
    shared_priors: Priors,
    folder: Path,
    model: ModelSource | None = None,
    besides: Collection[str] = (),
) -> Recipe:
    """`model` overrides the table's. The keys `besides` are someone else's to read."""
    table = replace(table, values={k: v for k, v in table.values.items() if k not in besides})
    model = model or _read_model(table, folder)
    return Recipe(
        table.name(model.name),
        model,
        table.place,
        shared_priors,
        read_priors(table.table("priors")),
        {key: value for key, value in table.values.items() if key not in KEYS},
        table.get("start", int, None),
        table.get("end", int, None),
        table.list_of("indices", str, None),
        table.choice("parameterisation", PARAMETERISATIONS, "auto"),
        read_backends(table, ()),
    )


def _read_model(table: Table, folder: Path) -> ModelSource:
    if "model" not in table:
        table.only([*KEYS, *(key for key in table.values if not key.lower().startswith("mod"))])
    written = table.values.get("model")
    reference = written if callable(written) else table.get("model", str)
    try:
        return find_model(reference, folder)
    except InputError as error:
        raise table.error("model", error) from None
