"""Named data sets: simulated ones that are shipped, and public ones fetched on first use."""

import hashlib
import os
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from zoo import places
from zoo.errors import InputError

DOWNLOAD_TIMEOUT = 30


@dataclass(frozen=True)
class Entry:
    """One data set of `data/catalogue.toml`. `options` go to the reader of its `format`."""

    name: str
    about: str
    credit: str
    format: str
    files: list[dict[str, str]]  # each has a name and, unless it is shipped, a url and sha256
    options: dict[str, Any] = field(default_factory=dict)
    unit: str = ""  # of the catch, where the files do not say


@cache
def entries() -> dict[str, Entry]:
    """The catalogue's data sets, by name."""
    listing = tomllib.loads((places.shipped("data") / "catalogue.toml").read_text("utf-8"))
    return {name: Entry(name, **table) for name, table in listing.items()}


def local_copy(entry: Entry, file: dict[str, str]) -> Path | None:
    """The path of an entry's file if it is on this machine, with the published checksum."""
    if "url" not in file:
        return places.shipped("data") / file["name"]
    if folder := os.environ.get("ZOO_DATA_DIR"):
        path = Path(folder) / entry.name / file["name"]
        if path.is_file():
            if not _matches(path, file):
                raise InputError(
                    f"{path}: is not the published file, as its SHA-256 is not {file['sha256']}. "
                    f"Download it again from {file['url']}"
                )
            return path
    path = places.cache("data") / entry.name / file["name"]
    return path if path.is_file() and _matches(path, file) else None


def fetch(entry: Entry) -> list[Path]:
    """The paths of an entry's files, downloading those that are not on this machine."""
    return [local_copy(entry, file) or _download(entry, file) for file in entry.files]


def _matches(path: Path, file: dict[str, str]) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() == file["sha256"]


def _download(entry: Entry, file: dict[str, str]) -> Path:
    import pooch

    folder = places.cache("data") / entry.name
    downloader = pooch.HTTPDownloader(timeout=DOWNLOAD_TIMEOUT)
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(
            pooch.retrieve(file["url"], file["sha256"], file["name"], folder, None, downloader)
        )
    except (OSError, ValueError) as error:
        cause = f"the download failed ({type(error).__name__})"
        if not isinstance(error, OSError):
            cause = "what was downloaded does not have the published checksum"
    wanted = "".join(f"\n  {each['url']}\n    as {folder / each['name']}" for each in entry.files)
    raise InputError(
        f"{entry.name}: there is no copy on this machine, and {cause}. Save{wanted}\n"
        f"or set ZOO_DATA_DIR to a folder that holds {entry.name}/{file['name']}."
    )
