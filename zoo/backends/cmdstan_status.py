"""Whether there is a CmdStan to use, and if not, what to do about it."""

import os
from dataclasses import dataclass
from importlib.util import find_spec

OLDEST = (2, 37)  # that cmdstanpy 2 will run
REINSTALL = "install_cmdstan --overwrite"


@dataclass(frozen=True)
class Installation:
    """`state` is "found", "missing", "too old" or "broken". Only compiling shows that one works."""

    state: str
    version: str = ""
    advice: str = ""

    @property
    def usable(self) -> bool:
        return self.state == "found"


def find() -> Installation:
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
