"""Where something was written, so that a complaint can name the file, the line and the key."""

import re
from dataclasses import dataclass, field, replace

from zoo.errors import InputError


@dataclass(frozen=True)
class Place:
    """The place of one table in a file. It knows the table's keys, and none of their values."""

    source: str = ""
    path: str = ""
    keys: tuple[str, ...] = ()
    lines: tuple[str, ...] = field(default=(), repr=False)
    first_line: int = 0
    shared: "Place | None" = None  # of a table from which this one takes the keys that it lacks
    over: "Place | None" = None  # of one whose keys override its own

    def __contains__(self, key: str) -> bool:
        return key in self.keys

    def of(self, key: str = "") -> str:
        """The file, line and dotted path of a key, or else of the table itself."""
        if self.over and key in self.over:
            return self.over.of(key)
        if self.shared and key in self.shared:
            return self.shared.of(key)
        line = self._line_of(key) if key in self else None
        if line is None and self.path and self.lines:
            line = self.first_line
        parts = [self.source, "" if line is None else f"line {line + 1}", self._dotted(key)]
        return ", ".join(filter(None, parts))

    def overridden(self, other: "Place") -> "Place":
        """This place, where the keys that the other has are taken from there."""
        return replace(self, keys=(*self.keys, *other.keys), over=other)

    def error(self, key: str, cause: object) -> InputError:
        return InputError(": ".join(filter(None, [self.of(key), str(cause)])))

    def inside(self, key: str, number: int | None = None) -> "Place":
        """The place of the table under a key, or of one of its several tables, counted from 0."""
        path = self._dotted(key) if number is None else f"{self._dotted(key)}[{number + 1}]"
        line = self._line_of(key, number or 0) or self.first_line
        return replace(self, path=path, keys=(), first_line=line)

    def _dotted(self, key: str) -> str:
        return ".".join(filter(None, [self.path, key]))

    def _line_of(self, key: str, skip: int = 0) -> int | None:
        name = re.escape(key)
        pattern = re.compile(
            rf"""^\s*\[+[^\]=]*\b{name}\s*\]|(^|[{{,.\s])["']?{name}["']?\s*[=.]"""
        )
        lines = enumerate(self.lines[self.first_line :], self.first_line)
        found = [number for number, line in lines if pattern.search(line.split("#")[0])]
        return found[min(skip, len(found) - 1)] if found else None
