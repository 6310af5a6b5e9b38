"""Where the package finds what it ships, and where it keeps what it caches."""

import os
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """A folder that a wheel carries inside the package, and a checkout beside it."""
    inside = PACKAGE / "shipped" / folder
    return inside if inside.is_dir() else PACKAGE.parent / folder


def cache(folder: str) -> Path:
    root = os.environ.get("ZOO_CACHE_DIR") or platformdirs.user_cache_dir("fisheries-zoo")
    return Path(root) / folder
