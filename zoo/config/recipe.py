"""A scenario as it is written down, and how it becomes a spec once it meets data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from zoo.backends.records import Sampler
from zoo.config.backends import read_backends
from zoo.config.models import ModelSource, find_model
from zoo.config.place import Place
from zoo.config.priors import Priors, read_priors
from zoo.config.tomlfile import Table
from zoo.data.sources import Series
from zoo.errors import InputError, unknown
from zoo.spec.error import SpecError
from zoo.spec.model import Model, Prior
from zoo.spec.statements import Spec
from zoo.transform import PARAMETERISATIONS

KEYS = "name model start end indices parameterisation priors backends expected_minutes".split()
MOST_SCENARIOS = 200


@dataclass(frozen=True)
class Recipe:
    """A scenario's model, options, priors and choice of data: all that builds its spec."""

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
    backends: list[Sampler] = field(default_factory=list)  # none, unless it has its own
    expected_minutes: int | None = None

    @classmethod
    def plain(cls, model: ModelSource, shared_priors: Priors, source: str = "") -> "Recipe":
        """A recipe with the model's defaults. Errors name `source`, since no table describes it."""
        return cls(model.name, model, Place(source), shared_priors)

    def changed(self, priors: Mapping[str, Any], options: Mapping[str, Any]) -> "Recipe":
        """The recipe with these priors and other keys, given as a comparison file has them."""
        chosen = ("start", "end", "indices", "parameterisation", "expected_minutes")
        written = {"name": self.name, **self.options}
        written |= {key: value for key in chosen if (value := getattr(self, key)) is not None}
        model = None if "model" in options else self.model
        read = read_recipe(Table(written | dict(options)), self.shared_priors, Path(), model)
        by_name = {**self.priors.by_name, **read_priors(Table(priors)).by_name}
        own = replace(self.priors, by_name=by_name)
        return replace(read, place=self.place, priors=own, backends=self.backends)

    def select(self, series: Series) -> Series:
        """The years and indices of these data that the scenario uses."""
        try:
            self.model.check(series)
            return series.select(self.start, self.end, self.indices)
        except InputError as error:
            raise self._error(error) from None

    def build(self, series: Series) -> Spec:
        """The model of these data, which `select` has already chosen."""
        try:
            builder = Model(self.model.name, self._priors(series), self.options)
            self.model.write(builder, series)
            spec = builder.finish()
            self.model.kind.check_model(spec, series)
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
        """The error, placed at the key that its message starts with, where there is one."""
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
    """The scenario in a table. `model` overrides its model, and the keys `besides` are skipped."""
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
        read_backends(table, (), folder),
        table.within("expected_minutes", int, 1, 1_000_000, None),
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
