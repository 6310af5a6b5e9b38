"""Data as R code, in the format of R's `dump`, which JAGS reads too."""

from collections.abc import Mapping
from typing import Any

import numpy as np

SPELLINGS = {"inf": "Inf", "-inf": "-Inf", "nan": "NaN", "True": "TRUE", "False": "FALSE"}


def literal(value: Any) -> str:
    """A number, a string, an array of either, or a mapping of them, which becomes a list."""
    if isinstance(value, Mapping):
        return f"list({', '.join(f'{literal(k)} = {literal(v)}' for k, v in value.items())})"
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return f'"{escaped}"'
    array = np.asarray(value)
    if array.ndim == 0:
        return SPELLINGS.get(text := repr(array.item()), text)
    entries = ", ".join(map(literal, array.ravel("F").tolist()))
    vector = f"c({entries})" if entries else "numeric(0)"
    return vector if array.ndim == 1 else f"structure({vector}, .Dim = c{array.shape})"


def dump(values: Mapping[str, Any]) -> str:
    """An assignment for each value."""
    return "".join(f"{literal(name)} <- {literal(value)}\n" for name, value in values.items())
