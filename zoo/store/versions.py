"""The versions of everything that a fit's draws depend on."""

import platform
from functools import cache
from importlib import metadata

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
def versions() -> dict[str, str]:
    found = {package: version for package in PACKAGES if (version := version_of(package))}
    return {"python": platform.python_version(), **found}
