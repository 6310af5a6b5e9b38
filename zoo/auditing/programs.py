"""Loading a user's program and its data."""

import inspect
import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from zoo.backends import TARGETS
from zoo.backends.records import Target
from zoo.backends.user_program import UserProgram
from zoo.config.user_code import Function, calling, is_file_reference, load_function, text_of
from zoo.data.tables.text import read_text
from zoo.errors import InputError
from zoo.spec.error import SpecError
from zoo.spec.statements import Spec

Named = str | Path | Function
GivenData = str | Path | Mapping[str, Any] | None


def name_of(program: Named) -> str:
    """A short name for a program, for titles."""
    return getattr(program, "__name__", "program") if callable(program) else Path(program).name


def load_program(
    program: Named, given: GivenData, spec: Spec
) -> tuple[UserProgram, dict[str, Any]]:
    """A program and its data, which unless `given` are those of zoo's own program for `spec`."""
    data = None if given is None else _read_data(given)
    if not callable(program) and not is_file_reference(str(program)):
        path = Path(program)
        for target in TARGETS.values():
            if target.from_text and path.suffix.lower() == f".{target.extension}":
                data = _own_data(target, spec) if data is None else data
                return target.from_text(read_text(path), path, data), data
        forms = [f"FILE.{each.extension}" for each in TARGETS.values() if each.from_text]
        raise InputError(f"{program}: name a program as {', '.join(forms)} or FILE.py:NAME")
    from zoo.samplers import jax_setup

    jax_setup.configure()  # before the file runs, or its arrays would be in single precision
    function = program if callable(program) else load_function(str(program), Path())
    target = _library_of(function, name_of(program))
    data = _own_data(target, spec) if data is None else data
    assert target.from_function
    with calling(function):
        return target.from_function(_with_data(function, data)), data


def _read_data(given: str | Path | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    try:
        data = json.loads(read_text(Path(given)))
    except json.JSONDecodeError as error:
        raise InputError(f"{given}, line {error.lineno}: not JSON: {error.msg}") from None
    if not isinstance(data, dict):
        raise InputError(f'{given}: expected names and their values, as in {{"T": 23}}')
    return data


def _own_data(target: Target, spec: Spec) -> dict[str, Any]:
    try:
        return dict(target.render(spec).data)
    except SpecError as error:
        raise InputError(f"give --program-data, since zoo has none for it: {error}") from None


def _library_of(function: Function, name: str) -> Target:
    """The target whose library the function uses or, failing that, whose library its file does."""
    plain = inspect.unwrap(getattr(function, "func", function))
    known = dict(getattr(plain, "__globals__", {}))
    if inspect.isfunction(plain):
        known |= inspect.getclosurevars(plain).nonlocals
    used = _names_in(plain.__code__) if inspect.isfunction(plain) else set()

    def package(value: object) -> str:
        module = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
        return str(module).partition(".")[0]

    targets = [each for each in TARGETS.values() if each.from_function]
    for evidence in (
        used | {package(known[each]) for each in used if each in known},
        {package(each) for each in known.values()},
        " ".join(text_of(function)),
    ):
        if len(found := [each for each in targets if each.name in evidence]) == 1:
            return found[0]
    libraries = " or ".join(each.name for each in targets)
    raise InputError(f"{name}: cannot tell whether this function is written in {libraries}")


def _names_in(code: Any) -> set[str]:
    inner = (name for each in code.co_consts if inspect.iscode(each) for name in _names_in(each))
    return {*(name.partition(".")[0] for name in code.co_names), *code.co_freevars, *inner}


def _with_data(function: Function, data: Mapping[str, Any]) -> Callable[[], Any]:
    """The function with its data: by name if its arguments are named for them, or as one dict."""
    arrays = {name: _as_array(value) for name, value in data.items()}
    taken = inspect.signature(function).parameters
    kinds = [each.kind for each in taken.values()]
    if kinds[:1] != [inspect.Parameter.VAR_KEYWORD] and taken and not taken.keys() & arrays.keys():
        return partial(function, arrays)
    takes_all = inspect.Parameter.VAR_KEYWORD in kinds
    return partial(function, **{k: v for k, v in arrays.items() if takes_all or k in taken})


def _as_array(value: Any) -> Any:
    """A list of numbers as an array, with NaN for null. Anything else stays as it is."""
    try:
        array = np.array(value)
        array = array.astype(float) if array.dtype == object else array
    except (TypeError, ValueError):
        return value
    return array if isinstance(value, list) and array.dtype.kind in "biuf" else value
