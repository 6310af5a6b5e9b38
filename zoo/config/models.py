"""Finding a model: a built-in one by its name, or a user's own as FILE.py:NAME."""

import inspect
import sys
import traceback
import types
import typing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zoo import files
from zoo.data.sources import Series
from zoo.data.text import read_text
from zoo.errors import InputError, unknown
from zoo.models import MODELS
from zoo.models.kinds import DataKind, kind_of, kind_taken_by


@dataclass(frozen=True)
class ModelSource:
    name: str
    function: Callable[..., Any]

    @property
    def kind(self) -> DataKind[Any]:
        return kind_taken_by(self.function)

    def check(self, series: Series) -> None:
        if kind_of(series) is not self.kind:
            raise InputError(f"the model {self.name} needs {self.kind.needs}")


@contextmanager
def blaming(function: Callable[..., Any] | Path) -> Iterator[None]:
    """Report an error in a user's own Python file by its line there, with no traceback."""
    file = str(function) if isinstance(function, Path) else function.__code__.co_filename
    try:
        yield
    except Exception as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        if isinstance(error, SyntaxError) and error.filename == file:
            lines = [error.lineno]
        if function in MODELS.values() or isinstance(error, InputError):
            raise
        where = f"{file}, line {lines[-1]}" if lines else file
        raise InputError(f"{where}: {type(error).__name__}: {error}") from None


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    """Run FILE.py, and return the function NAME from it."""
    file, _, name = reference.rpartition(":")
    path = folder / file
    module = types.ModuleType(f"zoo_user_{files.digest(str(path))[:8]}")
    module.__file__, source = str(path), read_text(path)
    sys.modules[module.__name__] = module
    with blaming(path):
        exec(compile(source, str(path), "exec"), vars(module))
    functions = {n: f for n, f in vars(module).items() if inspect.isfunction(f)}
    if name not in functions:
        own = [n for n, f in functions.items() if f.__module__ == module.__name__]
        raise InputError(f"{path}: {unknown('function', name, own)}")
    return typing.cast(Callable[..., Any], functions[name])


def is_file_reference(reference: str) -> bool:
    return reference.rpartition(":")[0].lower().endswith(".py")


def find_model(reference: str | Callable[..., Any], folder: Path = Path()) -> ModelSource:
    if callable(reference):
        return ModelSource(reference.__name__, reference)
    if is_file_reference(reference):
        return ModelSource(reference.rpartition(":")[2], load_function(reference, folder))
    if reference not in MODELS:
        raise InputError(f"{unknown('model', reference, MODELS)} For your own, write FILE.py:NAME.")
    return ModelSource(reference, MODELS[reference])
