"""Writing files safely, under safe names."""

import hashlib
import json
import math
import re
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
PARTIAL = ".zoo-partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write to the path that this gives; it takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def write(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def clean(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: clean(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [clean(each) for each in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(clean(value), indent=indent, ensure_ascii=False) + "\n"


def to_csv(table: "pd.DataFrame") -> str:
    """Text that a spreadsheet would run as a formula is marked as text by a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell

    words = table.select_dtypes(exclude="number").columns
    safe = table.assign(**{name: table[name].map(inert) for name in words})
    return str(safe.to_csv(index=False, lineterminator="\n"))


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def stem(name: str) -> str:
    """The name itself if it is safe as part of a file's name; otherwise a likeness, with a hash."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^\w.-]+|\.\.+", "-", plain).strip(".-")[:60]
    if plain == name and not WINDOWS_DEVICES.fullmatch(name.split(".")[0]):
        return name
    return f"{plain.replace('.', '-') or 'name'}-{digest(name)[:8]}"
