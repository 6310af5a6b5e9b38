"""Whether R, a package of it and a compiler are there, and if not, what to do about it."""

import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

CONDA = "environment.yml installs every engine"
COMPILERS = "Install g++ and make, Xcode's command line tools or RTools"
# It loads no package, which would take seconds.
PROBE = """
name <- commandArgs(trailingOnly = TRUE)[1]
say <- function(key, value) cat(paste0(key, "=", value, "\\n"))
say("r", getRversion())
if (nzchar(system.file(package = name))) {
  say("package", packageDescription(name)$Version)
  if (nzchar(Sys.which(sub(" .*", "", Sys.getenv("MAKE", "make"))))) {
    compiler <- system2(file.path(R.home("bin"), "R"), "CMD config CXX", stdout = TRUE)
    say("wanted", compiler <- sub(" .*", "", compiler[1]))
    say("compiler", Sys.which(compiler))
  } else {
    say("wanted", "make")
  }
}
"""


@dataclass(frozen=True)
class Found:
    """The versions of R and of a package, and the path of R's compiler. Empty for what is not."""

    r: str = ""
    package: str = ""
    compiler: str = ""
    wanted: str = ""  # the name of the program that R would compile with


@cache
def _probe(rscript: str, package: str) -> Found:
    try:
        done = subprocess.run(
            [rscript, "-", package], input=PROBE, capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return Found()
    pairs = (line.partition("=") for line in done.stdout.splitlines())
    return Found(**{key: value for key, _, value in pairs if key in Found.__annotations__})


@dataclass(frozen=True)
class RPackage:
    """The requirement of R on the PATH, with this package and the C++ compiler that it needs."""

    name: str

    @property
    def repair(self) -> str:
        return f'Check the C++ compiler, and then try in R: install.packages("{self.name}")'

    def find(self) -> Found:
        rscript = shutil.which("Rscript")
        return _probe(rscript, self.name) if rscript else Found()

    def missing(self, options: Mapping[str, str]) -> str:
        rscript, found = shutil.which("Rscript"), self.find()
        install = f'install.packages("{self.name}")'
        if not rscript:
            return (
                "R is not installed, or Rscript is not on the PATH. Get it from"
                f" https://www.r-project.org, and run in it: {install}. Or {CONDA}"
            )
        if not found.r:
            return f"{rscript} does not run. Install R again. Or {CONDA}"
        if not found.package:
            return f"R ({rscript}) has no package {self.name}. Run in it: {install}. Or {CONDA}"
        if not found.compiler:
            return (
                f"{self.name} compiles C++, and R cannot find {found.wanted or 'a compiler'}."
                f" {COMPILERS}, or activate the conda environment that R is in"
            )
        return ""

    def identity(self) -> str:
        found = self.find()
        return f"{found.r} {found.package}".strip()
