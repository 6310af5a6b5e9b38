"""A TOML file as tables, whose values are checked as they are taken out."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from zoo import places
from zoo.config.place import Place
from zoo.data.tables.text import read_text
from zoo.errors import InputError, unknown

LARGEST_FILE = 2**20
LONGEST_NAME = 200
KINDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}
REQUIRED: Any = object()


@dataclass(frozen=True)
class Table:
    """One table of a TOML file or a dict. Each error names the key's place."""

    values: Mapping[str, Any]
    within_file: Place = field(default_factory=Place)

    def __contains__(self, key: str) -> bool:
        return key in self.values

    @property
    def place(self) -> Place:
        return replace(self.within_file, keys=tuple(self.values))

    def inheriting(self, shared: "Table") -> "Table":
        """This table, with the shared table's values for the keys that it lacks."""
        taken = {key: value for key, value in shared.values.items() if key not in self}
        place = replace(self.within_file, shared=replace(shared.within_file, keys=tuple(taken)))
        return Table({**taken, **self.values}, place)

    def error(self, key: str, cause: object) -> InputError:
        return self.place.error(key, cause)

    def only(self, keys: Iterable[str]) -> None:
        """Refuse any key but these."""
        known = list(keys)
        for key in self.values:
            if key not in known:
                raise self.error(key, unknown("key", key, known))

    def get(self, key: str, kind: type, default: Any = REQUIRED) -> Any:
        """The value of a key, which must be of this type. With no default, it must be there."""
        if key not in self.values:
            if default is REQUIRED:
                raise self.error("", f"{key} is missing")
            return default
        return self._checked(key, self.values[key], kind)

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
            value = value.item()  # a NumPy number, from the Python API
        if kind is float and type(value) is int and abs(value) < 1e300:
            value = float(value)
        if kind is list and isinstance(value, tuple):
            value = list(value)
        if type(value) is not kind or value != value:
            raise self.error(key, f"expected {KINDS[kind]}, not {repr(value)[:60]}")
        return value

    def within(
        self, key: str, kind: type, lowest: float, highest: float, default: Any = REQUIRED
    ) -> Any:
        """A number from `lowest` to `highest`."""
        value = self.get(key, kind, default)
        if key in self.values and not lowest <= value <= highest:
            raise self.error(key, f"must be from {lowest:,} to {highest:,}, not {value}")
        return value

    def choice(self, key: str, choices: Iterable[str], default: Any = REQUIRED) -> Any:
        """Text that is one of the `choices`."""
        value = self.get(key, str, default)
        if key in self.values and value not in (known := list(choices)):
            raise self.error(key, unknown(key, value, known))
        return value

    def name(self, default: str) -> str:
        """The value of `name`, which must be one line of text."""
        name: str = self.get("name", str, default)
        if not name.strip() or len(name) > LONGEST_NAME or re.search(r"[\x00-\x1f\x7f]", name):
            raise self.error("name", f"a name has 1 to {LONGEST_NAME} characters, on one line")
        return name

    def numbers(self, key: str) -> list[float]:
        """A list of numbers, which may repeat itself or be left out."""
        return [self._checked(key, item, float) for item in self.get(key, list, [])]

    def list_of(self, key: str, kind: type, default: Any = REQUIRED) -> Any:
        """A list that is not empty and repeats nothing."""
        if key not in self.values:
            return self.get(key, list, default)
        items = [self._checked(key, item, kind) for item in self.get(key, list)]
        if not items:
            raise self.error(key, "the list is empty")
        if len(set(items)) < len(items):
            raise self.error(
                key, f"{next(i for i in items if items.count(i) > 1)!r} is listed twice"
            )
        return items

    def choices(
        self, key: str, noun: str, known: Collection[str], default: Iterable[str]
    ) -> list[str]:
        """A list of names from those `known`, each of which is a `noun`."""
        names: list[str] = self.list_of(key, str, list(default))
        for name in (name for name in names if name not in known):
            raise self.error(key, unknown(noun, name, known))
        return names

    def table(self, key: str) -> "Table":
        """The table under a key, which is empty if it was left out."""
        return Table(self.get(key, dict, {}), self.place.inside(key))

    def tables(self, key: str, most: int) -> list["Table"]:
        """The tables under [[KEY]], of which there may be `most`."""
        items = self.values.get(key, [])
        if not isinstance(items, list | tuple) or not all(isinstance(item, dict) for item in items):
            raise self.error(key, f"write each as a table under [[{key}]]")
        if len(items) > most:
            raise self.error(key, f"there are more than the limit of {most}")
        return [Table(item, self.place.inside(key, n)) for n, item in enumerate(items)]


def shipped_names(folder: str) -> list[str]:
    """The names of the comparisons or studies that come with zoo."""
    return sorted(path.stem for path in places.shipped(folder).glob("*.toml"))


def open_source(
    source: str | Path | Mapping[str, Any] | None, shipped: str, kind: str, path_keys: Sequence[str]
) -> tuple[Table, Path, str]:
    """For a shipped name, a file or a dict: its table, the folder of its paths, and its name."""
    if source is None or isinstance(source, Mapping):
        return Table(source or {}), Path(), ""
    names = shipped_names(shipped)
    path = places.shipped(shipped) / f"{source}.toml" if source in names else Path(source)
    if path.suffix.lower() != ".toml" and not path.is_file():
        raise InputError(
            f"{source}: there is no such file, and it is an {unknown(kind, str(source), names)}"
        )
    return read_table(path, path_keys), path.parent, path.stem


def read_table(path: Path, path_keys: Sequence[str] = ()) -> Table:
    """A TOML file's top table. In the values of `path_keys`, a backslash separates folders."""
    text = read_text(path, LARGEST_FILE)
    # In "C:\temp\new.csv", TOML would read \t and \n as a tab and a line end.
    keys = "|".join(path_keys)
    path_value = re.compile(rf'((?:^|[{{,])\s*(?:{keys})\s*=\s*)"([^"\n]*\\[^"\n]*)"', re.M)

    def forward_slashes(found: re.Match[str]) -> str:
        is_escaped = re.search(r"\\u[0-9a-fA-F]{4}", found[2])
        return found[0] if is_escaped else found[1] + '"' + re.sub(r"\\\\?", "/", found[2]) + '"'

    try:
        values = tomllib.loads(path_value.sub(forward_slashes, text))
    except (ValueError, RecursionError) as error:
        hint = '. Use straight quotes (")' if re.search("[\u201c\u201d]", text) else ""
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from None
    return Table(values, Place(str(path), lines=tuple(text.split("\n"))))
