"""The versions of everything that a fit's draws depend on."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

from zoo import places
from zoo.backends import packages

ZOO = "fisheries-zoo"
WORKER_VERSIONS = "worker_versions"  # a manifest's key: each set that a cluster's workers had
PACKAGES = (ZOO, "numpy", "scipy", "pandas", "xarray", "arviz-stats", "matplotlib")


def version_of(package: str) -> str:
    """An installed package's version, or an empty string."""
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
    """The versions of Python and of the installed packages: zoo's own needs, and the backends'."""
    found = {name: version for name in (*PACKAGES, *packages()) if (version := version_of(name))}
    return {"python": platform.python_version(), **found}


def versions_beside(code: str) -> dict[str, str]:
    """A worker's versions. Zoo's own is marked if its source has not the checksum `code`."""
    if own_code() == code:
        return versions()
    return versions() | {ZOO: f"{version_of(ZOO)}+source.{own_code()[:8]}"}


def differences(theirs: Mapping[str, str]) -> list[str]:
    """Each package that is here in another version, as in "numpy 2.1 (here 2.2)"."""
    ours = versions()
    return [
        f"{name} {version} (here {ours[name]})"
        for name, version in theirs.items()
        if ours.get(name, version) != version
    ]


def made_with(manifest: Mapping[str, Any]) -> dict[str, str]:
    """A run's versions for its report: the command's own, and the workers' where they differ."""
    found, workers = dict(manifest["versions"]), manifest.get(WORKER_VERSIONS, [])
    for name in dict.fromkeys(name for each in workers for name in each):
        theirs = sorted({each[name] for each in workers if name in each})
        if theirs != [found.get(name)]:
            found[name] = f"{found.get(name, '')} (on workers {' and '.join(theirs)})".lstrip()
    return found
