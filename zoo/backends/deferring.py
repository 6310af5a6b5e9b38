"""Importing a library without a slow one that it imports, and that it may never use."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            if name.startswith("__"):  # the import system, looking it over
                raise AttributeError(name)
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


@contextmanager
def deferred(name: str, annotations: Sequence[str] = ()) -> Iterator[None]:
    """What imports `name` in here gets a stand-in, which imports the real one on first use.

    `annotations` are its classes that are only named in signatures, which is no use of them.
    """
    stand_in = _Deferred(name)
    vars(stand_in).update(dict.fromkeys(annotations, object))
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        for each in annotations:
            delattr(stand_in, each)
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
