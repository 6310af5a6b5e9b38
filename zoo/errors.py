"""The error that users are meant to read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the file, place and cause.

    It is a ValueError, and is raised before any sampling.

    Example:
        >>> import zoo
        >>> try:
        ...     zoo.read_data("nowhere.csv")
        ... except zoo.InputError as error:
        ...     print(str(error).partition(":")[0])
        nowhere.csv
    """


def unknown(kind: str, given: str, known: Iterable[str]) -> str:
    """Say that `given` is not a known `kind`, and suggest the nearest one."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(given.casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    return f"unknown {kind} {given!r}.{hint} Known: {', '.join(names) or 'none'}."


def printable(text: str) -> str:
    """Without the control characters by which a name could steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
