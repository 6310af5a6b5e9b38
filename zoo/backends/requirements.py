"""What a backend needs to have installed: Python packages, and programs on the PATH."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol


class Requirement(Protocol):
    """Something that a backend cannot run without."""

    @property
    def repair(self) -> str:
        """What to try if it is installed, and still the backend fails."""

    def missing(self, options: Mapping[str, str]) -> str:
        """What is lacking under these options of the sampler, and how to get it. Empty if none."""

    def identity(self) -> str:
        """Text that changes when it is replaced by another, so that old fits are not resumed."""


@dataclass(frozen=True)
class Packages:
    """Python packages, whose versions every manifest records."""

    names: tuple[str, ...]

    @property
    def repair(self) -> str:
        return f"Try: pip install --force-reinstall {' '.join(self.names)}"

    def missing(self, options: Mapping[str, str]) -> str:
        if not (absent := [name for name in self.names if find_spec(name) is None]):
            return ""
        return f"{', '.join(absent)} is not installed. Run: pip install {' '.join(absent)}"

    def identity(self) -> str:
        from importlib.metadata import version

        return " ".join(version(name) for name in self.names if find_spec(name))


@dataclass(frozen=True)
class Executable:
    """A program on the PATH. `repair` says how to install it."""

    name: str
    repair: str

    def missing(self, options: Mapping[str, str]) -> str:
        return "" if shutil.which(self.name) else f"{self.name} is not on the PATH. {self.repair}"

    def identity(self) -> str:
        path = shutil.which(self.name)
        return f"{path} {Path(path).stat().st_mtime}" if path else ""
