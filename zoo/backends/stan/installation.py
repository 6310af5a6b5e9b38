"""Whether there is a CmdStan to use, and if not, what to do about it."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec

from zoo.backends.records import Trial

OLDEST = (2, 37)  # that cmdstanpy 2 will run
REINSTALL = "install_cmdstan --overwrite"


@dataclass(frozen=True)
class Installation:
    """A CmdStan's `state`: "found", "missing", "too old" or "broken".

    Only compiling shows that one works.
    """

    state: str
    version: str = ""
    advice: str = ""

    @property
    def usable(self) -> bool:
        return self.state == "found"


def find() -> Installation:
    """The CmdStan that cmdstanpy would use, or advice on how to get one."""
    if find_spec("cmdstanpy") is None:
        return Installation(
            "missing", advice="Run: pip install cmdstanpy, and then: install_cmdstan"
        )
    import cmdstanpy

    cmdstanpy.utils.get_logger().setLevel("ERROR")
    try:
        numbers = cmdstanpy.cmdstan_version()
    except (OSError, ValueError):
        numbers = None
    version, oldest = (".".join(map(str, each)) for each in (numbers or (), OLDEST))
    named = os.environ.get("CMDSTAN")  # cmdstanpy sets it to any that it finds for itself
    if numbers and numbers >= OLDEST:
        return Installation("found", version)
    if numbers:
        advice = (
            f"{named} is version {version}, and {oldest} or later is needed. Run: install_cmdstan,"
            " and point CMDSTAN at the new one if you set it"
        )
        return Installation("too old", version, advice)
    if named:
        advice = f"{named} is not a whole CmdStan. Correct or unset CMDSTAN, or run: {REINSTALL}"
        return Installation("broken", advice=advice)
    return Installation("missing", advice=f"For {oldest} or later, run: install_cmdstan")


@dataclass(frozen=True)
class CmdStanIfChosen:
    """The requirement of a CmdStan, which holds only if `stan_engine` asks for one."""

    repair: str = ""

    def missing(self, options: Mapping[str, str]) -> str:
        if options["stan_engine"] != "cmdstan" or (found := find()).usable:
            return ""
        return f"stan_engine is cmdstan, but CmdStan is {found.state}. {found.advice}"

    def identity(self) -> str:
        return find().version


def examine(trial: Trial) -> list[list[str]]:
    """The rows of `zoo doctor` for CmdStan, and for the compiler that it needs."""
    compilers = map(shutil.which, [os.environ.get("CXX", "g++"), "clang++", "c++"])
    compiler = next(filter(None, compilers), None)
    advice = "only CmdStan needs one. Install g++, Xcode's command line tools or RTools"
    return [
        ["CmdStan", *_health(trial)],
        ["C++ compiler", "ok" if compiler else "missing", compiler or advice],
    ]


def _health(trial: Trial) -> tuple[str, str]:
    if not (found := find()).usable:
        return found.state, f"stanli runs Stan without it. {found.advice}"
    works, said = trial("stan", {"stan_engine": "cmdstan"})
    if works:
        return "ok", f"{found.version}. It runs Stan, unless stan_engine is stanli"
    advice = f"Check the C++ compiler and make, and then run: {REINSTALL}"
    return "broken", f"stanli runs Stan instead. {advice}. {said}"
