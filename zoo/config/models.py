"""Finding a model: a built-in one by its name, or a user's own as FILE.py:NAME."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zoo.config.user_code import calling, is_file_reference, load_function
from zoo.data.sources import Series
from zoo.data.stock import Stock
from zoo.errors import InputError, unknown
from zoo.models import MODELS
from zoo.models.kinds import DataKind, kind_of, kind_taken_by
from zoo.spec.model import Model


@dataclass(frozen=True)
class ModelSource:
    """A model's name, and the function that writes it."""

    name: str
    function: Callable[..., Any]

    @property
    def kind(self) -> DataKind[Any]:
        """The kind of data that the model takes."""
        return kind_taken_by(self.function)

    @property
    def is_built_in(self) -> bool:
        return self.function in MODELS.values()

    def write(self, builder: Model, series: Series) -> None:
        """Call the model's function. An error in a user's own is reported by its line there."""
        with nullcontext() if self.is_built_in else calling(self.function):
            self.function(builder, series.for_model() if isinstance(series, Stock) else series)

    def check(self, series: Series) -> None:
        """Refuse data of another kind than the model takes."""
        if kind_of(series) is not self.kind:
            cause = f"the model {self.name} needs {self.kind.needs}"
            if kind_of(series).stocks(series):
                cause += ", so it cannot share a comparison with a model of several stocks"
            raise InputError(cause)


def find_model(reference: str | Callable[..., Any], folder: Path = Path()) -> ModelSource:
    """The model for a built-in name, a function, or FILE.py:NAME as seen from `folder`."""
    if callable(reference):
        return ModelSource(reference.__name__, reference)
    if is_file_reference(reference):
        return ModelSource(reference.rpartition(":")[2], load_function(reference, folder))
    if reference not in MODELS:
        raise InputError(f"{unknown('model', reference, MODELS)} For your own, write FILE.py:NAME.")
    return ModelSource(reference, MODELS[reference])
