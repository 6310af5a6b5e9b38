"""Values written as TOML, in which users' names stay text."""

import re
from collections.abc import Mapping


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: object, digits: int = 17) -> str:
    """A value on one line, with its numbers rounded to this many digits."""
    match value:
        case bool():
            return str(value).lower()
        case float():
            rounded = float(f"{value:.{digits}g}")
            return (
                str(int(rounded)) if rounded.is_integer() and abs(rounded) < 1e15 else str(rounded)
            )
        case str():  # by code point, since a backslash in a path is read as a folder's end
            escaped = re.sub(r'["`\\\x00-\x1f\x7f]', lambda c: f"\\u{ord(c[0]):04x}", value)
            return f'"{escaped}"'
        case Mapping():
            pairs = (f"{toml_key(k)} = {toml_value(v, digits)}" for k, v in value.items())
            return f"{{ {', '.join(pairs)} }}"
        case list() | tuple():
            return f"[{', '.join(toml_value(each, digits) for each in value)}]"
    return str(value)


def toml_lines(values: Mapping[str, object]) -> list[str]:
    return [f"{toml_key(key)} = {toml_value(value)}" for key, value in values.items()]
