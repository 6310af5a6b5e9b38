"""A hash of a spec's content, by which a stored fit is known to be of the same model."""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from zoo.spec.axes import Grid


def digest(whole: object, portable: bool = False) -> str:
    """The SHA-256, in hex, of nested dataclasses, containers, arrays and plain values.

    Each object is hashed once, from the hashes of its parts. So the cost does not grow with how
    often an expression is used, and the result does not depend on which parts are shared.

    A `portable` hash may be shipped. It rounds numbers, whose last bits depend on the processor,
    and leaves out descriptions and fields that have their defaults, which a release may add.
    """
    seen: dict[int, tuple[object, bytes]] = {}  # holds each object, so that its id is not reused

    def hashed(value: object) -> bytes:
        if id(value) in seen:
            return seen[id(value)][1]
        if isinstance(value, np.generic):
            return hashed(value.item())
        if portable and isinstance(value, float | np.ndarray):
            content = f"{np.shape(value)} {_rounded(value)}".encode()
        elif isinstance(value, np.ndarray):
            content = f"{value.dtype.str}{value.shape}".encode() + value.tobytes()
        elif isinstance(value, Grid):
            content = hashed(value.factors)
        elif portable and is_dataclass(value):
            content = hashed(_what_is_set(value))
        elif is_dataclass(value):
            content = b"".join(map(hashed, (getattr(value, each.name) for each in fields(value))))
        elif isinstance(value, Mapping):
            content = b"".join(map(hashed, value.items()))
        elif isinstance(value, tuple | list):
            content = b"".join(map(hashed, value))
        elif isinstance(value, set | frozenset):
            content = b"".join(sorted(map(hashed, value)))
        else:
            content = repr(value).encode()
        found = hashlib.sha256(f"{type(value).__name__}:".encode() + content).digest()
        seen[id(value)] = value, found
        return found

    return hashed(whole).hex()


def _rounded(numbers: Any) -> str:
    return " ".join(f"{each:z.8g}" for each in np.ravel(numbers).tolist())


def _what_is_set(record: Any) -> dict[str, object]:
    found = {each: getattr(record, each.name) for each in fields(record) if each.name != "about"}
    return {
        each.name: value
        for each, value in found.items()
        if not (type(value) is type(each.default) and repr(value) == repr(each.default))
    }
