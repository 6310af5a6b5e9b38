"""Which backends run: zoo's own by name, and users' samplers by file, function or entry point."""

from collections.abc import Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from zoo.backends import BACKENDS, DEFAULT_BACKENDS
from zoo.backends.custom import custom_sampler
from zoo.backends.records import Sampler
from zoo.config.tomlfile import Table
from zoo.config.user_code import (
    FileFunction,
    GivenFunction,
    is_file_reference,
    read_reference,
)
from zoo.errors import InputError, unknown

ENTRY_POINTS = "zoo.samplers"


def read_backends(
    table: Table, default: Sequence[str] = DEFAULT_BACKENDS, folder: Path = Path()
) -> list[Sampler]:
    """The backends that a table lists. A file's path is as seen from `folder`."""
    written = table.get("backends", list, list(default))
    if "backends" in table and not written:
        raise table.error("backends", "the list is empty")
    try:
        found = [find_backend(each, folder) for each in written]
    except InputError as error:
        raise table.error("backends", error) from None
    names = [each.name.casefold() for each in found]
    for place, each in enumerate(found):
        if each.name.casefold() in names[:place]:
            raise table.error("backends", f"{each.name!r} is listed twice")
    return found


def find_backend(reference: Any, folder: Path = Path()) -> Sampler:
    """The backend for a name, for FILE.py:NAME, or for a sampler's own function."""
    if callable(reference):
        inner = getattr(reference, "func", reference)  # of a `partial`
        name = getattr(reference, "__name__", getattr(inner, "__name__", type(inner).__name__))
        return _custom(name.strip("<>"), GivenFunction.of(reference))
    if not isinstance(reference, str):
        raise InputError(f"expected text in quotes, not {repr(reference)[:60]}")
    if is_file_reference(reference):
        function = FileFunction(*read_reference(reference, folder))
        function.load()  # a fault in the file, or a wrong name, shows before any fit
        return _custom(function.name, function)
    if reference in BACKENDS:
        return BACKENDS[reference]
    if not (entry := next(iter(entry_points(group=ENTRY_POINTS, name=reference)), None)):
        known = unknown("backend", reference, [*BACKENDS, *installed_samplers()])
        raise InputError(f"{known} For your own, write FILE.py:NAME.")
    try:
        return _custom(reference, GivenFunction.of(entry.load()))
    except Exception as error:
        raise InputError(f"{entry.value} does not load: {type(error).__name__}: {error}") from None


def installed_samplers() -> dict[str, str]:
    """The samplers that other packages offer as entry points: where each is, by its name."""
    return {each.name: each.value for each in entry_points(group=ENTRY_POINTS)}


def _custom(name: str, function: FileFunction | GivenFunction) -> Sampler:
    return custom_sampler(name, "a sampler of your own", function, identity=function.identity)
