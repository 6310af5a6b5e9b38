"""What is installed, whether it runs, and how to get what is missing."""

import os
import shutil
from argparse import Namespace
from importlib.util import find_spec

from zoo import places
from zoo.backends import BACKENDS, DEFAULT_BACKENDS, cmdstan_status
from zoo.cli.terminal import print_table
from zoo.data import catalogue
from zoo.errors import InputError
from zoo.run.health import try_backends
from zoo.run.progress import Progress


def examine(args: Namespace) -> int:
    present = [name for name, backend in BACKENDS.items() if not backend.missing()]
    with Progress() as progress:
        tried = try_backends(present, progress)
        cmdstan = _cmdstan(progress)
    rows = []
    for name, backend in BACKENDS.items():
        works, said = tried.get(name, (False, backend.missing()))
        if name in tried and not works:
            said += ". " + (
                backend.advice or f"Try: pip install --force-reinstall {' '.join(backend.packages)}"
            )
        rows.append([name, "ok" if works else "broken" if name in tried else "missing", said])
    print("Backends")
    print_table([], rows, "  ")
    print("Optional")
    print_table([], [cmdstan, *_optional()], "  ")
    print("Data")
    print_table(
        [], [[name, *_availability(entry)] for name, entry in catalogue.entries().items()], "  "
    )
    print(f"Downloads and compiled programs are cached in {places.cache('')}")
    return int(not all(tried.get(name, (False, ""))[0] for name in DEFAULT_BACKENDS))


def _cmdstan(progress: Progress) -> list[str]:
    status = cmdstan_status.find()
    if not status.usable:
        return ["CmdStan", status.state, f"stanli runs Stan without it. {status.advice}"]
    works, said = try_backends(["stan"], progress, "cmdstan")["stan"]
    if works:
        return ["CmdStan", "ok", f"{status.version}. It runs Stan, unless stan_engine is stanli"]
    advice = f"Check the C++ compiler and make, and then run: {cmdstan_status.REINSTALL}"
    return ["CmdStan", "broken", f"stanli runs Stan instead. {advice}. {said}"]


def _optional() -> list[list[str]]:
    compiler = next(
        filter(None, map(shutil.which, [os.environ.get("CXX", "g++"), "clang++", "c++"])), None
    )
    found = {
        "C++ compiler": (
            compiler,
            "only CmdStan needs one. Install g++, Xcode's command line tools or RTools",
        ),
        "Dask": (
            find_spec("distributed") and "for --scheduler",
            "only --scheduler needs it. Run: pip install distributed",
        ),
    }
    return [
        [name, "ok" if have else "missing", str(have or advice)]
        for name, (have, advice) in found.items()
    ]


def _availability(entry: catalogue.Entry) -> list[str]:
    try:
        here = all(catalogue.local_copy(entry, file) for file in entry.files)
    except InputError as error:
        return ["broken", str(error)]
    return ["ok", ""] if here else ["not fetched", f"Run: zoo data fetch {entry.name}"]
