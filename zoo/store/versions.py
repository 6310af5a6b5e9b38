"""The versions of everything that a fit's draws depend on."""

import hashlib
import platform
from functools import cache
from importlib import metadata

from zoo import places

PACKAGES = (
    "fisheries-zoo", "numpy", "scipy", "pandas", "xarray", "arviz-stats", "matplotlib",
    "stanli", "cmdstanpy", "pymc", "pytensor", "nutpie", "numba", "numpyro", "jax", "jaxlib",
)  # fmt: skip


def version_of(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""


@cache
def own_code() -> str:
    """A checksum of zoo's source, since two checkouts may bear one version number."""
    checksum = hashlib.sha256()
    for path in sorted(places.PACKAGE.rglob("[!.]*.py")):
        checksum.update(path.relative_to(places.PACKAGE).as_posix().encode())
        checksum.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return checksum.hexdigest()


@cache
def versions() -> dict[str, str]:
    found = {package: version for package in PACKAGES if (version := version_of(package))}
    return {"python": platform.python_version(), **found}
